package match

import (
	"math"
	"math/bits"

	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

// floor returns a score over which are all that, times weight, reach the cutoff.
// It may let through one more.
func (c *collector) floor(weight int64) int64 {
	return max(c.cutoff.Load()/weight, math.MinInt64+1) - 1
}

// offerScores is offerTotals for the start of w.scores. Most of a large gallery
// passes through here, and few scores reach the cutoff, so it compares in SIMD.
func (w *scratch) offerScores(c *collector, segment int, scores []int32, weight int64) {
	if !asm.Enabled() {
		mark(w, scores, c.floor(weight))
	} else {
		// An index score is never the least int32.
		floor := int32(min(max(c.floor(weight), math.MinInt32), math.MaxInt32))
		asm.Above(&w.reaching[0], &w.scores[0], (len(scores)+63)&^63, &floor)
	}
	offerMarked(w, c, segment, scores, weight)
}

// offerTotals offers the rows of w.runs whose total, times weight, reaches the cutoff.
func (w *scratch) offerTotals(c *collector, segment int, totals []int64, weight int64) {
	mark(w, totals, c.floor(weight))
	offerMarked(w, c, segment, totals, weight)
}

func mark[T int32 | int64](w *scratch, scores []T, floor int64) {
	clear(w.reaching[:])
	for i, score := range scores {
		if int64(score) > floor {
			bitmap(w.reaching[:]).flip(i)
		}
	}
}

func offerMarked[T int32 | int64](w *scratch, c *collector, segment int, scores []T, weight int64) {
	passed, runs, before := w.passed[:0], w.runs, 0 // before counts the rows of earlier runs
	for start := 0; start < len(scores); start += 64 {
		word := w.reaching[start/64] & (1<<min(len(scores)-start, 64) - 1)
		for ; word != 0; word &= word - 1 {
			i := start + bits.TrailingZeros64(word)
			for ; i-before >= runs[0].to-runs[0].from; runs = runs[1:] {
				before += runs[0].to - runs[0].from
			}
			passed = append(passed, entry{int64(scores[i]) * weight, place{int32(segment), int32(runs[0].from + i - before)}})
		}
	}
	w.passed = passed
	c.offer(passed)
}
