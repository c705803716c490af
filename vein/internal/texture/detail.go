package texture

import (
	"image"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Detail describes what a band holds at the scale of veins.
type Detail struct {
	// Contrast is the median depth of lines, as a share of the brightness.
	Contrast float32
	// Coherence is the correlation of lines over a short way along the finger,
	// in the median block: 0 for noise, near 1 for a clean capture.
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
	const rim, blockW, blockH = 8, BandWidth / 4, 12
	smooth := band.Blur(0.6, 1.5)
	// The fourth derivative is blind to shading, even when it is curved.
	lines := smooth.Plus(-1, smooth.Blur(0, 3))
	lines = lines.Plus(-1, lines.Blur(0, 3))
	lines = &plane.Plane{W: lines.W, H: lines.H - 2*rim, Pix: lines.Pix[rim*lines.W : (lines.H-rim)*lines.W]}
	depth := plane.Quantile(lines.Map(plane.Abs).Pix, 0.5)
	// Clipping keeps a few strong edges from speaking for the whole band.
	limit := plane.Mul(depth, 3)
	clipped := lines.Map(func(v float32) float32 { return plane.Clamp(v, -limit, limit) })
	var coherence []float32
	for y := 0; y < clipped.H; y += blockH {
		for x := 0; x < clipped.W; x += blockW {
			coherence = append(coherence, correlation(clipped, image.Rect(x, y, x+blockW, y+blockH), 3))
		}
	}
	return Detail{
		Contrast:  depth,
		Coherence: plane.Quantile(coherence, 0.5),
		Ruled:     correlation(clipped, image.Rect(0, 0, clipped.W, clipped.H), BandWidth/3),
		Spread:    depth / magnitude(lines),
	}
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
