package texture

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// Ridges maps dark lines by the curvature of the brightness.
func Ridges(band *plane.Plane) Map {
	across := band.Blur(2.6, 2.3).FilterY(1, -2, 1)
	across = across.Plus(-0.8, across.Blur(9, 3))
	for y := range across.H {
		row := across.Row(y)
		mean := plane.Mul(plane.Mean(row), 0.75)
		for x := range row {
			row[x] -= mean
		}
	}
	lean := band.Blur(2, 2).FilterX(-1, 0, 1).FilterY(-1, 0, 1)
	weight := plane.Mul(0.7, magnitude(across)) / magnitude(lean)
	return Map{across.Plus(weight, lean), across.Plus(-weight, lean)}
}

// magnitude is the mean size of the pixels, and never 0.
func magnitude(p *plane.Plane) float32 { return plane.Mean(p.Map(plane.Abs).Pix) + 1e-12 }
