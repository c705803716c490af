package match

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
)

// exportBatch is how many subjects an export reads before it writes them out.
const exportBatch = 256

// Export writes, sealed, the subjects that are enrolled at the start of the
// call. It needs no key, and holds up no search or write however slow w is.
//
// A subject that is replaced meanwhile comes whole, old or new, and one that is
// deleted may be left out. A rotation or a new index makes it fail. For a copy
// of one moment, use [Engine.Backup].
func (e *Engine) Export(ctx context.Context, w io.Writer) error {
	start, err := e.beginRead(nil)
	if err != nil {
		return err
	}
	ids := start.idsAt(slices.Collect(start.places()))
	start.done()
	x := NewExportWriter(w, ExportHeader{Thresholds: start.thresholds})
	batches := 0
	for batch := range slices.Chunk(ids, exportBatch) {
		if batches++; batches%(bulkSize/exportBatch) == 0 {
			e.release()
		}
		subjects, err := e.stillEnrolled(ctx, batch, &start.profile)
		for i := 0; i < len(subjects) && err == nil; i++ {
			err = x.Write(subjects[i])
		}
		if err != nil {
			return err
		}
	}
	return x.Close()
}

func (e *Engine) stillEnrolled(ctx context.Context, ids []string, p *profile) (subjects []*Subject, err error) {
	for _, id := range ids {
		s, err := e.Subject(ctx, id)
		if errors.Is(err, ErrUnknownID) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if err := p.admit(s.KeyID, s.Settings, s.Extractor); err != nil {
			return nil, fmt.Errorf("the gallery was rekeyed during the export; run it again: %w", err)
		}
		subjects = append(subjects, s)
	}
	return subjects, ctx.Err()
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
			if !p.bound() && p.thresholds == nil {
				p.thresholds = x.Header().Thresholds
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
