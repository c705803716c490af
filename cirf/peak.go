package cirf

import (
	"math"

	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/ntt"
	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

// pose is one query, and then that times 1/p mod 2^16 for Montgomery's product.
type pose [2 * Size]int16

func (p *pose) prepare(q *Query) {
	for k, x := range q {
		p[k], p[Size+k] = x, x*field.PInv
	}
}

// correlate sets c to the correlation at every cyclic shift; see flip for the order.
func (p *pose) correlate(c *ntt.Image, t *Template) {
	ntt.Mul(c[:], t[:], p[:Size])
	ntt.Inverse(c, (*ntt.Spectrum)(c))
}

// impossible is the peak of correlations of which one is even or below -limit.
// Like one above the limit, it cannot come from two patterns.
const impossible = math.MaxInt16

// peak returns the greatest correlation within the shifts, and prefetches ahead.
// It is over the limit if any is impossible.
func (s *Scorer) peak(p *pose, t, ahead *Template) int {
	switch {
	case !asm.Enabled():
		return p.peakGeneric(t, s.shifts)
	case s.ceiling != nil:
		return s.peakUnfused(p, t)
	}
	var peak int32
	asm.Score(&peak, (*[Size]int16)(t), (*[2 * Size]int16)(p), (*[Size]int16)(ahead))
	return int(peak)
}

// newCeiling marks the correlations within shifts that have no fused kernel.
func newCeiling(s Shifts) *[Size]int16 {
	if s == DefaultShifts() {
		return nil
	}
	ceiling := new([Size]int16)
	for k := range ceiling {
		ceiling[k] = math.MinInt16
	}
	for row := -s.Rows; row <= s.Rows; row++ {
		for col := -s.Cols; col <= s.Cols; col++ {
			ceiling[flip(row, col)] = math.MaxInt16
		}
	}
	return ceiling
}

func (s *Scorer) peakUnfused(p *pose, t *Template) int {
	var c ntt.Image
	var peak int32
	p.correlate(&c, t)
	floor := int16(-s.shifts.limit())
	asm.Peak(&peak, (*[Size]int16)(&c), s.ceiling, &floor)
	return int(peak)
}

// unscale undoes the Montgomery product and completes the inverse transform.
var unscale = int32(field.Mul(field.R, field.Inverse(Size)))

// peakGeneric runs the second pass only on the rows within the shifts. Shift d
// is index -d of the inverse transform, and so index d of the forward one.
func (p *pose) peakGeneric(t *Template, s Shifts) int {
	var wide, tall [Size]int32
	for u := range Height {
		to, a, b := wide[field.Reverse(u, Height)*Width:][:Width], t[u*Width:][:Width], p[u*Width:][:Width]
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
	// The 325 default shifts are enough to tell garbage by its range, so their
	// kernel leaves the parity of all but the peak unchecked.
	if odd == 0 && s != DefaultShifts() || least < -s.limit() {
		return impossible
	}
	return greatest
}
