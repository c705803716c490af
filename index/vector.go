package index

import (
	"math"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// maxSquares bounds the squared norm on each side, so that by Cauchy and Schwarz
// no correlation passes ntt.Half and wraps.
const maxSquares = ntt.Half

// fullNorm leaves room under the root of maxSquares, 65.7, for rounding and nudges.
const fullNorm = 63

// side tells an enrolled pattern from a probe.
type side int

const (
	enrolled side = iota // is nudged clear of zeros
	probing              // is flipped, so that products correlate
)

// region is rows top..bottom-1 and columns left..right-1 of the frame.
type region struct{ top, bottom, left, right int }

// window returns the enrolled window, grown on all sides as far as the frame allows.
func window(s cirf.Shifts, rows, cols int) region {
	top, left := max(s.Rows-rows, 0), max(s.Cols-cols, 0)
	return region{top, cirf.Height - top, left, cirf.Width - left}
}

// dot keeps each product's rounding, so that no CPU fuses it and all agree.
func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += float64(x * b[i])
	}
	return sum
}

// quantise rounds x, which is vectors of length n end to end, to integers of
// about the given norm in all. It sets dst to their spectra.
func quantise(dst []int16, x []float64, n int, norm float64, s side) {
	length := math.Sqrt(dot(x, x))
	for ; ; norm-- {
		for i, v := range x {
			dst[i] = 0
			if length > 0 {
				dst[i] = int16(math.Round(v * (norm / length)))
			}
		}
		squares := 0
		for v := dst[:len(x)]; len(v) > 0; v = v[n:] {
			squares += transform(v[:n], s)
		}
		if squares <= maxSquares {
			return
		}
	}
}

// transform replaces v, of length 32 or 64, with its spectrum. It returns the
// squared norm of what it transformed.
func transform(v []int16, s side) (squares int) {
	var buffer [cirf.Width]int16
	n := len(v)
	plain := buffer[:n]
	for i, x := range v {
		if s == probing {
			i = -i & (n - 1)
		}
		plain[i] = x
	}
	_ = ntt.ForwardVector(v, plain) // the length is right
	// Adding 1, 2, ... to one element moves each coefficient through all residues,
	// so of n+1 sizes one leaves no zero. Small ones at other places nearly always do.
	for try := 0; s == enrolled && hasZero(v); try++ {
		at, nudge := (n/2+try)%n, int16(1+try/n)
		plain[at] += nudge
		if _ = ntt.ForwardVector(v, plain); hasZero(v) {
			plain[at] -= nudge
		}
	}
	for _, x := range plain {
		squares += int(x) * int(x)
	}
	return squares
}

func hasZero(v []int16) bool {
	least, _ := ntt.Magnitudes(v)
	return least == 0
}
