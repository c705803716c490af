// Package baseline holds what cirfmatch is measured against. Each matcher gives
// the same least Hamming distance over shifts of (6, 12) as the exact score.
// Only Paper protects its templates.
//
// The C parts are compiled for the CPU that builds them.
package baseline

// #cgo CFLAGS: -O3 -march=native
import "C"

import "github.com/cirfmatch/cirfmatch/cirf"

// The default geometry. baseline.h repeats it for C.
const (
	maxDown, maxAlong      = 6, 12
	shiftRows, shiftCols   = 2*maxDown + 1, 2*maxAlong + 1
	windowRows, windowCols = cirf.Height - 2*maxDown, cirf.Width - 2*maxAlong
	windowPixels           = windowRows * windowCols
	framePixels            = cirf.Height * cirf.Width
)

// A Matcher has done all the work that depends only on the enrolled patterns or
// only on the probe. What is left is the cost of the comparisons.
type Matcher interface {
	// Scan writes the probe's distance to each enrolled pattern.
	Scan(hamming []int32)
}

// frame returns a pattern as numbers, row by row.
func frame[T any](p *cirf.Pattern, background, vein T) []T {
	pixels := make([]T, framePixels)
	for i := range pixels {
		pixels[i] = background
		if p.At(i/cirf.Width, i%cirf.Width) {
			pixels[i] = vein
		}
	}
	return pixels
}

// window is like frame, but holds only the enrolled window, moved to the top left
// corner and padded with zeros. A correlation with it has its shifts in that corner too.
func window[T any](p *cirf.Pattern, background, vein T) []T {
	all, pixels := frame(p, background, vein), make([]T, framePixels)
	for i := range windowRows {
		copy(pixels[i*cirf.Width:][:windowCols], all[(i+maxDown)*cirf.Width+maxAlong:])
	}
	return pixels
}
