package match

import (
	"context"
	"fmt"
	"slices"

	"github.com/cirfmatch/cirfmatch/ntt"
	"github.com/cirfmatch/cirfmatch/store"
)

// Info describes an engine at one moment.
type Info struct {
	// KeyID, Settings and Extractor are zero until the first enrolment.
	KeyID     KeyID
	Settings  Settings
	Extractor string
	// Thresholds is for one, two and more fingers compared, and nil if none are known.
	Thresholds []float64

	Subjects, Records int
	Mode              Mode
	Kernel            string
	Workers           int

	// These are zero for an engine with no disk.
	DiskBytes     int64
	FormatVersion int
}

// Info describes the engine. After Close it is zero.
func (e *Engine) Info() Info {
	v, err := e.beginRead(nil)
	if err != nil {
		return Info{}
	}
	defer v.done()
	info := Info{
		KeyID: v.key, Settings: v.settings, Extractor: v.extractor, Thresholds: slices.Clone(v.thresholds),
		Subjects: v.subjects, Records: v.records, Mode: v.mode(), Kernel: ntt.Kernel(), Workers: e.pool.Workers(),
	}
	if e.disk != nil {
		info.FormatVersion = store.Version
		info.DiskBytes, _ = e.disk.Size() // zero if the folder cannot be read
	}
	return info
}

// Contains reports whether an ID is enrolled.
func (e *Engine) Contains(id string) bool {
	e.mu.RLock()
	defer e.mu.RUnlock()
	_, ok := e.find(id)
	return ok
}

// IDs returns, in the order of their bytes, the first limit IDs that come after
// the given one, or all of them if limit is not positive. Start with "".
func (e *Engine) IDs(after string, limit int) []string {
	v, err := e.beginRead(nil)
	if err != nil {
		return nil
	}
	defer v.done()
	if limit <= 0 || limit > v.subjects {
		limit = v.subjects
	}
	var page []string
	last := "" // of the page, once it has been full
	for at := range v.places() {
		if id := v.id(at); id > after && (last == "" || id < last) {
			if page = append(page, id); len(page) == 2*limit {
				slices.Sort(page)
				page, last = page[:limit], page[limit-1]
			}
		}
	}
	slices.Sort(page)
	return page[:min(limit, len(page))]
}

// Subject returns an enrolled subject as it is stored, sealed, with its records
// in the order of their fingers' names.
func (e *Engine) Subject(ctx context.Context, id string) (*Subject, error) {
	v, at, err := e.beginReadOf(id)
	if err != nil {
		return nil, err
	}
	defer v.done()
	return e.subjectAt(ctx, v.view, at)
}

func (e *Engine) subjectAt(ctx context.Context, v *view, at place) (*Subject, error) {
	s, row := &v.segments[at.segment], int(at.row)
	subject := &Subject{s.ids[row], v.key, v.settings, v.extractor, make([]Record, len(s.columns))}
	for c := range s.columns {
		var parts [partCount][]int16
		for part := range partCount {
			parts[part] = make([]int16, part.len(v.settings))
			if err := e.readSealed(ctx, parts[part], v, s, c, row, part); err != nil {
				return nil, err
			}
		}
		subject.Records[c] = Record{v.shapes[s.shape][c], s.columns[c].nonces[row], parts[Templates], parts[Sketches]}
	}
	return subject, nil
}

func (e *Engine) readSealed(ctx context.Context, dst []int16, v *view, s *segment, c, row int, part Part) error {
	if e.disk != nil {
		return e.readStored(dst, s, c, row, part)
	}
	col := &s.columns[c]
	if !s.unlocked {
		copy(dst, col.arrays[part].row(row))
		return nil
	}
	// The only copy is unlocked, so divide it by its token again.
	err := v.source.Tokens(ctx, &TokenRequest{v.session(), part, []Label{col.labels[row]}}, dst)
	if err == nil {
		err = ntt.Invert(dst, dst)
	}
	if err != nil {
		clear(dst)
		return fmt.Errorf("getting tokens: %w", err)
	}
	ntt.Mul(dst, dst, col.arrays[part].row(row))
	return nil
}
