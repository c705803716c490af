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
	FingerCols = 50
	FingerRows = 30
)

// Map is positive on veins. Its first plane gives a pattern's even columns and
// its second the odd ones. Both cover the band, at any resolution.
type Map [2]*plane.Plane

// A Warp undoes a change of pose that whole shifts of a pattern cannot. Its
// lengths are in pixels of the pattern; the zero value changes nothing.
type Warp struct {
	Down, Along float32 // a shift
	Shear       float32 // a further shift down at the band's right end, up at its left
	Roll        float32 // a further shift down at both edges, which a roll moves less than the middle
	Stretch     float32 // a share of the length
}

// Pattern samples the map.
func (m Map) Pattern(w Warp) cirf.Pattern {
	var p cirf.Pattern
	for col := range cirf.Width {
		source := m[col%2]
		// u and v run from -1 to 1 over the band.
		u := plane.Mul(float32(col)-(cirf.Width-1)/2.0+w.Along, plane.Mul(1+w.Stretch, 2.0/FingerCols))
		for row := range cirf.Height {
			v := plane.Mul(float32(row)-(cirf.Height-1)/2.0+w.Down+plane.Mul(w.Shear, u), 2.0/FingerRows)
			v += plane.Mul(plane.Mul(w.Roll, 2.0/FingerRows), plane.Mul(v, v))
			if plane.Abs(u) > 1 || plane.Abs(v) > 1 {
				p.Set(row, col, (row+col/2)%2 == 1) // a chequerboard favours no one
				continue
			}
			p.Set(row, col, source.At(pixel(u, source.W), pixel(v, source.H)) > 0)
		}
	}
	return p
}

// pixel maps [-1, 1] onto n pixels.
func pixel(t float32, n int) float32 { return plane.Mul(t+1, plane.Mul(float32(n), 0.5)) - 0.5 }

// Warps returns the poses that a probe is tried in besides its own.
func Warps() []Warp {
	return []Warp{{Down: 0.5, Shear: 1.5}, {Down: 0.5, Shear: -1.5}, {Down: 4.5, Along: 1, Roll: -2}, {Down: -4.5, Along: 1, Roll: 2}}
}
