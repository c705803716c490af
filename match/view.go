package match

import (
	"iter"
	"sort"
)

// view is the gallery at one moment. It never changes: a write publishes a new
// one, so a search takes no lock and sees each write whole or not at all.
type view struct {
	profile
	// Unlocking sets these two. Until it ends, some segments are still sealed.
	seed   [16]byte
	source TokenSource

	shapes            [][]string // each segment's finger names, sorted
	segments          []segment
	subjects, records int
}

// place is where a subject is, in any view up to the next rotation.
type place struct{ segment, row int32 }

func (v *view) id(at place) string { return v.segments[at.segment].ids[at.row] }

func (v *view) session() Session { return Session{v.key, v.settings, v.seed} }

func (v *view) mode() Mode {
	if v.source == nil {
		return Sealed
	}
	return Unlocked
}

func (v *view) places() iter.Seq[place] {
	return func(yield func(place) bool) {
		for i := range v.segments {
			s := &v.segments[i]
			for row := range s.ids {
				if s.live.has(row) && !yield(place{int32(i), int32(row)}) {
					return
				}
			}
		}
	}
}

func (v *view) free() {
	for i := range v.segments {
		v.segments[i].free()
	}
}

// blocks cuts segments into pieces of at most size rows, for a pool to number.
type blocks struct {
	size    int
	lengths []int // of each segment
	ends    []int // ends[i] counts the blocks of segments 0..i
}

func newBlocks(size int, lengths []int) *blocks {
	b := &blocks{size, lengths, make([]int, len(lengths))}
	total := 0
	for i, n := range lengths {
		total += (n + size - 1) / size
		b.ends[i] = total
	}
	return b
}

func (v *view) blocks(size int) *blocks {
	lengths := make([]int, len(v.segments))
	for i := range v.segments {
		if v.segments[i].count > 0 {
			lengths[i] = len(v.segments[i].ids)
		}
	}
	return newBlocks(size, lengths)
}

func (b *blocks) count() int {
	if len(b.ends) == 0 {
		return 0
	}
	return b.ends[len(b.ends)-1]
}

func (b *blocks) at(block int) (segment, from, to int) {
	segment = sort.SearchInts(b.ends, block+1)
	if segment > 0 {
		block -= b.ends[segment-1]
	}
	return segment, block * b.size, min((block+1)*b.size, b.lengths[segment])
}
