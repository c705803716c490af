// Package cirf is correlation-invariant random filtering: it hides a pattern
// under a random filter, and finds the exact Hamming distance between two hidden
// patterns without uncovering either.
//
// Most programs need only [Pattern] and [Finger], and leave the rest to packages
// keyholder and match. Those who protect patterns themselves must give every
// stored template a filter of its own: two templates under one filter reveal
// both patterns.
package cirf

import "errors"

var (
	// ErrShifts means maximum shifts that cannot be searched.
	ErrShifts = errors.New("unusable shifts")
	// ErrFeatureless means a pattern so empty or so full that it would match strangers.
	ErrFeatureless = errors.New("featureless pattern")
	// ErrRange means a coefficient that no filter, template or query can have.
	ErrRange = errors.New("coefficient out of range")
	// ErrImpossible means a correlation that no two patterns have.
	ErrImpossible = errors.New("impossible correlation: the record is damaged, relabelled or under another key")
	// ErrWrap means images so large that their correlation could pass the modulus.
	ErrWrap = errors.New("the correlation could wrap")
)
