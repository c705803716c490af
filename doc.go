// Package cirfmatch is fast 1:N search over cancelable finger-vein templates.
// It has no code of its own. A server needs three packages:
//
//   - [github.com/cirfmatch/cirfmatch/vein] turns a capture into a pattern.
//   - [github.com/cirfmatch/cirfmatch/keyholder] has the key, and protects patterns.
//   - [github.com/cirfmatch/cirfmatch/match] stores and searches them, without the key.
package cirfmatch
