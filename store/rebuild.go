package store

import (
	"bytes"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/cirfmatch/cirfmatch/store/internal/disk"
)

// eachLabel visits the slots of the sketch file, as long as it is. The label
// is nil for a slot that is neither sound nor wiped. Wiped slots are skipped.
func (g *generation) eachLabel(ctx context.Context, visit func(slot uint32, l label)) error {
	if g.sketches.File == nil {
		return nil
	}
	size, err := g.sketches.Size()
	if err != nil {
		return err
	}
	g.sketches.Map(size)
	defer g.release()
	l, wiped := make(label, labelSize), make([]byte, labelSize)
	for slot := uint32(0); slot < maxSlots && g.sketches.offset(slot)+labelSize <= size; slot++ {
		if slot%releaseEvery == 0 {
			g.release()
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		switch err := g.sketches.read(l, slot, 0); {
		case err == nil && l.sound(g.identity):
			visit(slot, l)
		case err != nil || !bytes.Equal(l, wiped):
			visit(slot, nil)
		}
	}
	return nil
}

// checkOutdated reports as damage a label that no interrupted commit can have
// written: the catalogue and the head are both older than the slots.
func (g *generation) checkOutdated(ctx context.Context, s state, clean bool) error {
	var newest uint64
	err := g.eachLabel(ctx, func(_ uint32, l label) {
		if l != nil {
			newest = max(newest, l.sequence())
		}
	})
	if err == nil && (newest > s.Sequence+1 || clean && newest > s.Sequence) {
		return damagef("%s ends at commit %d, but %s holds a record of commit %d", catalogueName, s.Sequence, g.sketches.name, newest)
	}
	return err
}

// ownsSlots reports whether the folder's slots bear the identity of s.
func ownsSlots(ctx context.Context, dir disk.Dir, s state) (owns bool) {
	g, err := openGeneration(dir, s, os.O_RDONLY)
	if err != nil {
		return false
	}
	err = g.eachLabel(ctx, func(_ uint32, l label) { owns = owns || l != nil })
	return errors.Join(err, g.close()) == nil && owns
}

// version is what the labels say of a subject at one commit.
type version struct {
	entry
	sequence uint64
	found    int // records
}

// scanLabels does the work of scanCatalogue from the labels. Of each subject
// it takes the last version that has a sound label, whole or not.
func (s *survey) scanLabels(ctx context.Context, visit func(*entry) error) error {
	// With both copies of the head sound, no later commit was acknowledged.
	exact := s.head.copies == 2 && s.head.state.Identity == s.state.Identity && !s.outdated
	var versions []*version
	byID := make(map[idHash]*version)
	unsound := make(map[uint32]bool)
	err := s.slots.eachLabel(ctx, func(slot uint32, l label) {
		if l == nil {
			unsound[slot] = true
			return
		}
		if exact && l.sequence() > s.state.Sequence {
			return
		}
		v := byID[hashID(l.id())]
		if v == nil {
			v = &version{entry: entry{id: bytes.Clone(l.id())}}
			byID[hashID(v.id)], versions = v, append(versions, v)
		}
		v.take(slot, l)
	})
	if err != nil {
		return err
	}
	// What is left of the catalogue can still name subjects whose labels are gone.
	_, err = scanCatalogue(s.dir, func(e *entry) error {
		v := byID[hashID(e.id)]
		for _, r := range e.records {
			if s.catalogueCurrent && (v == nil || unsound[r.slot]) {
				s.report.Damaged = append(s.report.Damaged, Damage{string(e.id), string(r.finger), "the label is lost"})
				delete(unsound, r.slot)
				if v != nil {
					v.records = nil
				}
			}
		}
		return ctx.Err()
	})
	if err != nil && !errors.Is(err, ErrDamaged) {
		return err
	}
	for _, v := range versions {
		switch {
		case v.records == nil: // reported above
		case v.found < len(v.records):
			s.report.Damaged = append(s.report.Damaged, Damage{ID: string(v.id), Cause: "the labels of some of its records are lost"})
		default:
			if err := visit(&v.entry); err != nil {
				return err
			}
		}
	}
	s.noteUnknown(len(unsound))
	return nil
}

// take adds a record to v, or starts v again if the record is of a later commit.
func (v *version) take(slot uint32, l label) {
	if l.sequence() > v.sequence {
		v.sequence, v.found = l.sequence(), 0
		v.records = slices.Repeat([]entryRecord{{slot: maxSlots}}, l.count())
	}
	if l.sequence() == v.sequence && l.count() == len(v.records) && v.records[l.index()].slot == maxSlots {
		v.records[l.index()] = entryRecord{slot, l.sum(), bytes.Clone(l.finger())}
		v.found++
	}
}

// noteUnknown says what the labels could not tell.
func (s *survey) noteUnknown(unsound int) {
	if unsound > 0 {
		s.notef("%d slots of %s have no sound label, and their subjects cannot be named", unsound, s.slots.sketches.name)
	}
	if want := int(s.state.Totals.Subjects); s.report.Subjects != want {
		s.notef("the labels give %d sound subjects, where commit %d had %d", s.report.Subjects, s.state.Sequence, want)
	}
	if s.outdated || !s.head.clean(s.state) {
		s.notef("the gallery was not closed cleanly and %s cannot be trusted: check that the last changes, deletions above all, are in effect", catalogueName)
	}
}
