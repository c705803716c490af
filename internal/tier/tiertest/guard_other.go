//go:build !unix

package tiertest

import (
	"slices"
	"testing"
)

// Guarded returns a copy of a. Only on Unix does it lie between guard pages.
func Guarded[T int16 | int32 | [16]byte](_ testing.TB, a []T, _ bool) []T { return slices.Clone(a) }
