package finger

import (
	"slices"

	"github.com/cirfmatch/cirfmatch/vein/internal/plane"
)

// Edges are sought on a grid of one size, with the finger along its rows.
const (
	gridW = 80
	gridH = 128

	certain      = 1 << 12      // the most evidence that a cell can hold
	slopeCost    = certain / 25 // per squared row of a step, which is at most two rows
	edgesPerSign = 4
	edgeSpacing  = 4 // rows around an edge that the next may not use
)

// An evidenceGrid tells, column by column, how much each cell looks like an edge.
type evidenceGrid [gridW][gridH]int32

// An edge is a path from the left of the grid to the right.
type edge struct {
	rows     [gridW]float32
	evidence [gridW]float32 // in [0, 1)
	strength float32        // the mean evidence
	level    float32        // the median row
	sign     float32        // 1 if brighter below, -1 if darker below, 0 if that changes along the way
	hidden   bool           // the frame's border
}

// border returns the edge that stands in for one outside the frame.
func border(row, strength float32) *edge {
	e := &edge{hidden: true, strength: strength, level: row}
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

// wander is how far the edge strays from a smooth curve where it shows, in
// rows. A vein does so much more than the side of a finger.
func (e *edge) wander() float32 {
	line := &plane.Plane{W: gridW, H: 1, Pix: e.rows[:]}
	rough := line.Plus(-1, line.Blur(5, 0))
	rough = rough.Plus(-1, rough.Blur(5, 0))
	var sum float32
	for x, off := range rough.Pix {
		sum += plane.Mul(plane.Abs(off), e.evidence[x])
	}
	return sum / plane.Mul(plane.Mean(e.evidence[:]), gridW)
}

// findEdges returns the edges in a grid of log brightness that are stronger than doubt.
func findEdges(grid *plane.Plane, doubt float32) []*edge {
	slope := grid.FilterY(-1, 0, 1)
	// The flank of a vein and the glow inside a finger's edge are wide slopes.
	// Only what stands above its surroundings counts.
	wide := slope.Blur(0, 6)
	unit := plane.Mul(typicalSlope(slope), 3)
	var edges []*edge
	for _, sign := range []float32{1, -1, 0} {
		evidence := new(evidenceGrid)
		for i, v := range slope.Pix {
			if sharp := rise(sign, v) - plane.Mul(plane.Abs(wide.Pix[i]), 0.9); sharp > 0 {
				evidence[i%gridW][i/gridW] = int32(plane.Mul(sharp/(sharp+unit), certain))
			}
		}
		for range edgesPerSign {
			e := trace(evidence)
			if e.strength <= doubt {
				break
			}
			e.sign = sign
			e.refine(slope)
			e.discount(doubt)
			switch twin := slices.IndexFunc(edges, e.overlaps); {
			case e.strength <= doubt:
			case sign != 0 || twin < 0:
				edges = append(edges, e)
			case e.strength > edges[twin].strength:
				edges[twin] = e
			}
		}
	}
	return edges
}

// discount weakens an edge that looks like part of a rig or like a vein.
func (e *edge) discount(doubt float32) {
	if e.straight() {
		e.strength = plane.Lerp(doubt, e.strength, 0.25)
	}
	e.strength -= plane.Mul(max(0, e.wander()-0.35), 0.35)
	if e.sign == 0 {
		e.strength -= 0.08 // both flanks of a vein count for it
	}
}

// rise is the slope in the direction of a sign, or its size for sign 0.
func rise(sign, slope float32) float32 {
	if sign == 0 {
		return plane.Abs(slope)
	}
	return plane.Mul(sign, slope)
}

// overlaps reports whether two edges share a third of their way.
func (e *edge) overlaps(other *edge) bool {
	shared := 0
	for x, row := range e.rows {
		if plane.Abs(row-other.rows[x]) < 1.5 {
			shared++
		}
	}
	return shared > gridW/3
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
func trace(evidence *evidenceGrid) *edge {
	const pad = 2
	var total [gridW + 1][gridH + 2*pad]int32 // of the best path that ends before a column
	for x := range gridW {
		before, after := &total[x], &total[x+1]
		for y, here := range &evidence[x] {
			near, far := max(before[y+1], before[y+3]), max(before[y], before[y+4])
			after[y+pad] = here + max(before[y+pad], near-slopeCost, far-4*slopeCost)
		}
	}
	e := new(edge)
	last := total[gridW][pad : pad+gridH]
	y := slices.Index(last, slices.Max(last))
	for x := gridW - 1; x >= 0; x-- {
		e.rows[x], e.evidence[x] = float32(y), plane.Mul(float32(evidence[x][y]), 1.0/certain)
		reached := total[x+1][y+pad] - evidence[x][y]
		clear(evidence[x][max(y-edgeSpacing, 0):min(y+edgeSpacing+1, gridH)])
		for _, step := range []int{0, -1, 1, -2, 2} {
			if from := y + step; from >= 0 && from < gridH && total[x][from+pad]-int32(step*step)*slopeCost == reached {
				y = from
				break
			}
		}
	}
	e.strength = plane.Mean(e.evidence[:])
	return e
}

// refine moves the edge to the centre of its slope, between rows.
func (e *edge) refine(slope *plane.Plane) {
	for x, row := range e.rows {
		weight := func(dy int) float32 { return max(0, rise(e.sign, slope.Row(int(row) + dy)[x])) }
		e.rows[x] += (weight(1) - weight(-1)) / (weight(-1) + weight(0) + weight(1) + 1e-6)
	}
	e.level = plane.Quantile(e.rows[:], 0.5)
}

// bridged returns the rows of a range of columns. Where the edge hardly shows,
// its path follows veins or noise, so the line through its clear neighbours
// takes over. That also carries it on where it leaves the frame.
func (e *edge) bridged(from, to int) []float32 {
	rows := slices.Clone(e.rows[from:to])
	if e.hidden {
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
