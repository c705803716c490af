package finger

import (
	"slices"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Edges are sought on a grid of one size, with the finger along its rows.
const (
	gridW = 80
	gridH = 128

	maxSlope     = 2    // rows per column
	slopeCost    = 0.04 // evidence per squared row of a step
	edgesPerSign = 4
	edgeSpacing  = 4 // rows around an edge that the next may not use
)

// An edge is a path from the left of the grid to the right.
type edge struct {
	rows     [gridW]float32
	evidence [gridW]float32 // in [0, 1)
	strength float32        // the mean evidence
	level    float32        // the median row
	curved   bool
	sign     float32 // 1 if brighter below, -1 if darker below, 0 for the frame's border
}

// border returns the edge that stands in for one outside the frame.
func border(row, strength float32) *edge {
	e := &edge{strength: strength, level: row}
	for x := range e.rows {
		e.rows[x] = row
	}
	return e
}

// straight reports whether the edge keeps to one row where it shows, as
// padding and parts of a rig do and fingers hardly ever.
func (e *edge) straight() bool {
	var all, level float32
	for x, row := range e.rows {
		all += e.evidence[x]
		if plane.Abs(row-e.level) < 0.6 {
			level += e.evidence[x]
		}
	}
	return level > plane.Mul(all, 0.9)
}

// findEdges returns the strongest edges of either sign in a grid of log brightness.
func findEdges(grid *plane.Plane) []*edge {
	slope := grid.FilterY(-1, 0, 1)
	// The flank of a vein and the glow inside a finger's edge are wide slopes.
	// Only what stands above its surroundings counts.
	wide := slope.Blur(0, 3)
	unit := plane.Mul(typicalSlope(slope), 3)
	var edges []*edge
	for _, sign := range []float32{1, -1} {
		evidence := plane.New(gridW, gridH)
		for i, v := range slope.Pix {
			if sharp := plane.Mul(sign, v) - plane.Abs(wide.Pix[i]); sharp > 0 {
				evidence.Pix[i] = sharp / (sharp + unit)
			}
		}
		for range edgesPerSign {
			e := trace(evidence)
			e.sign = sign
			e.refine(slope)
			edges = append(edges, e)
		}
	}
	return edges
}

// typicalSlope is the median slope of the busiest sixth of the rows, which
// depends neither on the contrast of the edges nor on how much is background.
func typicalSlope(slope *plane.Plane) float32 {
	const band = gridH / 6 * gridW
	size := slope.Map(plane.Abs).Pix
	typical := float32(1e-3)
	for at := 0; at+band <= len(size); at += band {
		var sample []float32
		for i := at; i < at+band; i += 7 {
			sample = append(sample, size[i])
		}
		typical = max(typical, plane.Quantile(sample, 0.5))
	}
	return typical
}

// trace finds the path with the most evidence by dynamic programming, and
// erases that evidence.
func trace(evidence *plane.Plane) *edge {
	var (
		total [gridH]float32
		from  [gridW][gridH]uint8
	)
	costs := [2*maxSlope + 1]float32{4 * slopeCost, slopeCost, 0, slopeCost, 4 * slopeCost}
	for x := range gridW {
		before := total
		for y := range gridH {
			best, source := before[y], y
			for k := max(y-maxSlope, 0); k <= min(y+maxSlope, gridH-1); k++ {
				if v := before[k] - costs[k-y+maxSlope]; v > best {
					best, source = v, k
				}
			}
			total[y], from[x][y] = best+evidence.Pix[y*gridW+x], uint8(source)
		}
	}
	e := new(edge)
	y := slices.Index(total[:], slices.Max(total[:]))
	for x := gridW - 1; x >= 0; x-- {
		e.rows[x], e.evidence[x] = float32(y), evidence.Pix[y*gridW+x]
		for k := y - edgeSpacing; k <= y+edgeSpacing; k++ {
			evidence.Row(k)[x] = 0
		}
		y = int(from[x][y])
	}
	e.strength = plane.Mean(e.evidence[:])
	return e
}

// refine moves the edge to the centre of its slope, between rows.
func (e *edge) refine(slope *plane.Plane) {
	for x, row := range e.rows {
		weight := func(dy int) float32 { return max(0, plane.Mul(e.sign, slope.Row(int(row) + dy)[x])) }
		e.rows[x] += (weight(1) - weight(-1)) / (weight(-1) + weight(0) + weight(1) + 1e-6)
	}
	e.level = plane.Quantile(e.rows[:], 0.5)
}

// bridged returns the rows of a range of columns. Where the edge hardly shows,
// its path follows veins or noise, so the line through its clear neighbours
// takes over. That also carries it on where it leaves the frame.
func (e *edge) bridged(from, to int) []float32 {
	rows := slices.Clone(e.rows[from:to])
	if e.sign == 0 {
		return rows
	}
	clarity := (&plane.Plane{W: len(rows), H: 1, Pix: e.evidence[from:to]}).Blur(1.5, 0).Pix
	for x := range rows {
		// Weighted least squares of row against distance d.
		var n, sumD, sumDD, sumRow, sumDRow float32
		for k, c := range clarity {
			d, row := float32(k-x), e.rows[from+k]-e.level
			near, sure := 1/(1+plane.Mul(d, d)/100), plane.Mul(c, c)+1e-3
			weight := plane.Mul(plane.Mul(near, sure), plane.Mul(near, plane.Mul(sure, sure)))
			n += weight
			sumD += plane.Mul(weight, d)
			sumDD += plane.Mul(weight, plane.Mul(d, d)+4) // 4 damps the slope of a short run
			sumRow += plane.Mul(weight, row)
			sumDRow += plane.Mul(weight, plane.Mul(d, row))
		}
		line := (plane.Mul(sumDD, sumRow) - plane.Mul(sumD, sumDRow)) / (plane.Mul(n, sumDD) - plane.Mul(sumD, sumD))
		rows[x] = plane.Lerp(e.level+line, rows[x], plane.Clamp(plane.Mul(clarity[x]-0.2, 4), 0, 1))
	}
	return rows
}
