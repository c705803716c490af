package match

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// entry is a subject with an index score or a merit. Higher is better.
type entry struct {
	score int64
	at    place
}

// compare orders entries best first, and ties by ID.
func (v *view) compare(a, b entry) int {
	if a.score != b.score {
		return cmp.Compare(b.score, a.score)
	}
	return cmp.Compare(v.id(a.at), v.id(b.at))
}

// moveBest puts the best k entries first, in no order, and in linear time. It
// may put up to slack more with them, to save breaking ties, and returns how many.
func (v *view) moveBest(entries []entry, k, slack int) int {
	if k >= len(entries) || k == 0 {
		return min(k, len(entries))
	}
	least, greatest := entries[0].score, entries[0].score
	for _, e := range entries {
		least, greatest = min(least, e.score), max(greatest, e.score)
	}
	if least == greatest || len(entries) < 32 {
		slices.SortFunc(entries, v.compare)
		return k
	}
	const binBits = 10
	var counts [1 << binBits]int32
	shift := max(bits.Len64(uint64(greatest-least))-binBits, 0)
	for _, e := range entries {
		counts[(e.score-least)>>shift&(1<<binBits-1)]++
	}
	bin, kept := len(counts), 0
	for kept < k {
		bin--
		kept += int(counts[bin])
	}
	moveAtLeast(entries, least+int64(bin)<<shift)
	if kept <= k+slack {
		return kept
	}
	sure := moveAtLeast(entries[:kept], least+int64(bin+1)<<shift)
	return sure + v.moveBest(entries[sure:kept], k-sure, slack)
}

// moveAtLeast puts the entries that reach a score first, with no branch to mispredict.
func moveAtLeast(entries []entry, score int64) (n int) {
	for i, e := range entries {
		entries[i], entries[n] = entries[n], e
		n += int(uint64(score-1-e.score) >> 63)
	}
	return n
}

// collector keeps the best entries that the workers offer.
type collector struct {
	view *view
	keep int
	// cutoff is a score that at least keep entries reach. Workers offer nothing lower.
	cutoff atomic.Int64

	mu      sync.Mutex
	entries []entry
}

var collectors = sync.Pool{New: func() any { return new(collector) }}

func newCollector(v *view, keep int) *collector {
	c := collectors.Get().(*collector)
	c.view, c.keep, c.entries = v, min(keep, v.subjects), c.entries[:0]
	c.cutoff.Store(math.MinInt64)
	return c
}

// release ends the use of c, and of what best returned.
func (c *collector) release() {
	c.view = nil
	collectors.Put(c)
}

func (c *collector) offer(entries []entry) {
	if len(entries) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries = append(c.entries, entries...); len(c.entries)-c.keep < c.keep {
		return
	}
	c.entries = c.entries[:c.view.moveBest(c.entries, c.keep, c.keep/4)]
	least := int64(math.MaxInt64)
	for _, e := range c.entries {
		least = min(least, e.score)
	}
	c.cutoff.Store(least)
}

// best returns the entries kept, in no order.
func (c *collector) best() []entry { return c.entries[:c.view.moveBest(c.entries, c.keep, 0)] }
