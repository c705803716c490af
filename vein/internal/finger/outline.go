package finger

import (
	"slices"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Outline is where a finger lies in a capture.
type Outline struct {
	vertical    bool      // the finger runs down the capture
	top, bottom []float32 // across the finger in pixels, evenly spaced from end to end
	from, to    float32   // along the finger in pixels
	reach       float32   // the length straightened, over that from end to end
	lean        float32   // sine times cosine of the tilt
}

// outline scales a pair from the grid to the capture.
func (p *pair) outline() *Outline {
	top, bottom := p.top.bridged(p.from, p.to), p.bottom.bridged(p.from, p.to)
	switch {
	case p.visible() != 1:
	case p.top.hidden:
		follow(top, bottom, slices.Max(bottom))
	default:
		follow(bottom, top, slices.Min(top))
	}
	scaleX, scaleY := p.length/gridW, p.width/gridH
	smooth := func(rows []float32) []float32 {
		line := &plane.Plane{W: len(rows), H: 1, Pix: rows}
		return line.Blur(2, 0).Map(func(row float32) float32 { return plane.Mul(row+0.5, scaleY) - 0.5 }).Pix
	}
	o := &Outline{
		vertical: p.vertical, top: smooth(top), bottom: smooth(bottom),
		from: plane.Mul(float32(p.from), scaleX) - 0.5, to: plane.Mul(float32(p.to), scaleX) - 0.5,
	}
	// The ends are less sure than the frame, so the scale leans on the frame:
	// an error in an end is then mostly a shift, which the score searches.
	cover := float32(p.to-p.from) / gridW
	o.reach = min(plane.Mul(plane.Sqrt(cover), 1.1), 1) / cover
	half := len(o.top) / 2
	rise := plane.Mean(o.top[half:]) - plane.Mean(o.top[:half]) + plane.Mean(o.bottom[half:]) - plane.Mean(o.bottom[:half])
	slope := rise / (o.to - o.from)
	o.lean = slope / (1 + plane.Mul(slope, slope))
	return o
}

// follow pushes the border that stands in for a hidden edge outwards, where the
// edge in view comes closer than a finger tapers: there the finger lies askew.
func follow(hidden, seen []float32, outermost float32) {
	least := plane.Mul(hidden[0]-outermost, 0.8)
	for x, row := range seen {
		if plane.Abs(hidden[x]-row) < plane.Abs(least) {
			hidden[x] = row + least
		}
	}
}

// Section returns the ends, as (x, y) in the capture, of the line that crosses
// the finger at a share of its length, square to its axis.
func (o *Outline) Section(along float32) (top, bottom [2]float32) {
	along = 0.5 + plane.Mul(along-0.5, o.reach)
	at := func(rows []float32, along float32) float32 {
		return plane.Interpolate(rows, plane.Mul(along, float32(len(rows)))-0.5)
	}
	skew := plane.Mul(plane.Mul(at(o.bottom, along)-at(o.top, along), 0.5), o.lean) / (o.to - o.from)
	point := func(rows []float32, along float32) [2]float32 {
		x, y := plane.Lerp(o.from, o.to, along), at(rows, along)
		if o.vertical {
			x, y = y, x
		}
		return [2]float32{x, y}
	}
	return point(o.top, along+skew), point(o.bottom, along-skew)
}

// Straighten resamples the finger to a w by h rectangle, lengthwise.
func (o *Outline) Straighten(capture *plane.Plane, w, h int) *plane.Plane {
	// Twice the samples each way, so that a large finger is averaged, not skipped over.
	fine := plane.New(2*w, 2*h)
	for x := range fine.W {
		top, bottom := o.Section((float32(x) + 0.5) / float32(fine.W))
		for y := range fine.H {
			t := (float32(y) + 0.5) / float32(fine.H)
			fine.Pix[y*fine.W+x] = capture.At(plane.Lerp(top[0], bottom[0], t), plane.Lerp(top[1], bottom[1], t))
		}
	}
	return fine.Resize(w, h)
}
