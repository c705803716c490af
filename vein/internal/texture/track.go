package texture

import (
	"math/rand/v2"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// The parameters of Miura, Nagasaka and Miyatake, "Feature extraction of
// finger-vein patterns based on repeated line tracking and its application to
// personal identification" (2004), under its letters.
const (
	trackCount    = 3000 // N
	percentAlong  = 50   // p_lr: steps that must go along the finger
	percentAcross = 25   // p_ud: steps that must go across it
	halfProfile   = 5    // W/2: from a line's centre to its flanks

	trackWidth = 144 // the band is stretched until its pixels are about square
)

// neighbours lists the eight steps, clockwise from the right.
var neighbours = [8]struct{ x, y int }{{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}}

// Track maps dark lines by repeated line tracking: walks from random points
// follow valleys of brightness, and veins are where walks pass most often. The
// seed is fixed, so one band always gives one map.
func Track(band *plane.Plane) Map {
	img := band.Resize(trackWidth, BandHeight).Blur(1.5, 1.2)
	t := tracker{
		depth:   valleyDepths(img),
		locus:   plane.New(img.W, img.H),
		visited: make([]int, len(img.Pix)),
		random:  rand.NewPCG(1, 2),
	}
	for walk := 1; walk <= trackCount; walk++ {
		t.walk(walk)
	}
	visits := t.locus.Map(func(n float32) float32 { return plane.Log(1 + n) }).Blur(2, 1)
	veins := visits.Plus(-1, visits.Blur(8, 4))
	return Map{veins, veins}
}

// valleyDepths returns, for each of the four directions of a line, how far
// each pixel lies below the flanks of such a line.
func valleyDepths(img *plane.Plane) (depth [4]*plane.Plane) {
	for d := range depth {
		reach := float32(halfProfile)
		if d%2 == 1 {
			reach = halfProfile * 0.7071
		}
		dx, dy := plane.Mul(float32(-neighbours[d].y), reach), plane.Mul(float32(neighbours[d].x), reach)
		depth[d] = plane.New(img.W, img.H)
		for i, centre := range img.Pix {
			x, y := float32(i%img.W), float32(i/img.W)
			depth[d].Pix[i] = img.At(x+dx, y+dy) - centre + img.At(x-dx, y-dy) - centre
		}
	}
	return depth
}

type tracker struct {
	depth   [4]*plane.Plane
	locus   *plane.Plane // how many walks passed each pixel
	visited []int        // the last walk that did
	random  *rand.PCG
}

// below draws from [0, n). The methods of rand.Rand may change between releases of Go.
func (t *tracker) below(n int) int { return int(t.random.Uint64() >> 32 * uint64(n) >> 32) }

// walk follows one line until no unvisited neighbour lies in a valley.
func (t *tracker) walk(id int) {
	w, h := t.locus.W, t.locus.H
	x, y := t.below(w), t.below(h)
	along, across := 4*t.below(2), 2+4*t.below(2) // indices of neighbours
	for {
		t.visited[y*w+x] = id
		t.locus.Pix[y*w+x]++
		first, count := 0, len(neighbours)
		switch draw := t.below(100); {
		case draw < percentAlong:
			first, count = along+7, 3
		case draw < percentAlong+percentAcross:
			first, count = across+7, 3
		}
		var deepest float32
		fromX, fromY := x, y
		for d := first; d < first+count; d++ {
			nx, ny := fromX+neighbours[d%8].x, fromY+neighbours[d%8].y
			if nx < 0 || nx >= w || ny < 0 || ny >= h || t.visited[ny*w+nx] == id {
				continue
			}
			if depth := t.depth[d%4].Pix[ny*w+nx]; depth > deepest {
				deepest, x, y = depth, nx, ny
			}
		}
		if deepest == 0 {
			return
		}
	}
}
