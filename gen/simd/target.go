// Package simd is a small language of vectors over Z_8641, on top of avo.
//
// A kernel is described once, for any width. Every value carries a bound on its
// size, and an operation that could overflow a lane is refused. Values that are
// never used are dropped, so a transform is pruned by ignoring its outputs, and
// registers and spills are chosen afterwards.
package simd

import (
	"slices"

	"github.com/mmcloughlin/avo/reg"
)

// Target is a CPU for which a kernel is written.
type Target struct {
	// Name ends the names of its functions.
	Name string
	// When is the Go condition under which it may run.
	When string
	// Bytes is the width of a vector.
	Bytes int
	// isa is all that When guarantees, in avo's words.
	isa []string
}

var (
	isaAVX2   = []string{"CMOV", "MMX+", "SSE", "SSE2", "AVX", "AVX2"}
	isaAVX512 = slices.Concat(isaAVX2, []string{"AVX512F", "AVX512BW", "AVX512DQ", "AVX512VL"})
)

// The targets.
var (
	AVX2   = Target{"AVX2", "tier.Current() >= tier.AVX2", 32, isaAVX2}
	AVX512 = Target{"AVX512", "tier.Current() >= tier.AVX512", 64, isaAVX512}
	VNNI   = Target{"VNNI", "tier.Current() >= tier.AVX512VNNI", 64, slices.Concat(isaAVX512, []string{"AVX512VNNI"})}

	AESNI   = Target{"AESNI", "tier.HasAES()", 32, slices.Concat(isaAVX2, []string{"AES"})}
	VAES256 = Target{"VAES256", "tier.HasVAES()", 32, slices.Concat(isaAVX2, []string{"AES", "VAES"})}
	VAES512 = Target{"VAES512", "tier.HasVAES() && tier.Current() >= tier.AVX512", 64, slices.Concat(isaAVX512, []string{"AES", "VAES"})}
)

// Line is the size in bytes of a cache line, and of the widest vector. Layouts
// are in lines, so that they are the same for every target.
const Line = 64

// Lanes is the number of 16-bit words in a vector.
func (t Target) Lanes() int { return t.Bytes / 2 }

// Parts is the number of vectors in a line.
func (t Target) Parts() int { return Line / t.Bytes }

// Registers is the number of vector registers.
func (t Target) Registers() int { return t.Bytes / 2 }

func (t Target) has(extension string) bool { return slices.Contains(t.isa, extension) }

func (t Target) evex() bool { return t.has("AVX512F") }

func vectorRegister(index, bytes int) reg.Register {
	return reg.Vector.Lookup(reg.Index(index), map[int]reg.Spec{16: reg.S128, 32: reg.S256, 64: reg.S512}[bytes])
}
