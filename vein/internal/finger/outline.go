package finger

import "github.com/cirfmatch/cirfmatch/vein/internal/plane"

// Outline is where a finger lies in a capture.
type Outline struct {
	// Curved reports that an edge in view has a shape of its own. A cropped
	// capture has none, and nor has an empty rig.
	Curved bool
	// Vertical reports that the finger runs down the capture.
	Vertical bool

	score       float32
	top, bottom []float32 // across the finger in pixels, evenly spaced from end to end
	from, to    float32   // along the finger in pixels
	lean        float32   // sine times cosine of the tilt
}

// outline scales a pair from the grid to a capture that has the finger along its rows.
func (p *pair) outline(capture *plane.Plane, vertical bool) *Outline {
	scaleX, scaleY := float32(capture.W)/gridW, float32(capture.H)/gridH
	smooth := func(e *edge) []float32 {
		line := &plane.Plane{W: p.to - p.from, H: 1, Pix: e.bridged(p.from, p.to)}
		return line.Blur(2, 0).Map(func(row float32) float32 { return plane.Mul(row+0.5, scaleY) - 0.5 }).Pix
	}
	o := &Outline{
		Curved: p.top.curved || p.bottom.curved, Vertical: vertical, score: p.score,
		top: smooth(p.top), bottom: smooth(p.bottom),
		from: plane.Mul(float32(p.from), scaleX) - 0.5, to: plane.Mul(float32(p.to), scaleX) - 0.5,
	}
	half := len(o.top) / 2
	rise := plane.Mean(o.top[half:]) - plane.Mean(o.top[:half]) + plane.Mean(o.bottom[half:]) - plane.Mean(o.bottom[:half])
	slope := rise / (o.to - o.from)
	o.lean = slope / (1 + plane.Mul(slope, slope))
	return o
}

// Section returns the ends, as (x, y) in the capture, of the line that crosses
// the finger at a share of its length, square to its axis.
func (o *Outline) Section(along float32) (top, bottom [2]float32) {
	at := func(rows []float32, along float32) float32 {
		return plane.Interpolate(rows, plane.Mul(along, float32(len(rows)))-0.5)
	}
	skew := plane.Mul(plane.Mul(at(o.bottom, along)-at(o.top, along), 0.5), o.lean) / (o.to - o.from)
	point := func(rows []float32, along float32) [2]float32 {
		x, y := plane.Lerp(o.from, o.to, along), at(rows, along)
		if o.Vertical {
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
