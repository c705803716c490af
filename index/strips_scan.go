package index

import (
	"math"
	"slices"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/field"
)

const halfHeight = cirf.Height / 2

// stripScanner scores the greatest correlation over the views and vertical shifts.
type stripScanner struct {
	query []int16
	// roots[d][u] takes frequency u, and with the sign of d's parity u+16, to the d-th shift.
	roots [][halfHeight]int16
	rows  int
}

func (strips) scanner(query []int16, s cirf.Shifts) scanner {
	sc := &stripScanner{query: slices.Clone(query), rows: min(s.Rows, stripRows)}
	sc.roots = make([][halfHeight]int16, 2*sc.rows+1)
	scale := field.Mul(field.R, field.Inverse(cirf.Height)) // R undoes the reduction of the products
	for d := range sc.roots {
		for u := range halfHeight {
			sc.roots[d][u] = field.Mul(field.Root(cirf.Height, u*(d-sc.rows)), scale)
		}
	}
	return sc
}

func (sc *stripScanner) scan(scores []int32, sketches []int16) {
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
		for d := range sc.roots {
			var sum int32
			for u, x := range &folded[(d-sc.rows)&1] {
				sum += x * int32(sc.roots[d][u])
			}
			best = max(best, field.Centre(sum))
		}
	}
	return int32(best)
}
