// Package texture turns a straightened finger into patterns.
package texture

import (
	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// The size of a band: the log brightness of a finger from end to end and from
// edge to edge. Lengths in this package are in its pixels.
const (
	BandWidth  = 96
	BandHeight = 64
)

// How many columns and rows of a pattern the band is spread over. More would
// leave less of the finger in the enrolled window; fewer would blur thin veins
// and leave a shifted probe with nothing to compare.
const (
	fingerCols = 54
	fingerRows = 33

	// usedLength leaves out the band's ends, where the filters see past it.
	usedLength = 0.94
	// edgeAngle is how far round the finger its edges are taken to be, in
	// radians. It is under a right angle as a finger is flatter than a cylinder.
	edgeAngle = 1.1
)

// Map is positive on veins. Its first plane gives a pattern's even columns and
// its second the odd ones. Both cover the band, at any resolution.
type Map [2]*plane.Plane

// A Warp undoes a change of pose that whole shifts of a pattern cannot. Its
// lengths are in pixels of the pattern; the zero value changes nothing.
type Warp struct {
	Down, Along float32 // a shift
	Shear       float32 // a further shift down at the band's right end, up at its left
	Bow         float32 // a further shift down at both edges, which a roll moves less than the middle
	Stretch     float32 // a share of the length
	Widen       float32 // a share of the width
}

// Locate returns where a point of a pattern lies in a plane that covers the
// band, and whether it lies on the finger at all.
//
// Rows are even steps around the finger, not across its image, so that a roll
// becomes a shift, which the score searches anyway.
func (w Warp) Locate(row, col float32, in *plane.Plane) (x, y float32, ok bool) {
	// u and v run from -1 to 1 over the band.
	u := plane.Mul(col-(cirf.Width-1)/2.0+w.Along, plane.Mul(1+w.Stretch, 2.0/fingerCols))
	angle := plane.Mul(row-(cirf.Height-1)/2.0+w.Down+plane.Mul(w.Shear, u), plane.Mul(1+w.Widen, 2*edgeAngle/fingerRows))
	v := sine(angle) / sine(edgeAngle)
	v += plane.Mul(plane.Mul(w.Bow, 2.0/fingerRows), plane.Mul(v, v))
	return pixel(u, in.W), pixel(v, in.H), plane.Abs(u) <= usedLength && plane.Abs(v) <= 1
}

// sine is good to 0.5% up to a right angle, and the same on every CPU.
func sine(angle float32) float32 {
	square := plane.Mul(angle, angle)
	return plane.Mul(angle, 1-plane.Mul(square, 1.0/6-plane.Mul(square, 1.0/120)))
}

// pixel maps [-1, 1] onto n pixels.
func pixel(t float32, n int) float32 { return plane.Mul(t+1, plane.Mul(float32(n), 0.5)) - 0.5 }

// Pattern samples the map.
func (m Map) Pattern(w Warp) cirf.Pattern {
	var p cirf.Pattern
	for row := range cirf.Height {
		for col := range cirf.Width {
			source := m[col%2]
			if x, y, ok := w.Locate(float32(row), float32(col), source); ok {
				p.Set(row, col, source.At(x, y) > 0)
			} else {
				p.Set(row, col, (row+col/2)%2 == 1) // a chequerboard favours no one
			}
		}
	}
	return p
}

// Warps returns the poses that a probe is tried in besides its own. Their odd
// and half shifts fill the gaps between those that the score tries.
func Warps() []Warp {
	var warps []Warp
	for _, w := range []Warp{
		{Down: 5.5, Bow: -1},                              // rolled far
		{Down: 0.5, Along: 1, Shear: 2.5},                 // tilted
		{Down: 0.5, Along: 3, Stretch: 0.03, Widen: 0.08}, // nearer the camera, or cropped otherwise
	} {
		warps = append(warps, w, Warp{-w.Down, -w.Along, -w.Shear, -w.Bow, -w.Stretch, -w.Widen})
	}
	return warps
}
