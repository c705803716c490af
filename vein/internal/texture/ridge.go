package texture

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// Ridges maps dark lines by the curvature of the brightness.
//
// Neighbouring columns of a pattern would say nearly the same, as veins run
// along the finger. So even columns favour lines that lean one way and odd ones
// lines that lean the other, which tells fingers apart far better. A sum over
// both, as the index takes, still shows the lines that run along.
func Ridges(band *plane.Plane) Map {
	slopeX, slopeY := slopes(band)
	valley := slopeY.FilterY(-1, 0, 1).Plus(0.4, slopeX.FilterX(-1, 0, 1)).Blur(3.4, 2.1)
	valley = valley.Plus(-0.5, valley.Blur(9, 2))
	lean := slopeY.FilterX(-1, 0, 1).Plus(1, slopeX.FilterY(-1, 0, 1)).Blur(1.2, 2.8)
	valley, lean = equalise(valley), equalise(lean)
	weight := plane.Mul(0.7, magnitude(valley)) / magnitude(lean)
	return Map{valley.Plus(weight, lean), valley.Plus(-weight, lean)}
}

// slopes returns the gradient of a band, less what fingers have in common.
func slopes(band *plane.Plane) (slopeX, slopeY *plane.Plane) {
	smooth := band.Blur(1, 1)
	slopeX, slopeY = smooth.FilterX(-1, 0, 1), smooth.FilterY(-1, 0, 1)
	// What lasts for a whole row is more often the finger's roundness than a vein.
	for y := range slopeY.H {
		row := slopeY.Row(y)
		shading := plane.Mul(plane.Mean(row), 0.6)
		for x := range row {
			row[x] -= shading
		}
	}
	// Steep slopes are capped softly, or joints and glare would drown the veins beside them.
	softness := 0.7 / magnitude(slopeY)
	for i, dy := range slopeY.Pix {
		dx := slopeX.Pix[i]
		damping := 1 + plane.Mul(softness, plane.Sqrt(plane.Mul(dx, dx)+plane.Mul(dy, dy)))
		slopeX.Pix[i], slopeY.Pix[i] = dx/damping, dy/damping
	}
	return slopeX, slopeY
}

// equalise divides by the local magnitude, so that neither of two planes
// outweighs the other anywhere.
func equalise(p *plane.Plane) *plane.Plane {
	out := p.Map(plane.Abs).Blur(5, 5)
	for i, v := range p.Pix {
		out.Pix[i] = v / (out.Pix[i] + 1e-9)
	}
	return out
}

// magnitude is the mean size of the pixels, and never 0.
func magnitude(p *plane.Plane) float32 { return plane.Mean(p.Map(plane.Abs).Pix) + 1e-12 }
