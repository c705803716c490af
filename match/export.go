package match

import (
	"context"
	"errors"
	"io"
	"slices"
)

// Export writes the gallery as it is at the start of the call, sealed. It needs
// no key. Searches and enrolments go on meanwhile, but a write that removes
// records waits for it to end, and holds up the writes behind it.
func (e *Engine) Export(ctx context.Context, w io.Writer) error {
	v, err := e.beginRead(nil)
	if err != nil {
		return err
	}
	defer v.done()
	x, written := NewExportWriter(w, v.thresholds), 0
	for at := range v.places() {
		if err := ctx.Err(); err != nil {
			return err
		}
		s, err := e.subjectAt(ctx, v.view, at)
		if err != nil {
			return err
		}
		if err := x.Write(s); err != nil {
			return err
		}
		if written++; written%bulkSize == 0 {
			e.release()
		}
	}
	return x.Close()
}

// Import enrols the subjects of an export with the gallery's key, settings and
// extractor. A new gallery takes those from it, and its thresholds too.
//
// It works in batches, and returns how many subjects it added, with an error
// too. It skips those that it has already, so it can be run again; the same ID
// with other records gives [ErrDuplicate].
func (e *Engine) Import(ctx context.Context, r io.Reader) (added int, err error) {
	x, err := NewExportReader(r)
	if err != nil {
		return 0, err
	}
	for more := true; more; {
		var batch []*Subject
		for more && len(batch) < bulkSize {
			s, err := x.Read()
			if more = !errors.Is(err, io.EOF); err == nil {
				batch = append(batch, s)
			} else if more {
				return added, err
			}
		}
		err := e.write(ctx, func() error {
			p := e.view.profile
			if !p.bound() {
				p.thresholds = x.Thresholds()
			}
			batch = slices.DeleteFunc(batch, e.holds)
			return e.put(ctx, p, batch, false)
		})
		if err != nil {
			return added, err
		}
		added += len(batch)
	}
	return added, nil
}

// holds reports to the writer whether it has these very records: nonces never repeat.
func (e *Engine) holds(s *Subject) bool {
	at, ok := e.places[s.ID]
	return ok && slices.EqualFunc(e.view.segments[at.segment].columns, sortedRecords(s), func(c column, r Record) bool {
		return c.nonces[at.row] == r.Nonce
	})
}
