package simd

import (
	"math"

	"github.com/mmcloughlin/avo/x86"
)

// Sums is a vector of sums of products in 32-bit lanes, none larger than a
// bound. The zero value is the empty sum.
type Sums struct {
	v     *value
	bound int
}

func checkedSums(v *value, bound int) Sums {
	if bound > math.MaxInt32 {
		v.k.refuse("a sum could reach %d, and overflow", bound)
	}
	return Sums{v, bound}
}

// MulAdd returns s plus, in each lane, the products of its two words of a and b.
func (s Sums) MulAdd(a, b Words) Sums {
	k, bound := a.v.k, 2*a.bound*b.bound
	switch {
	case s.v == nil:
		return checkedSums(commute(x86.VPMADDWD, a.v, b.v), bound)
	case k.has("AVX512VNNI"):
		fused := step{op: x86.VPDPWSSD, embedded: x86.VPDPWSSD_BCST, sources: []*value{b.v, a.v}, commutes: true, tied: s.v}
		return checkedSums(k.emit(fused), s.bound+bound)
	}
	return s.Add(Sums{}.MulAdd(a, b))
}

// Add returns s + t.
func (s Sums) Add(t Sums) Sums { return checkedSums(commute(x86.VPADDD, s.v, t.v), s.bound+t.bound) }

// Sub returns s - t.
func (s Sums) Sub(t Sums) Sums { return checkedSums(apply(x86.VPSUBD, s.v, t.v), s.bound+t.bound) }

// MaxTerm bounds the words of which Narrow can take a sum of n products by centred residues.
func MaxTerm(n int) int { return (math.MaxInt16<<16 - Any*P) / (n * Half) }

// Narrow returns a / R and b / R in one vector of words, taking turns by groups of 1 or 2.
func Narrow(a, b Sums, group int) Words {
	k := a.v.k
	// In each 16 bytes: the four low halves, then the four high ones.
	halves := k.Constant(func(lane int) int {
		word := lane%4*2 + lane%8/4
		return 2*word | (2*word+1)<<8
	})
	low, high := Zip(Bits{apply(x86.VPSHUFB, a.v, halves.v)}, Bits{apply(x86.VPSHUFB, b.v, halves.v)}, group)
	return montgomery(high, low.MulLow(k.Splat(PInv).Bits), max(a.bound, b.bound))
}

// Accumulator is a sum that grows in a loop.
type Accumulator struct {
	Variable
	turns int
}

// Accumulator returns one that is added to at most so many times between clearings.
func (k *Kernel) Accumulator(turns int) Accumulator {
	a := Accumulator{Variable{Bits{k.newValue(k.Bytes)}}, turns}
	k.pin(a.v)
	return a
}

// Clear sets the sum to zero.
func (s Accumulator) Clear() { s.Set(s.Xor(s.Bits)) }

// MulAdd is that of Sums, in place.
func (s Accumulator) MulAdd(a, b Words) {
	s.Set(Bits{Sums{s.v, (s.turns - 1) * 2 * a.bound * b.bound}.MulAdd(a, b).v})
}
