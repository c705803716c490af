// Package oracle holds, for tests, the plain definitions that the fast code must
// agree with. It shares no arithmetic with that code.
package oracle

import (
	"math"
	"math/rand/v2"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// Hamming is the least number of differing pixels in the window of x, over all
// shifts of y, with the first shift that gives it.
func Hamming(x, y *cirf.Pattern, s cirf.Shifts) (least int, at cirf.Shift) {
	least = math.MaxInt
	for di := -s.Rows; di <= s.Rows; di++ {
		for dj := -s.Cols; dj <= s.Cols; dj++ {
			count := 0
			for i := s.Rows; i < cirf.Height-s.Rows && count < least; i++ {
				for j := s.Cols; j < cirf.Width-s.Cols; j++ {
					if x.At(i, j) != y.At(i+di, j+dj) {
						count++
					}
				}
			}
			if count < least {
				least, at = count, cirf.Shift{Rows: di, Cols: dj}
			}
		}
	}
	return least, at
}

// Noise returns a pattern whose pixels are set with a probability.
func Noise(rng *rand.Rand, density float64) (p cirf.Pattern) {
	for k := range cirf.Size {
		p.Set(k/cirf.Width, k%cirf.Width, rng.Float64() < density)
	}
	return p
}

// Moved returns p at a shift, with pixels flipped with a probability.
func Moved(rng *rand.Rand, p *cirf.Pattern, by cirf.Shift, flips float64) (moved cirf.Pattern) {
	for k := range cirf.Size {
		i, j := k/cirf.Width, k%cirf.Width
		moved.Set(i, j, p.At(i-by.Rows, j-by.Cols) != (rng.Float64() < flips))
	}
	return moved
}
