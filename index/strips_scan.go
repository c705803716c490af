package index

import (
	"math"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

const halfHeight = cirf.Height / 2

// stripRoots[d][u] takes frequency u, and with the sign of the shift's parity
// u+16, to the d-th shift. Its factor R undoes the reduction of the products.
var stripRoots = func() (roots [2*stripRows + 1][halfHeight]int16) {
	scale := field.Mul(field.R, field.Inverse(cirf.Height))
	for d := range roots {
		for u := range halfHeight {
			roots[d][u] = field.Mul(field.Root(cirf.Height, u*(d-stripRows)), scale)
		}
	}
	return roots
}()

// stripScanner scores the greatest correlation over the views and vertical shifts.
type stripScanner struct{ query []int16 }

func (strips) scanner(query []int16) scanner {
	sc := &stripScanner{asm.Aligned(len(query))}
	copy(sc.query, query)
	return sc
}

func (sc *stripScanner) wipe() { clear(sc.query) }

func (sc *stripScanner) scan(scores []int32, sketches []int16) {
	if asm.Enabled() {
		asm.Strips(&scores[0], &sketches[0], len(scores), &sc.query[0])
		return
	}
	for n := range scores {
		scores[n] = sc.score((*[stripsLen]int16)(sketches[n*stripsLen:]))
	}
}

func (sc *stripScanner) score(sketch *[stripsLen]int16) int32 {
	best := int16(math.MinInt16)
	for views := sc.query; len(views) > 0; views = views[stripsLen:] {
		view := (*[stripsLen]int16)(views)
		var products [cirf.Height]int32
		for k, x := range sketch {
			products[k/2%cirf.Height] += int32(x) * int32(view[k])
		}
		var folded [2][halfHeight]int32
		for u := range halfHeight {
			folded[0][u] = field.Montgomery(products[u] + products[u+halfHeight])
			folded[1][u] = field.Montgomery(products[u] - products[u+halfHeight])
		}
		for d := range stripRoots {
			var sum int32
			for u, x := range &folded[(d-stripRows)&1] {
				sum += x * int32(stripRoots[d][u])
			}
			best = max(best, field.Centre(sum))
		}
	}
	return int32(best)
}
