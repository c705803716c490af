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

// moveBest puts the best k entries first, in no order, and in linear time.
// It returns how many that is.
func (v *view) moveBest(entries []entry, k int) int {
	if k >= len(entries) || k == 0 {
		return min(k, len(entries))
	}
	low, high, kept := boundary(entries, k)
	if len(entries) < 32 || kept == len(entries) && high == low+1 { // few, or all equal
		slices.SortFunc(entries, v.compare)
		return k
	}
	moveAtLeast(entries, low)
	sure := moveAtLeast(entries[:kept], high)
	v.moveBest(entries[sure:kept], k-sure)
	return k
}

// boundary finds, by a histogram, a narrow range low..high-1 that holds the k-th
// best score, and how many entries reach it.
func boundary(entries []entry, k int) (low, high int64, kept int) {
	least, greatest := entries[0].score, entries[0].score
	for _, e := range entries {
		least, greatest = min(least, e.score), max(greatest, e.score)
	}
	const binBits = 10
	var counts [1 << binBits]int32
	shift := max(bits.Len64(uint64(greatest-least))-binBits, 0)
	for _, e := range entries {
		counts[(e.score-least)>>(shift&63)&(1<<binBits-1)]++
	}
	bin := len(counts)
	for kept < k {
		bin--
		kept += int(counts[bin])
	}
	return least + int64(bin)<<shift, least + int64(bin+1)<<shift, kept
}

// moveAtLeast puts the entries that reach a score first.
func moveAtLeast(entries []entry, score int64) (n int) {
	for i, e := range entries {
		entries[i], entries[n] = entries[n], e
		n += reaches(e, score)
	}
	return n
}

// reaches is 1 or 0, with no branch to mispredict.
func reaches(e entry, score int64) int { return int(uint64(score-1-e.score) >> 63) }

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
	cutoff, _, kept := boundary(c.entries, c.keep)
	if kept > c.keep+c.keep/2 { // many ties, which only their IDs can break
		c.entries = c.best()
	}
	n := 0
	for _, e := range c.entries {
		c.entries[n] = e
		n += reaches(e, cutoff)
	}
	c.entries = c.entries[:n]
	c.cutoff.Store(cutoff)
}

// best returns the entries kept, in no order.
func (c *collector) best() []entry { return c.entries[:c.view.moveBest(c.entries, c.keep)] }
