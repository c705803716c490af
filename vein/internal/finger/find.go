// Package finger finds the finger in a capture and straightens it.
package finger

import (
	"cmp"
	"slices"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Hints rule out framings. The zero value allows all of them.
type Hints struct {
	Raw, Cropped         bool // an edge of the finger is in view, or none is
	Horizontal, Vertical bool
}

// Ratios of a frame's sides.
const (
	// A frame this much longer than wide holds the finger lengthwise.
	lengthwiseAspect = 1.9
	// Cameras give frames between these. Others may well be cropped, so an
	// edge has to be clearer to be believed.
	squareAspect, croppedAspect = 1.1, 1.6
)

// The strength up to which an edge may be a vein.
const (
	rawDoubt     = 0.25
	croppedDoubt = 0.4
)

const (
	maxOutlines = 3
	closeCall   = 0.2 // the lead in score that the next capture may overturn
)

// Find returns the likely outlines of a finger in a capture of log brightness,
// the likeliest first. There is more than one only if the choice is close, and
// none if the hints demand edges and there are none. An outline says where a
// finger would be, not that there is one.
func Find(capture *plane.Plane, hints Hints) []*Outline {
	var pairs []*pair
	for _, vertical := range []bool{false, true} {
		aspect := float32(capture.W) / float32(capture.H)
		wanted, unwanted := hints.Horizontal, hints.Vertical
		if vertical {
			aspect, wanted, unwanted = 1/aspect, unwanted, wanted
		}
		if !unwanted && (wanted || aspect >= 1/lengthwiseAspect) {
			pairs = append(pairs, newView(capture, vertical, hints).pairs(hints)...)
		}
	}
	slices.SortStableFunc(pairs, func(a, b *pair) int { return cmp.Compare(b.score, a.score) })
	var outlines []*Outline
	var kept []*pair
	for _, p := range pairs {
		if len(kept) == maxOutlines || p.score < pairs[0].score-closeCall {
			break
		}
		if !slices.ContainsFunc(kept, p.resembles) {
			kept, outlines = append(kept, p), append(outlines, p.outline())
		}
	}
	return outlines
}

// A view is a capture turned so that the finger is taken to lie along its rows.
type view struct {
	grid          *plane.Plane // gridW by gridH
	vertical      bool         // the capture was transposed
	length, width float32      // of the capture, in pixels
	doubt         float32      // the strength up to which an edge may be a vein
	prior         float32      // what speaks for this orientation before any edge does
	edges         []*edge
}

func newView(capture *plane.Plane, vertical bool, hints Hints) *view {
	v := &view{vertical: vertical, length: float32(capture.W), width: float32(capture.H), doubt: rawDoubt}
	if vertical {
		v.grid, v.length, v.width = capture.Resize(gridH, gridW).Transpose(), v.width, v.length
	} else {
		v.grid = capture.Resize(gridW, gridH)
	}
	aspect := v.length / v.width
	square := aspect < squareAspect && aspect > 1/squareAspect
	if (square || aspect > croppedAspect) && !hints.Raw {
		v.doubt = croppedDoubt
	}
	// Without edges to tell, a finger lies along the longer side. In a square
	// it is taken as horizontal: a guess that is always the same does little harm.
	v.prior = plane.Mul(plane.Log(aspect), 0.25)
	if square && vertical {
		v.prior = -0.15
	}
	v.edges = []*edge{border(-0.5, v.doubt), border(gridH-0.5, v.doubt)}
	if !hints.Cropped {
		v.edges = append(v.edges, findEdges(markGlare(v.grid), v.doubt)...)
	}
	return v
}

// pairs returns the pairs of edges that could bound a finger.
func (v *view) pairs(hints Hints) (pairs []*pair) {
	for _, top := range v.edges {
		for _, bottom := range v.edges {
			p := &pair{view: v, top: top, bottom: bottom}
			if (!hints.Raw || p.visible() > 0) && p.rate() {
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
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
