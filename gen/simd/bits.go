package simd

import (
	"github.com/mmcloughlin/avo/x86"
)

// Bits is a vector of 16-bit words that do not stand for residues. Its
// arithmetic wraps, as the instructions do.
type Bits struct{ v *value }

// Within treats the words as residues of at most a size.
func (a Bits) Within(bound int) Words { return Words{a, bound} }

// Plus returns a + b.
func (a Bits) Plus(b Bits) Bits { return Bits{commute(x86.VPADDW, a.v, b.v)} }

// Minus returns a - b.
func (a Bits) Minus(b Bits) Bits { return Bits{apply(x86.VPSUBW, a.v, b.v)} }

// MinusSaturated returns a - b, held to the range of signed words.
func (a Bits) MinusSaturated(b Bits) Bits { return Bits{apply(x86.VPSUBSW, a.v, b.v)} }

// Excess returns the unsigned a - b, or zero if b is the greater.
func (a Bits) Excess(b Bits) Bits { return Bits{apply(x86.VPSUBUSW, a.v, b.v)} }

// MulLow returns the low half of a * b.
func (a Bits) MulLow(b Bits) Bits { return Bits{multiply(x86.VPMULLW, a.v, b.v)} }

// MulHigh returns the high half of the signed a * b.
func (a Bits) MulHigh(b Bits) Bits { return Bits{multiply(x86.VPMULHW, a.v, b.v)} }

// MulHighUnsigned returns the high half of the unsigned a * b.
func (a Bits) MulHighUnsigned(b Bits) Bits { return Bits{multiply(x86.VPMULHUW, a.v, b.v)} }

// mulRounded returns a * b / 2^15, to the nearest.
func (a Bits) mulRounded(b Bits) Bits { return Bits{multiply(x86.VPMULHRSW, a.v, b.v)} }

// Max returns the signed greater.
func (a Bits) Max(b Bits) Bits { return Bits{commute(x86.VPMAXSW, a.v, b.v)} }

// Min returns the signed lesser.
func (a Bits) Min(b Bits) Bits { return Bits{commute(x86.VPMINSW, a.v, b.v)} }

// MaxUnsigned returns the unsigned greater.
func (a Bits) MaxUnsigned(b Bits) Bits { return Bits{commute(x86.VPMAXUW, a.v, b.v)} }

// MinUnsigned returns the unsigned lesser.
func (a Bits) MinUnsigned(b Bits) Bits { return Bits{commute(x86.VPMINUW, a.v, b.v)} }

// Abs returns the size of each signed word, unsigned.
func (a Bits) Abs() Bits { return Bits{a.v.k.emit(step{op: x86.VPABSW, sources: []*value{a.v}})} }

// ShiftRight shifts each word by n, keeping its sign.
func (a Bits) ShiftRight(n int) Bits { return Bits{immediate(x86.VPSRAW, a.v, n)} }

// And returns a & b.
func (a Bits) And(b Bits) Bits {
	return Bits{commute(a.v.k.pick(fixed3(x86.VPAND), x86.VPANDD), a.v, b.v)}
}

// AndNot returns a &^ b.
func (a Bits) AndNot(b Bits) Bits {
	return Bits{apply(a.v.k.pick(fixed3(x86.VPANDN), x86.VPANDND), b.v, a.v)}
}

// Or returns a | b.
func (a Bits) Or(b Bits) Bits {
	return Bits{commute(a.v.k.pick(fixed3(x86.VPOR), x86.VPORD), a.v, b.v)}
}

// Xor returns a ^ b.
func (a Bits) Xor(b Bits) Bits {
	return Bits{commute(a.v.k.pick(fixed3(x86.VPXOR), x86.VPXORD), a.v, b.v)}
}

// Max32 returns the greater of each signed 32 bits.
func (a Bits) Max32(b Bits) Bits { return Bits{commute(x86.VPMAXSD, a.v, b.v)} }

// Greater32 returns ones in each signed 32 bits where a > b, and zeros elsewhere.
func (a Bits) Greater32(b Bits) Bits { return Bits{apply(x86.VPCMPGTD, a.v, b.v)} }
