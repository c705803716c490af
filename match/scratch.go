package match

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/tier"
	"github.com/cirfmatch/cirfmatch/ntt"
	"github.com/cirfmatch/cirfmatch/store"
)

const (
	// maxStep is the most rows that a worker takes at once.
	maxStep = 512
	// maxBatch is the most probes that share a pass. More would not fit the cache.
	maxBatch = 32
)

// step returns how many rows a worker takes at once. They need to fit the cache
// only if they have tokens, or are read by several probes.
func (v *view) step(part Part, probes int) int {
	if probes > 1 || slices.ContainsFunc(v.segments, func(s segment) bool { return !s.unlocked }) {
		return cachedRows(part, v.settings)
	}
	return [...]int{Templates: exactBlock, Sketches: maxStep}[part]
}

// cachedRows returns how many rows of a part fit a buffer that stays in the cache.
func cachedRows(part Part, s Settings) int {
	rows := min(tier.BlockBytes()/2/part.len(s), maxStep)
	if rows > 16 {
		rows &^= 15 // the index kernels fill their lanes
	}
	return rows
}

// scratch is one worker's memory, so that a scan allocates nothing.
type scratch struct {
	runs      []run
	scores    [maxStep]int32
	totals    [maxBatch][maxStep]int64
	templates [maxStep]*cirf.Template
	reaching  [maxStep / 64]uint64
	passed    []entry
	touched   int16 // keeps touch from being optimised away
	request   TokenRequest
	stored    cirf.Template // sealed, from the disk
	refs      []store.Ref   // of those about to be read

	mu     sync.Mutex // held by the worker while it has tokens
	tokens array
	dirty  int    // coefficients of tokens to wipe
	opened array  // tokens, once applied
	whole  [1]run // all of opened
}

// wipeTokens ends a call that may have pulled tokens. A buffer in use belongs
// to another such call, which will wipe it in turn.
func (e *Engine) wipeTokens() {
	for i := range e.scratch {
		if w := &e.scratch[i]; w.mu.TryLock() {
			clear(w.tokens.data[:w.dirty])
			w.dirty = 0
			w.mu.Unlock()
		}
	}
}

func (w *scratch) free() { w.tokens.block.Free() }

// opener brings sealed rows under a session's filter.
type opener struct {
	engine  *Engine
	session Session
	source  TokenSource
}

// pull returns the tokens of at most a step of rows. The caller holds w.mu.
func (o *opener) pull(ctx context.Context, w *scratch, col *column, part Part, runs []run) (tokens []int16, err error) {
	if w.tokens.block == nil {
		if w.tokens, err = newArray(1, tier.BlockBytes()/2, true); err != nil {
			return nil, err
		}
	}
	w.request = TokenRequest{o.session, part, w.request.Labels[:0]}
	for _, r := range runs {
		w.request.Labels = append(w.request.Labels, col.labels[r.from:r.to]...)
	}
	tokens = w.tokens.data[:w.request.Len()]
	w.dirty = max(w.dirty, len(tokens))
	if err := o.source.Tokens(ctx, &w.request, tokens); err != nil {
		return nil, fmt.Errorf("getting tokens: %w", err)
	}
	// Wrong tokens for sketches would only lose the mate, so at least notice none.
	if tokens[0] == 0 || tokens[len(tokens)-1] == 0 {
		return nil, fmt.Errorf("%w: %w: the key holder left tokens unfilled", ErrInvalid, cirf.ErrRange)
	}
	return tokens, nil
}

// apply multiplies tokens by their records, in place.
func (o *opener) apply(w *scratch, tokens []int16, s *segment, c int, part Part, runs []run) error {
	sealed := &s.columns[c].arrays[part]
	for _, r := range runs {
		if sealed.block != nil {
			records := sealed.rows(r.from, r.to)
			ntt.Mul(tokens, tokens, records)
			tokens = tokens[len(records):]
			continue
		}
		for row := r.from; row < r.to; row++ {
			if err := o.engine.readStored(w.stored[:], s, c, row, Templates); err != nil {
				return err
			}
			ntt.Mul(tokens, tokens, w.stored[:])
			tokens = tokens[len(w.stored):]
		}
	}
	return nil
}

// open calls use with at most a step of rows, under the session's filter.
// Unless apply is set, sealed rows come as they are, with their tokens.
func (o *opener) open(ctx context.Context, w *scratch, s *segment, c int, part Part, runs []run, apply bool, use func(records openRows) error) error {
	if a := &s.columns[c].arrays[part]; a.block != nil {
		w.touch(a, runs)
	} else {
		o.engine.prefetch(w, &s.columns[c], runs)
	}
	if s.unlocked {
		return use(openRows{&s.columns[c].arrays[part], runs, nil})
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	tokens, err := o.pull(ctx, w, &s.columns[c], part, runs)
	if err != nil {
		return err
	}
	if !apply {
		return use(openRows{&s.columns[c].arrays[part], runs, tokens})
	}
	if err := o.apply(w, tokens, s, c, part, runs); err != nil {
		return err
	}
	w.opened = array{data: tokens, stride: part.len(o.session.Settings)}
	w.whole[0] = run{0, len(w.request.Labels)}
	return use(openRows{&w.opened, w.whole[:], nil})
}

// touch reads a word of each run. Scattered templates each miss the TLB, which
// costs more than scoring them; read together, their page walks overlap.
func (w *scratch) touch(a *array, runs []run) {
	var sum int16
	for _, r := range runs {
		sum += a.data[r.from*a.stride]
	}
	w.touched = sum
}

// openRows is records under a session's filter.
type openRows struct {
	array  *array
	runs   []run
	tokens []int16 // if they are yet to be applied
}
