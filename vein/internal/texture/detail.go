package texture

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// Detail describes what a band holds at the scale of veins.
type Detail struct {
	// Contrast is the median depth of lines, as a share of the brightness.
	Contrast float32
	// Coherence is the correlation of lines over a short way along the finger:
	// 0 for noise, near 1 for a clean capture.
	Coherence float32
	// Ruled is the correlation over a third of the finger: near 1 for straight
	// stripes, low for veins, which wander.
	Ruled float32
	// Spread is the median depth over the mean: near 0.8 where lines are
	// everywhere, near 0 where a few edges cross an empty view.
	Spread float32
}

// Measure returns the detail of a band, away from its rim.
func Measure(band *plane.Plane) Detail {
	const rim = 8
	smooth := band.Blur(0.6, 1.5)
	// The fourth derivative is blind to shading, even when it is curved.
	lines := smooth.Plus(-1, smooth.Blur(0, 3))
	lines = lines.Plus(-1, lines.Blur(0, 3))
	lines = &plane.Plane{W: lines.W, H: lines.H - 2*rim, Pix: lines.Pix[rim*lines.W : (lines.H-rim)*lines.W]}
	depth := plane.Quantile(lines.Map(plane.Abs).Pix, 0.5)
	// Clipping keeps a few strong edges from speaking for the whole band.
	limit := plane.Mul(depth, 3)
	clipped := lines.Map(func(v float32) float32 { return plane.Clamp(v, -limit, limit) })
	return Detail{
		Contrast:  depth,
		Coherence: correlation(clipped, 3),
		Ruled:     correlation(clipped, BandWidth/3),
		Spread:    depth / magnitude(lines),
	}
}

// correlation compares each pixel with the one lag columns on.
func correlation(p *plane.Plane, lag int) float32 {
	var product, left, right float32
	for y := range p.H {
		row := p.Row(y)
		for x, b := range row[lag:] {
			product += plane.Mul(row[x], b)
			left += plane.Mul(row[x], row[x])
			right += plane.Mul(b, b)
		}
	}
	return product / (plane.Sqrt(plane.Mul(left, right)) + 1e-12)
}
