package texture

import (
	"image"
	"slices"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Detail describes what a band holds at the scale of veins.
type Detail struct {
	// Depth is the median depth of lines along the finger, as a share of the brightness.
	Depth float32
	// Spread is the median depth over the mean: near 0.8 where lines are
	// everywhere, near 0 where a few edges cross an empty view.
	Spread float32
	// Coherence is the correlation of thin lines over a short way along the
	// finger, in the better blocks: 0 for noise, near 0.8 for a clean capture.
	Coherence float32
	// Broad is the same for broad lines, which outlast more noise. Mere shading
	// brings it near 1.
	Broad float32
	// Bulk is the depth of broad lines over that of thin ones: near 0.3 for white noise.
	Bulk float32
	// Ruled is the correlation over a third of the finger: near 1 for straight
	// stripes, low for veins, which wander.
	Ruled float32
	// Grain is the median size of what is finer than any vein, as a share of the brightness.
	Grain float32
	// Flat is the share of the band at its brightest level, as where it is overexposed.
	Flat float32
}

// Measure returns the detail of a band.
func Measure(band *plane.Plane) Detail {
	const blockW, blockH = BandWidth / 4, 12
	level := unshaded(band)
	thin, broad := lines(level.Blur(0.6, 1.5), 3), lines(level.Blur(1.5, 3), 4)
	d := Detail{Depth: typical(thin), Grain: typical(band.Plus(-1, band.Blur(1, 1)))}
	d.Bulk = typical(broad) / (d.Depth + 1e-9)
	d.Spread = d.Depth / magnitude(thin)

	thin, broad = capped(thin), capped(broad)
	var coherence []float32
	for y := 0; y < thin.H; y += blockH {
		for x := 0; x < thin.W; x += blockW {
			coherence = append(coherence, correlation(thin, image.Rect(x, y, x+blockW, y+blockH), 3))
		}
	}
	d.Coherence = plane.Quantile(coherence, 0.75)
	d.Broad = correlation(broad, image.Rect(0, 4, broad.W, broad.H-4), 6)
	d.Ruled = correlation(thin, image.Rect(0, 0, thin.W, thin.H), BandWidth/3)

	top := plane.Quantile(band.Pix, 0.9)
	for _, v := range band.Pix {
		if plane.Abs(v-top) < 0.01 {
			d.Flat++
		}
	}
	d.Flat /= float32(len(band.Pix))
	return d
}

// unshaded removes from each column the polynomial of degree 4 that fits it
// best. A filter would see a line where such shading meets the border.
func unshaded(band *plane.Plane) *plane.Plane {
	out := band.Map(func(v float32) float32 { return v })
	// Gram's polynomials are orthogonal over the rows, so each is fitted alone.
	before, now := make([]float32, band.H), slices.Repeat([]float32{1}, band.H)
	normBefore := float32(1)
	for range 5 {
		fit := make([]float32, band.W)
		var norm float32
		for y, weight := range now {
			norm += plane.Mul(weight, weight)
			plane.Accumulate(fit, out.Row(y), weight)
		}
		for y, weight := range now {
			plane.Accumulate(out.Row(y), fit, -weight/norm)
			across := float32(2*y+1-band.H) / float32(band.H)
			before[y] = plane.Mul(across, weight) - plane.Mul(norm/normBefore, before[y])
		}
		before, now, normBefore = now, before, norm
	}
	return out
}

// lines keeps what a blur across the finger removes, without the band's rim.
// Doing so twice makes it blind to shading, even when that is curved.
func lines(band *plane.Plane, sigma float32) *plane.Plane {
	const rim = 8
	for range 2 {
		band = band.Plus(-1, band.Blur(0, sigma))
	}
	return &plane.Plane{W: band.W, H: band.H - 2*rim, Pix: band.Pix[rim*band.W : (band.H-rim)*band.W]}
}

// typical is the median size of the pixels.
func typical(p *plane.Plane) float32 { return plane.Quantile(p.Map(plane.Abs).Pix, 0.5) }

// capped keeps a few strong edges from speaking for the whole plane.
func capped(p *plane.Plane) *plane.Plane {
	limit := plane.Mul(typical(p), 3)
	return p.Map(func(v float32) float32 { return plane.Clamp(v, -limit, limit) })
}

// correlation compares each pixel of a region with the one lag columns on.
func correlation(p *plane.Plane, region image.Rectangle, lag int) float32 {
	var product, left, right float32
	for y := region.Min.Y; y < region.Max.Y; y++ {
		row := p.Row(y)[region.Min.X:region.Max.X]
		for x, b := range row[lag:] {
			product += plane.Mul(row[x], b)
			left += plane.Mul(row[x], row[x])
			right += plane.Mul(b, b)
		}
	}
	// Rounding errors are no lines: the floor is a depth of about 5e-5.
	return product / (plane.Sqrt(plane.Mul(left, right)) + 1e-6)
}
