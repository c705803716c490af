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
	valley := slopeY.FilterY(-1, 0, 1).Plus(0.45, slopeX.FilterX(-1, 0, 1)).Blur(3.6, 1.8)
	valley = valley.Plus(-0.4, valley.Blur(9, 2))
	lean := slopeY.FilterX(-1, 0, 1).Plus(1, slopeX.FilterY(-1, 0, 1)).Blur(1.2, 3.1)
	valley, lean = equalise(valley), equalise(lean)
	weight := plane.Mul(0.65, magnitude(valley)) / magnitude(lean)
	return Map{valley.Plus(weight, lean), valley.Plus(-weight, lean)}
}

// slopes returns the gradient of a band, less what fingers have in common.
func slopes(band *plane.Plane) (slopeX, slopeY *plane.Plane) {
	smooth := denoise(band)
	slopeX, slopeY = smooth.FilterX(-1, 0, 1), smooth.FilterY(-1, 0, 1)
	// What lasts for a whole row is more often the finger's roundness than a vein.
	for y := range slopeY.H {
		row := slopeY.Row(y)
		shading := plane.Mul(plane.Mean(row), 0.5)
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

// denoise smooths a band, the more so where it holds little but grain.
func denoise(band *plane.Plane) *plane.Plane {
	fine := band.Blur(1, 1)
	coarse := fine.Blur(2.8, 2.6)
	grain, veins := local(band.Plus(-1, fine)), local(fine.Plus(-1, coarse))
	const clean, drowned = 0.5, 1.6 // grain over lines
	for i, v := range fine.Pix {
		noisy := plane.Clamp(plane.Mul(grain.Pix[i]/veins.Pix[i]-clean, 1/(drowned-clean)), 0, 1)
		fine.Pix[i] = plane.Lerp(v, coarse.Pix[i], noisy)
	}
	return fine
}

// local returns the mean size of the pixels around each, which is never 0.
func local(p *plane.Plane) *plane.Plane {
	const block = 4
	sizes := p.Map(plane.Abs).Resize(p.W/block, p.H/block).Blur(1.2, 1.2)
	return sizes.Map(func(v float32) float32 { return v + 1e-9 }).Resize(p.W, p.H)
}

// equalise divides by the local magnitude, so that neither of two planes
// outweighs the other anywhere.
func equalise(p *plane.Plane) *plane.Plane {
	out := local(p)
	for i, v := range p.Pix {
		out.Pix[i] = v / out.Pix[i]
	}
	return out
}

// magnitude is the mean size of the pixels, and never 0.
func magnitude(p *plane.Plane) float32 { return plane.Mean(p.Map(plane.Abs).Pix) + 1e-12 }
