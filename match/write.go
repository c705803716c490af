package match

import (
	"context"
	"fmt"
	"slices"

	"github.com/cirfmatch/cirfmatch/store"
)

// Enroll adds subjects, all or none. A batch shares its syncs, and so is far
// faster than single calls. An ID that is already enrolled gives [ErrDuplicate].
//
// If the disk fails in the middle of a write, the engine refuses further ones
// until it is opened again. That write is then wholly there or wholly absent.
func (e *Engine) Enroll(ctx context.Context, subjects ...*Subject) error {
	return e.write(ctx, func() error { return e.put(ctx, e.view.profile, subjects, false) })
}

// Replace puts subjects in the place of those with their IDs, all or none, and
// erases the old records. An ID that is not enrolled gives [ErrUnknownID].
func (e *Engine) Replace(ctx context.Context, subjects ...*Subject) error {
	return e.write(ctx, func() error { return e.put(ctx, e.view.profile, subjects, true) })
}

// Delete removes subjects, all or none, and erases their records. An ID that is
// not enrolled gives [ErrUnknownID].
func (e *Engine) Delete(ctx context.Context, ids ...string) error {
	return e.write(ctx, func() error {
		places, err := e.findAll(ids)
		if err != nil {
			return err
		}
		return e.commit(newDraft(e.view, e.disk != nil), store.Batch{Delete: e.view.idsAt(places)}, places)
	})
}

// findAll returns the place of each distinct ID, for the writer.
func (e *Engine) findAll(ids []string) ([]place, error) {
	var places []place
	seen := make(map[place]bool, len(ids))
	for _, id := range ids {
		at, ok := e.find(id)
		if !ok {
			return nil, errUnknown(id)
		}
		if !seen[at] {
			seen[at], places = true, append(places, at)
		}
	}
	return places, nil
}

func (v *view) idsAt(places []place) []string {
	ids := make([]string, len(places))
	for i, at := range places {
		ids[i] = v.id(at)
	}
	return ids
}

// SetThresholds stores the gallery's thresholds for one, two and more fingers
// compared; the last serves any greater number. A new gallery stores them with its
// first subject.
func (e *Engine) SetThresholds(ctx context.Context, thresholds []float64) error {
	return e.write(ctx, func() error {
		if len(thresholds) == 0 {
			return fmt.Errorf("%w: give at least one threshold", ErrInvalid)
		}
		if err := checkThresholds(thresholds); err != nil {
			return err
		}
		d := newDraft(e.view, e.disk != nil)
		d.thresholds = slices.Clone(thresholds)
		if !d.bound() {
			e.publish(d.finished(), nil)
			return nil
		}
		meta, err := d.meta()
		if err != nil {
			return err
		}
		return e.commit(d, store.Batch{Meta: &meta}, nil)
	})
}

// admitAll checks subjects against p, binding it if need be, and returns the
// places of those that they replace.
func (e *Engine) admitAll(p *profile, subjects []*Subject, replace bool) (old []place, err error) {
	seen := make(map[string]bool, len(subjects))
	for _, s := range subjects {
		if err := s.Validate(); err != nil {
			return nil, err
		}
		if !p.bound() {
			p.bind(s)
		}
		if err := p.admit(s.KeyID, s.Settings, s.Extractor); err != nil {
			return nil, fmt.Errorf("subject %q: %w", s.ID, err)
		}
		switch at, enrolled := e.places[s.ID]; {
		case seen[s.ID]:
			return nil, fmt.Errorf("%w: %q is given twice", ErrDuplicate, s.ID)
		case enrolled && !replace:
			return nil, fmt.Errorf("%w: %q is already enrolled; replace or delete it", ErrDuplicate, s.ID)
		case enrolled:
			old = append(old, at)
		case replace:
			return nil, errUnknown(s.ID)
		}
		seen[s.ID] = true
	}
	return old, nil
}

// put enrols or replaces subjects. p is the view's profile, to which the caller
// may have added thresholds if it is not bound.
func (e *Engine) put(ctx context.Context, p profile, subjects []*Subject, replace bool) error {
	old, err := e.admitAll(&p, subjects, replace)
	if err != nil || len(subjects) == 0 {
		return err
	}
	var batch store.Batch
	if e.disk != nil {
		batch.Put = toStore(subjects)
	}
	if !e.view.bound() {
		meta, err := p.meta()
		if err != nil {
			return err
		}
		batch.Meta = &meta
	}
	d := newDraft(e.view, e.disk != nil)
	d.profile = p
	if err = d.put(subjects); err == nil {
		err = e.unlockAdded(ctx, d)
	}
	if err != nil {
		d.abandon()
		return err
	}
	return e.commit(d, batch, old)
}

// commit stores a change, publishes the draft less the old rows, and erases those.
func (e *Engine) commit(d *draft, batch store.Batch, old []place) error {
	if e.disk != nil {
		refs, err := e.disk.Commit(batch)
		if err != nil {
			d.abandon()
			return err
		}
		d.setRefs(refs)
	}
	for _, at := range old {
		d.remove(at)
	}
	e.publish(d.finished(), func() {
		for _, at := range old {
			delete(e.places, d.id(at))
		}
		for _, at := range d.added {
			e.places[d.id(at)] = at
		}
	})
	if len(old) == 0 {
		return nil
	}
	e.drain()
	for _, at := range old {
		d.segments[at.segment].wipe(int(at.row))
	}
	return e.erase()
}
