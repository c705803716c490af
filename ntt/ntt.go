// Package ntt is the number-theoretic transform over Z_8641, in which a cyclic
// correlation becomes a product, coefficient by coefficient.
//
// Every function takes any int16 as the residue that it stands for, and returns
// residues centred in [-Half, Half], in natural order. The destination may be a
// source, but must not otherwise overlap one.
//
// The kernel is chosen once, from the CPU: see [Kernel]. All give the same bits.
package ntt

import (
	"errors"

	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/internal/tier"
)

const (
	// P is the prime modulus.
	P = field.P
	// Half is the largest size of a centred residue.
	Half = field.Half
)

const (
	rows = 32
	cols = 64
	size = rows * cols
)

// Image is 32 rows of 64 pixels, row by row.
type Image [size]int16

// Spectrum is the transform of an Image, row by row.
type Spectrum [size]int16

var (
	// ErrLength means a vector of a length that the operation does not take.
	ErrLength = errors.New("wrong vector length")
	// ErrZero means a division by a multiple of P.
	ErrZero = errors.New("a coefficient is zero, so it has no inverse")
)

// Kernel names the code in use: "avx512", "avx2" or "generic". The environment
// variable CIRFMATCH_KERNEL caps it at one of these, and the build tag purego
// leaves out all assembly.
func Kernel() string { return tier.Current().Family() }
