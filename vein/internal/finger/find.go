// Package finger finds the finger in a capture and straightens it.
package finger

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// Hints rule out framings. The zero value allows all of them.
type Hints struct {
	Raw, Cropped         bool // an edge of the finger is in view, or none is
	Horizontal, Vertical bool
}

const (
	// A frame this much longer than wide holds the finger lengthwise.
	lengthwiseAspect = 1.9
	// A frame this much longer than wide may well be cropped, so an edge
	// has to be clearer to be believed.
	croppedAspect = 1.6
)

// The strength up to which an edge may be a vein.
const (
	rawDoubt     = 0.25
	croppedDoubt = 0.4
)

// Find returns the most likely outline of a finger in a capture of log
// brightness, or nil if the hints demand edges and there are none. An outline
// says where a finger would be, not that there is one.
func Find(capture *plane.Plane, hints Hints) *Outline {
	var best *Outline
	for _, vertical := range []bool{false, true} {
		aspect := float32(capture.W) / float32(capture.H)
		wanted, unwanted := hints.Horizontal, hints.Vertical
		if vertical {
			aspect, wanted, unwanted = 1/aspect, unwanted, wanted
		}
		if unwanted || !wanted && aspect < 1/lengthwiseAspect {
			continue
		}
		if o := findAlong(capture, vertical, hints); o != nil && (best == nil || o.score > best.score) {
			best = o
		}
	}
	return best
}

// findAlong returns the best outline in one orientation.
func findAlong(capture *plane.Plane, vertical bool, hints Hints) *Outline {
	if vertical {
		capture = capture.Transpose()
	}
	aspect := float32(capture.W) / float32(capture.H)
	grid := capture.Resize(gridW, gridH)
	doubt := float32(rawDoubt)
	if aspect > croppedAspect && !hints.Raw {
		doubt = croppedDoubt
	}
	edges := []*edge{border(-0.5, doubt), border(gridH-0.5, doubt)}
	if !hints.Cropped {
		for _, e := range findEdges(markGlare(grid)) {
			if e.strength > doubt {
				if e.curved = !e.straight(); !e.curved {
					e.strength = plane.Lerp(doubt, e.strength, 0.25)
				}
				edges = append(edges, e)
			}
		}
	}

	var best *pair
	for _, top := range edges {
		for _, bottom := range edges {
			p := &pair{grid: grid, top: top, bottom: bottom}
			if hints.Raw && p.visible() == 0 || !p.rate(edges, doubt, aspect) {
				continue
			}
			if best == nil || p.score > best.score {
				best = p
			}
		}
	}
	if best == nil {
		return nil
	}
	o := best.outline(capture, vertical)
	// Without edges to tell, a finger lies along the longer side. A square is
	// taken as horizontal: a guess that is always the same does little harm.
	o.score += plane.Mul(plane.Log(aspect), 0.1)
	return o
}

// markGlare raises a step around what is overexposed, if that is a large part
// of the grid. Light that passes beside a finger bleeds into it and leaves no
// sharp edge.
func markGlare(grid *plane.Plane) *plane.Plane {
	const tolerance = 0.06 // of log brightness
	white := plane.Quantile(grid.Pix, 0.99)
	glare := grid.Map(func(v float32) float32 { return plane.Clamp(1-(white-v)/tolerance, 0, 1) })
	// A pale capture is near white everywhere, so the step follows the contrast.
	contrast := plane.Clamp(white-plane.Quantile(grid.Pix, 0.1)-0.25, 0, 0.5)
	return grid.Plus(plane.Mul(contrast, plane.Clamp(plane.Mul(plane.Mean(glare.Pix)-0.1, 10), 0, 1)), glare)
}
