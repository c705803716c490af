package finger

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// minColumns is the least of the grid that a finger covers.
const minColumns = gridW / 3

// A pair is two edges that may bound the finger.
type pair struct {
	grid        *plane.Plane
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
	if p.to-p.from < minColumns {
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
	if p.to-p.from < minColumns {
		return
	}
	if !p.endsAt(p.from, 0, 1) {
		p.from = 0
	}
	if !p.endsAt(p.to-1, gridW-1, -1) {
		p.to = gridW
	}
}

// endsAt reports whether the finger ends at a column where its edges do. For a
// short way they may only be lost in shadow or against the rig, so the finger
// has to be rounding off, or what lies beyond has to differ from it. Inwards leads from the frame's side to the column.
func (p *pair) endsAt(column, side, inwards int) bool {
	gap := (column - side) * inwards
	width := func(x int) float32 { return p.bottom.rows[x] - p.top.rows[x] }
	if gap > gridW/5 || width(column) < plane.Mul(width(column+6*inwards), 0.75) {
		return true
	}
	inside := column + 3*inwards
	brightness := func(x int) (sum float32) {
		for _, t := range []float32{0.3, 0.4, 0.5, 0.6, 0.7} {
			sum += p.grid.At(float32(x), plane.Lerp(p.top.rows[inside], p.bottom.rows[inside], t))
		}
		return sum / 5
	}
	beyond := column - min(gap, 8)*inwards
	return gap > 1 && plane.Abs(brightness(inside)-brightness(beyond)) > 0.4
}
