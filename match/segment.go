package match

import (
	"math/bits"

	"github.com/cirfmatch/cirfmatch/internal/offheap"
	"github.com/cirfmatch/cirfmatch/store"
)

const (
	minSegmentRows = 16
	hugePage       = 2 << 20
)

// fullSegmentRows is as many as put the sketches on one huge page, and the
// templates on a whole number of them.
func fullSegmentRows(s Settings) int {
	return hugePage / 2 / Sketches.len(s) &^ (hugePage/2/Templates.len(s) - 1)
}

// segment holds subjects that have the same fingers: a row for each subject and
// a column for each finger, so that a scan reads one array from end to end.
//
// The struct is copied into each view. The arrays are shared between views, and
// a row is written only while no view in use has it live.
type segment struct {
	shape    int // index in view.shapes
	unlocked bool
	ids      []string
	columns  []column

	live  bitmap // copied before it is changed
	count int    // of live rows
}

type column struct {
	nonces [][16]byte
	labels []Label
	refs   []store.Ref // nil with no disk
	// arrays[Templates] is empty while the templates are sealed on disk.
	arrays [partCount]array
}

// array is records of one length, end to end, outside the Go heap.
type array struct {
	block  *offheap.Block
	data   []int16
	stride int
}

func newArray(rows, stride int, unlocked bool) (array, error) {
	alloc := offheap.Alloc
	if unlocked {
		alloc = offheap.AllocSecret
	}
	size := 2 * rows * stride
	if size > hugePage*7/8 {
		size = max(size, hugePage)
	}
	block, err := alloc(size)
	if err != nil {
		return array{}, err
	}
	return array{block, block.Int16s(), stride}, nil
}

// rows returns the records from..to-1, or nil from an empty array.
func (a *array) rows(from, to int) []int16 { return a.data[from*a.stride : to*a.stride] }

func (a *array) row(i int) []int16 { return a.rows(i, i+1) }

// allocate gives the columns new arrays. On an error the segment has none.
func (s *segment) allocate(settings Settings, onDisk bool) (err error) {
	for c := range s.columns {
		s.columns[c].arrays = [partCount]array{}
	}
	for c := range s.columns {
		for part := range partCount {
			if part == Templates && onDisk && !s.unlocked {
				continue
			}
			if s.columns[c].arrays[part], err = newArray(len(s.ids), part.len(settings), s.unlocked); err != nil {
				s.free()
				return err
			}
		}
	}
	return nil
}

func (s *segment) free() {
	for c := range s.columns {
		for _, a := range s.columns[c].arrays {
			a.block.Free()
		}
	}
}

func (s *segment) wipe(row int) {
	s.ids[row] = ""
	for c := range s.columns {
		col := &s.columns[c]
		col.nonces[row], col.labels[row] = [16]byte{}, Label{}
		for part := range col.arrays {
			clear(col.arrays[part].row(row))
		}
	}
}

// run is the rows from..to-1.
type run struct{ from, to int }

// runs appends to dst the live rows in from..to-1 whose IDs pass where, which may be nil.
func (s *segment) runs(dst []run, from, to int, where func(string) bool) []run {
	for from = s.live.next(from, to, true); from < to; from = s.live.next(from, to, true) {
		end := s.live.next(from, to, false)
		if where == nil {
			dst, from = append(dst, run{from, end}), end
		}
		for ; from < end; from++ {
			if where(s.ids[from]) {
				dst = extend(dst, from)
			}
		}
	}
	return dst
}

// extend adds a row to a list of runs.
func extend(runs []run, row int) []run {
	if n := len(runs); n > 0 && runs[n-1].to == row {
		runs[n-1].to++
		return runs
	}
	return append(runs, run{row, row + 1})
}

func countRows(runs []run) (n int) {
	for _, r := range runs {
		n += r.to - r.from
	}
	return n
}

type bitmap []uint64

func newBitmap(size int) bitmap { return make(bitmap, (size+63)/64) }

func (b bitmap) has(i int) bool { return b[i/64]>>(i%64)&1 == 1 }
func (b bitmap) flip(i int)     { b[i/64] ^= 1 << (i % 64) }

// next returns the first bit in from..to-1 that has the value, or to.
func (b bitmap) next(from, to int, value bool) int {
	for ; from < to; from = from | 63 + 1 {
		word := b[from/64]
		if !value {
			word = ^word
		}
		if word >>= from % 64; word != 0 {
			return min(from+bits.TrailingZeros64(word), to)
		}
	}
	return to
}
