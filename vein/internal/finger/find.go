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

var (
	BorderRaw  float32 = 0.25
	BorderLong float32 = 0.4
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
		if o := findAlong(capture, vertical, hints); o != nil && (best == nil || o.Score > best.Score) {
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
	doubt := BorderRaw // the strength up to which an edge may be a vein
	if aspect > croppedAspect && !hints.Raw {
		doubt = BorderLong
	}
	edges := []*edge{border(-0.5, doubt), border(gridH-0.5, doubt)}
	if !hints.Cropped {
		for _, e := range findEdges(grid) {
			if e.strength > doubt {
				if e.straight() {
					e.strength = plane.Lerp(doubt, e.strength, 0.25)
				}
				edges = append(edges, e)
			}
		}
	}

	var best *pair
	for _, top := range edges {
		for _, bottom := range edges {
			p := &pair{top: top, bottom: bottom}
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
	// Without edges to tell, a finger lies along the longer side, or along its veins.
	o.Score += plane.Mul(plane.Log(aspect), 0.1) + plane.Mul(grain(capture), 0.01)
	return o
}

// grain is the share of a capture's fine detail that runs along its rows.
func grain(capture *plane.Plane) float32 {
	small := capture.Resize(32, 32)
	along := plane.Mean(small.FilterY(1, -2, 1).Map(plane.Abs).Pix)
	across := plane.Mean(small.FilterX(1, -2, 1).Map(plane.Abs).Pix)
	return along / (along + across + 1e-9)
}

// A pair is two edges that may bound the finger.
type pair struct {
	top, bottom *edge
	from, to    int // the columns that the finger covers
	score       float32
}

// visible counts the edges that are not the frame's border.
func (p *pair) visible() int { return int(plane.Abs(p.top.sign) + plane.Abs(p.bottom.sign)) }

// rate sets the extent and the score, and reports whether the pair could be a
// finger at all. A finger has strong edges, none inside it, lies near the
// middle and is longer than wide.
func (p *pair) rate(edges []*edge, doubt, aspect float32) bool {
	width := p.bottom.level - p.top.level
	if width < gridH/7 {
		return false
	}
	p.findEnds(width)
	if p.to-p.from < gridW/3 {
		return false
	}
	p.score = p.top.strength + p.bottom.strength - doubt - doubt
	margin := plane.Mul(width, 0.12)
	for _, e := range edges {
		if e.level > p.top.level+margin && e.level < p.bottom.level-margin {
			p.score -= e.strength - doubt
		}
	}
	if p.top.sign == p.bottom.sign && p.visible() == 2 {
		p.score -= 0.15 // the background is seldom dark on one side and bright on the other
	}
	offCentre := plane.Abs((p.top.level+p.bottom.level+1)/(2*gridH) - 0.5)
	p.score -= plane.Mul(max(0, offCentre-0.1), 1.5)
	if p.visible() > 0 {
		slender := plane.Mul(aspect, float32(p.to-p.from)/gridW) / (width / gridH)
		p.score -= plane.Mul(max(0, 1.5-slender), 0.5) + plane.Mul(max(0, slender-5), 0.15)
	}
	return true
}

// findEnds keeps the run of columns in which an edge shows and the finger has
// not narrowed to its tip.
func (p *pair) findEnds(width float32) {
	p.from, p.to = 0, gridW
	if p.visible() < 2 {
		return
	}
	var best, sum float32
	start := 0
	p.to = 0
	for x := range gridW {
		top, bottom := p.top.rows[x], p.bottom.rows[x]
		gain := min(max(p.top.evidence[x], p.bottom.evidence[x]), 0.4) - 0.25
		if top < 3 || bottom > gridH-4 {
			gain = max(gain, 0.01) // the edge has left the frame
		}
		if bottom-top < plane.Mul(width, 0.6) {
			gain = -0.25
		}
		if sum += gain; sum < 0 {
			sum, start = 0, x+1
		} else if sum > best {
			best, p.from, p.to = sum, start, x+1
		}
	}
	// A short stretch without edges is more often a shadow than the finger's end.
	if p.from <= gridW/12 {
		p.from = 0
	}
	if p.to >= gridW-gridW/12 {
		p.to = gridW
	}
}
