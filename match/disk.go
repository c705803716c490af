package match

import (
	"context"
	"errors"
	"fmt"

	"github.com/cirfmatch/cirfmatch/internal/words"
	"github.com/cirfmatch/cirfmatch/store"
)

// Open opens the gallery in a folder, sealed. It reads the sketches into memory
// and leaves the templates mapped on disk. Once a write returns, it survives a
// crash or a loss of power.
func Open(ctx context.Context, dir string, opts ...Option) (*Engine, error) {
	disk, err := store.Open(dir, configure(opts).access)
	if err != nil {
		return nil, err
	}
	e := New(opts...)
	e.disk = disk
	if err := e.load(ctx); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Engine) load(ctx context.Context) error {
	p, err := readProfile(e.disk.Meta())
	if err != nil {
		return err
	}
	d := newDraft(&view{profile: p}, true)
	subjects, _ := e.disk.Count()
	d.added = make([]place, 0, subjects)
	directory := startDirectory(subjects)
	var records []Record
	err = e.disk.Load(ctx, func(stored store.Subject, refs []store.Ref) error {
		records = records[:0]
		for _, r := range stored.Records {
			records = append(records, Record{Finger: r.Finger, Nonce: r.Nonce})
		}
		s, row, err := d.add(stored.ID, records)
		if err != nil {
			return err
		}
		directory.add(stored.ID, d.added[len(d.added)-1])
		for c, r := range stored.Records {
			words.Decode(s.columns[c].arrays[Sketches].row(row), r.Sketch)
			s.columns[c].refs[row] = refs[c]
		}
		return nil
	})
	places := directory.finish()
	if err != nil {
		d.free()
		return err
	}
	e.view, e.places = d.finished(), places
	return nil
}

// toStore sorts each subject's records by finger, which load relies on.
func toStore(subjects []*Subject) []store.Subject {
	stored := make([]store.Subject, len(subjects))
	for i, s := range subjects {
		stored[i] = store.Subject{ID: s.ID, Records: make([]store.Record, len(s.Records))}
		for c, r := range sortedRecords(s) {
			stored[i].Records[c] = store.Record{Finger: r.Finger, Nonce: r.Nonce, Template: words.Encode(r.Template), Sketch: words.Encode(r.Sketch)}
		}
	}
	return stored
}

// readStored copies a sealed template or sketch from the disk.
func (e *Engine) readStored(dst []int16, s *segment, column, row int, part Part) (err error) {
	if ref := s.columns[column].refs[row]; part == Templates {
		err = e.disk.ReadTemplate(ref, words.Memory(dst))
	} else {
		err = e.disk.ReadSketch(ref, words.Memory(dst))
	}
	if err != nil {
		return fmt.Errorf("subject %q: %w", s.ids[row], err)
	}
	words.Settle(dst)
	return nil
}

// prefetch announces the stored templates that are scattered. Longer runs are
// left to the system's own read-ahead.
func (e *Engine) prefetch(w *scratch, col *column, runs []run) {
	const longRun = 8
	w.refs = w.refs[:0]
	for _, r := range runs {
		if r.to-r.from < longRun {
			w.refs = append(w.refs, col.refs[r.from:r.to]...)
		}
	}
	e.disk.Prefetch(w.refs)
}

// erase overwrites on disk what the last write removed. No reader may still have it.
func (e *Engine) erase() error {
	if e.disk == nil {
		return nil
	}
	if err := e.disk.Erase(); err != nil {
		return fmt.Errorf("the change is stored, but the old records are not erased until the gallery is next opened for writing: %w", err)
	}
	return nil
}

// release drops the mapped templates from the resident set, after a bulk read.
func (e *Engine) release() {
	if e.disk != nil {
		e.disk.Release()
	}
}

// Backup copies the gallery into a new or empty folder. Searches go on
// meanwhile, and writes wait. An engine with no disk has [Engine.Export].
func (e *Engine) Backup(ctx context.Context, dir string) error {
	if e.disk == nil {
		return fmt.Errorf("%w: the engine has no gallery on disk to back up; export it instead", ErrInvalid)
	}
	return e.write(ctx, func() error { return e.disk.Backup(ctx, dir) })
}
