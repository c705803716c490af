package cirf

import (
	"math"

	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// pose is one query, in the forms that the kernels read.
type pose struct {
	query Query
}

func (p *pose) prepare(q *Query) { p.query = *q }

// correlate sets c to the correlation at every cyclic shift; see flip for the order.
func (p *pose) correlate(c *ntt.Image, t *Template) {
	ntt.Mul(c[:], t[:], p.query[:])
	ntt.Inverse(c, (*ntt.Spectrum)(c))
}

// impossible is the peak of correlations of which one is even or below -limit.
// Like one above the limit, it cannot come from two patterns.
const impossible = math.MaxInt16

// peak returns the greatest correlation within the shifts, and prefetches ahead.
func (p *pose) peak(t, ahead *Template, s Shifts) int {
	return p.peakGeneric(t, s)
}

// unscale undoes the Montgomery product and completes the inverse transform.
var unscale = int32(field.Mul(field.R, field.Inverse(Size)))

// peakGeneric runs the second pass only on the rows within the shifts. Shift d
// is index -d of the inverse transform, and so index d of the forward one.
func (p *pose) peakGeneric(t *Template, s Shifts) int {
	var wide, tall [Size]int32
	for u := range Height {
		to, a, b := wide[field.Reverse(u, Height)*Width:][:Width], t[u*Width:][:Width], p.query[u*Width:][:Width]
		for v := range to {
			to[v] = field.Montgomery(int32(a[v]) * int32(b[v]))
		}
	}
	field.Butterflies(wide[:], Height, field.Forward)
	rows := 2*s.Rows + 1
	for v := range Width {
		to := tall[field.Reverse(v, Width)*rows:][:rows]
		for i := range to {
			to[i] = wide[(i-s.Rows)&(Height-1)*Width+v]
		}
	}
	field.Butterflies(tall[:Width*rows], Width, field.Forward)
	least, greatest, odd := math.MaxInt, math.MinInt, 1
	for col := -s.Cols; col <= s.Cols; col++ {
		for _, x := range tall[col&(Width-1)*rows:][:rows] {
			c := int(field.Centre(x * unscale))
			least, greatest, odd = min(least, c), max(greatest, c), odd&c
		}
	}
	if odd == 0 || least < -s.limit() {
		return impossible
	}
	return greatest
}
