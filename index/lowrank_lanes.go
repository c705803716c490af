package index

import (
	"sync"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

const (
	// The kernels score so many sketches at once, each in a lane of 32 bits.
	lanes   = 16
	lineLen = 2 * lanes
	// A term is an enrolled vector with a pair of the probe's.
	maxTerms  = maxRank * maxRank / 2
	maxSketch = maxRank * (cirf.Height + cirf.Width)
)

// laneScratch is too large to zero on the stack at every call.
type laneScratch struct {
	lines   [lanes * maxSketch]int16
	columns [maxTerms * rowShifts * lineLen]int16
	rows    [maxTerms * colShifts * lineLen]int16
	padded  [lanes * maxSketch]int16
	scores  [lanes]int32
}

// At this size Go aligns them to a page.
var laneScratches = sync.Pool{New: func() any { return new(laneScratch) }}

func (sc *lowRankScanner) scanLanes(scores []int32, sketches []int16) {
	w, group := laneScratches.Get().(*laneScratch), lanes*sc.sketchLen()
	for ; len(scores) >= lanes; scores, sketches = scores[lanes:], sketches[group:] {
		ahead := sketches
		if len(sketches) >= 2*group {
			ahead = sketches[group:]
		}
		sc.scoreLanes(w, &scores[0], sketches, ahead)
	}
	if len(scores) > 0 {
		copy(w.padded[:], sketches)
		sc.scoreLanes(w, &w.scores[0], w.padded[:], w.padded[:])
		copy(scores, w.scores[:])
		clear(w.padded[:len(sketches)])
	}
	clear(w.lines[:group])
	laneScratches.Put(w)
}

func (sc *lowRankScanner) scoreLanes(w *laneScratch, scores *int32, sketches, ahead []int16) {
	asm.Interleave(&w.lines[0], &sketches[0], 2*sc.sketchLen(), sc.sketchLen())
	terms := 0
	for i := range sc.rank {
		column, row := lanes*i*cirf.Height, lanes*(sc.rank*cirf.Height+i*cirf.Width)
		for j := 0; j < sc.rank; j, terms = j+2, terms+1 {
			asm.Project32(&w.columns[terms*rowShifts*lineLen], &w.lines[column], &sc.columns.matrix[sc.columns.at(j, 0, 0)], &ahead[column])
			asm.Project64(&w.rows[terms*colShifts*lineLen], &w.lines[row], &sc.rows.matrix[sc.rows.at(j, 0, 0)], &ahead[row])
		}
	}
	asm.PeakOfProduct(scores, &w.columns[0], &w.rows[0], terms)
}
