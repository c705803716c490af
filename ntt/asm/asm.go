// Package asm is plumbing: the kernels that the gen module writes, and their
// stubs. It is outside the compatibility promise. The kernels trust their
// arguments, and may be called only when [Enabled].
package asm

import (
	"unsafe"

	"github.com/cirfmatch/cirfmatch/internal/tier"
)

const unavailable = "asm: this CPU has no such kernel"

// Enabled reports whether the tier in use has kernels. Those for AES need
// tier.HasAES as well.
func Enabled() bool { return tier.Current() != tier.Generic }

// Aligned returns n zero words that start a cache line, since a vector that
// straddles two costs two loads.
func Aligned(n int) []int16 {
	const line = 64
	words := make([]int16, n+line/2)
	skip := -uintptr(unsafe.Pointer(&words[0])) % line / 2
	return words[skip:][:n:n]
}
