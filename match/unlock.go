package match

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
)

// Mode is how an engine holds its records in memory.
type Mode string

const (
	// Sealed keeps each record under its own filter. Between searches the
	// engine's memory reveals no pattern.
	Sealed Mode = "sealed"
	// Unlocked keeps all records under one filter, in memory that is as
	// sensitive as the patterns.
	Unlocked Mode = "unlocked"
)

// Unlock applies every record's token once, so that searches need none. The
// result takes 4.6 kB a finger, and stays in memory: out of core dumps, and
// locked against swap where the system allows.
//
// The engine keeps source for the subjects enrolled later. Searches go on
// meanwhile. If Unlock fails part of the way the engine still works, and counts
// as [Unlocked]; a second call finishes.
func (e *Engine) Unlock(ctx context.Context, source TokenSource) error {
	return e.UnlockWith(ctx, source, [16]byte{})
}

// UnlockWith is [Engine.Unlock] with a chosen seed for the session, so that one
// [Probe] serves several engines. An engine's seed cannot be changed.
func (e *Engine) UnlockWith(ctx context.Context, source TokenSource, seed [16]byte) error {
	return e.write(ctx, func() error { return e.unlock(ctx, source, seed) })
}

func (e *Engine) unlock(ctx context.Context, source TokenSource, seed [16]byte) error {
	v, none := *e.view, [16]byte{}
	switch {
	case source == nil:
		return fmt.Errorf("%w: unlocking needs a key holder", ErrInvalid)
	case v.seed == none && seed == none:
		_, _ = rand.Read(v.seed[:]) // never fails
	case v.seed == none:
		v.seed = seed
	case seed != none && seed != v.seed:
		return fmt.Errorf("%w: the engine is unlocked with another seed; open it again", ErrInvalid)
	}
	if v.bound() {
		// An empty request shows a wrong key before anything changes.
		if err := source.Tokens(ctx, &TokenRequest{Session: v.session()}, nil); err != nil {
			return fmt.Errorf("getting tokens: %w", err)
		}
	}
	v.source = source
	e.publish(&v, nil)
	defer e.wipeTokens()
	for i := range v.segments {
		if err := e.unlockSegment(ctx, i); err != nil {
			return err
		}
	}
	return nil
}

// unlockSegment works on a copy, so the peak is one segment over the final size.
func (e *Engine) unlockSegment(ctx context.Context, i int) error {
	v := *e.view
	sealed := v.segments[i]
	if sealed.unlocked {
		return nil
	}
	v.segments = slices.Clone(v.segments)
	s := &v.segments[i]
	s.unlocked, s.columns = true, slices.Clone(s.columns)
	if err := s.allocate(v.settings, e.disk != nil); err != nil {
		return err
	}
	o, b := opener{e, v.session(), v.source}, newBlocks(cachedRows(Templates, v.settings), []int{len(s.ids)})
	err := e.pool.Run(ctx, b.count(), func(worker, block int) error {
		w := &e.scratch[worker]
		_, from, to := b.at(block)
		w.runs = s.runs(w.runs[:0], from, to, nil)
		return o.unlockRows(ctx, w, s, &sealed, w.runs)
	})
	if err != nil {
		s.free()
		return err
	}
	e.publish(&v, nil)
	e.drain()
	sealed.free()
	e.release()
	return nil
}

// unlockAdded unlocks in place the rows that a draft added to unlocked segments.
func (e *Engine) unlockAdded(ctx context.Context, d *draft) error {
	if d.source == nil {
		return nil
	}
	defer e.wipeTokens()
	o, added := opener{e, d.session(), d.source}, make([]entry, len(d.added))
	for i, at := range d.added {
		added[i].at = at
	}
	return e.eachChunk(ctx, &d.view, cachedRows(Templates, d.settings), added, func(w *scratch, s *segment, _ int) error {
		if !s.unlocked {
			return nil
		}
		return o.unlockRows(ctx, w, s, s, w.runs)
	})
}

// unlockRows sets at most a step of templates, and their sketches, to sealed times token.
func (o *opener) unlockRows(ctx context.Context, w *scratch, s, sealed *segment, runs []run) error {
	if len(runs) == 0 {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for c := range s.columns {
		for part := range partCount {
			tokens, err := o.pull(ctx, w, &s.columns[c], part, runs)
			if err != nil {
				return err
			}
			if err := checkUnits(part, tokens); err != nil {
				return fmt.Errorf("the key holder sent bad tokens: %w", err)
			}
			if err := o.apply(w, tokens, sealed, c, part, runs); err != nil {
				return err
			}
			for _, r := range runs {
				tokens = tokens[copy(s.columns[c].arrays[part].rows(r.from, r.to), tokens):]
			}
		}
	}
	return nil
}
