package match

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cirfmatch/cirfmatch/index"
	"github.com/cirfmatch/cirfmatch/store"
)

// bulkSize is how many subjects a pass over the whole gallery holds at once.
const bulkSize = 2048

var errNoRekeyer = fmt.Errorf("%w: rekeying needs a key holder", ErrInvalid)

// Revoke gives subjects new filters, all or none, and erases their old records.
// No distance changes. Old tokens and unlocked copies no longer fit the stored
// records, but a stolen record stays readable with the key: after a leak of the
// key, use [Engine.Rotate].
func (e *Engine) Revoke(ctx context.Context, r Rekeyer, ids ...string) error {
	if r == nil {
		return errNoRekeyer
	}
	return e.write(ctx, func() error {
		places, err := e.findAll(ids)
		if err != nil || len(places) == 0 {
			return err
		}
		v := e.view
		if err := v.admit(r.KeyID(), v.settings, v.extractor); err != nil {
			return err
		}
		subjects, err := e.rekey(ctx, r, places, &v.profile)
		if err != nil {
			return err
		}
		return e.put(ctx, v.profile, subjects, true)
	})
}

// Rotate moves the whole gallery to the key of r, which must hold the old key
// too, and erases the old records. No distance changes.
//
// The gallery is all under one key or all under the other, whenever Rotate is
// stopped; running it again finishes the job. It needs room for a second copy.
// Writes wait, and searches go on if their key holder has both keys. A gallery
// that is already under r's key is left as it is, so check [Engine.Info] before
// destroying a key.
func (e *Engine) Rotate(ctx context.Context, r Rekeyer) error {
	if r == nil {
		return errNoRekeyer
	}
	return e.write(ctx, func() error {
		to := e.view.profile
		to.key = r.KeyID()
		return e.rebuild(ctx, r, to)
	})
}

// Reindex has the key holder make sketches of another kind from the stored
// templates. It is otherwise like [Engine.Rotate]. Subjects enrolled afterwards
// must be protected with the new [Settings].
func (e *Engine) Reindex(ctx context.Context, r Rekeyer, kind index.Kind) error {
	if r == nil {
		return errNoRekeyer
	}
	return e.write(ctx, func() error {
		to := e.view.profile
		if !to.bound() {
			return fmt.Errorf("%w: the gallery will take its index from its first subject", ErrInvalid)
		}
		to.settings.Index = kind
		if err := to.admit(r.KeyID(), to.settings, to.extractor); err != nil {
			return err
		}
		return e.rebuild(ctx, r, to)
	})
}

// rebuild writes every subject anew for another profile, beside the old ones, and switches.
func (e *Engine) rebuild(ctx context.Context, r Rekeyer, to profile) error {
	old := e.view
	if old.bound() && (to.key != old.key || to.settings != old.settings) {
		// An empty request shows a wrong old key, even with no subjects.
		if err := r.Tokens(ctx, &TokenRequest{Session: old.session()}, nil); err != nil {
			return err
		}
		d := newDraft(&view{profile: to}, e.disk != nil)
		if err := e.rewrite(ctx, r, d); err != nil {
			d.free()
			return err
		}
		places := d.directory()
		e.publish(d.finished(), func() { e.places = places })
		e.drain()
		old.free()
	}
	if err := e.erase(); err != nil || old.source == nil {
		return err
	}
	if err := e.unlock(ctx, r, old.seed); err != nil {
		return fmt.Errorf("the gallery is rekeyed, but not unlocked again: %w", err)
	}
	return nil
}

// rewrite fills the draft, and commits it to the disk.
func (e *Engine) rewrite(ctx context.Context, r Rekeyer, d *draft) (err error) {
	var next *store.Rewrite
	if e.disk != nil {
		meta, err := d.meta()
		if err != nil {
			return err
		}
		if next, err = e.disk.Rewrite(meta); err != nil {
			return err
		}
	}
	for places := range slices.Chunk(slices.Collect(e.view.places()), bulkSize) {
		if err = e.rewriteSome(ctx, r, d, next, places); err != nil {
			break
		}
	}
	switch {
	case next == nil:
		return err
	case err != nil:
		return errors.Join(err, next.Abort())
	}
	return next.Commit()
}

func (e *Engine) rewriteSome(ctx context.Context, r Rekeyer, d *draft, next *store.Rewrite, places []place) error {
	defer e.release()
	subjects, err := e.rekey(ctx, r, places, &d.profile)
	if err != nil {
		return err
	}
	if err := d.put(subjects); err != nil || next == nil {
		return err
	}
	refs, err := next.Add(toStore(subjects))
	if err != nil {
		return err
	}
	d.setRefs(refs)
	return nil
}

// rekey returns the writer's subjects under new filters, for a profile.
func (e *Engine) rekey(ctx context.Context, r Rekeyer, places []place, to *profile) ([]*Subject, error) {
	subjects := make([]*Subject, len(places))
	return subjects, e.pool.Run(ctx, len(places), func(_, i int) error {
		old, err := e.subjectAt(ctx, e.view, places[i])
		if err != nil {
			return err
		}
		s, err := r.Rekey(ctx, old, to.settings)
		if err == nil {
			err = checkRekeyed(s, old, to)
		}
		if err != nil {
			return fmt.Errorf("rekeying %q: %w", old.ID, err)
		}
		subjects[i] = s
		return nil
	})
}

func checkRekeyed(s, old *Subject, to *profile) error {
	if err := s.Validate(); err != nil {
		return err
	}
	renewed := func(a, b Record) bool { return a.Finger == b.Finger && a.Nonce != b.Nonce }
	if s.ID != old.ID || !slices.EqualFunc(s.Records, old.Records, renewed) {
		return fmt.Errorf("%w: the key holder must return the same fingers under new nonces", ErrInvalid)
	}
	return to.admit(s.KeyID, s.Settings, s.Extractor)
}
