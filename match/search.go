package match

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Identify searches the gallery for the owner of a probe. An empty gallery
// gives a result with no match, but one in which no one has any of the probe's
// fingers gives [ErrNoCommonFinger].
//
// The default thresholds let about one comparison of strangers in 100,000 match,
// so a large gallery needs a lower one, and several fingers: see docs/accuracy.md.
func (e *Engine) Identify(ctx context.Context, q Query, opts ...SearchOption) (*Result, error) {
	results, err := e.IdentifyBatch(ctx, []Query{q}, opts...)
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

// IdentifyBatch is [Engine.Identify] for several probes from one key holder.
// They share passes over memory and, when sealed, tokens. An error in one fails
// the batch, and names its index.
func (e *Engine) IdentifyBatch(ctx context.Context, queries []Query, opts ...SearchOption) ([]*Result, error) {
	results, err := e.identify(ctx, queries, opts)
	for i, r := range results {
		if r.Stats.Skipped > 0 && r.Stats.Skipped == r.Stats.Subjects {
			return nil, aboutProbe(i, queries, fmt.Errorf("%w: no one searched has a finger of the names given", ErrNoCommonFinger))
		}
	}
	return results, err
}

func aboutProbe(index int, queries []Query, err error) error {
	if len(queries) == 1 {
		return err
	}
	return fmt.Errorf("probe %d: %w", index, err)
}

func (e *Engine) identify(ctx context.Context, queries []Query, opts []SearchOption) ([]*Result, error) {
	results := make([]*Result, 0, len(queries))
	for batch := range slices.Chunk(queries, maxBatch) {
		err := e.search(ctx, batch, opts, func(s *search) error {
			found, err := s.identify(ctx)
			results = append(results, found...)
			return err
		})
		if bad := (*probeError)(nil); errors.As(err, &bad) {
			return nil, aboutProbe(len(results)+bad.index, queries, err)
		}
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

// Verify compares a probe with one subject, who is the only candidate. The
// claim holds if the result's Match is not empty. A subject who is not enrolled,
// or whom an option excludes, gives [ErrUnknownID].
func (e *Engine) Verify(ctx context.Context, id string, q Query, opts ...SearchOption) (*Result, error) {
	result, err := e.Identify(ctx, q, append(slices.Clip(opts), Among(id), Using(Exhaustive))...)
	if err == nil && result.Stats.Subjects == 0 {
		return nil, errUnknown(id)
	}
	return result, err
}

// Rank runs the index alone, and returns its best count subjects. Merging the
// rankings of several engines, and passing the best to [Among], gives the answer
// of one engine that holds them all.
func (e *Engine) Rank(ctx context.Context, q Query, count int, opts ...SearchOption) (*Ranking, error) {
	ranking := new(Ranking)
	// A ranking decides nothing, so any threshold will do.
	err := e.search(ctx, []Query{q}, append(slices.Clip(opts), ShortlistOf(count), Threshold(0)), func(s *search) error {
		best, err := s.rank(ctx, s.probes, count)
		if err != nil {
			return err
		}
		ranking.Subjects = make([]Ranked, len(best[0]))
		for i, x := range best[0] {
			ranking.Subjects[i] = Ranked{s.view.id(x.at), x.score}
		}
		slices.SortFunc(ranking.Subjects, Ranked.Compare)
		ranking.Stats = s.probes[0].finalStats()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return ranking, nil
}

// probeError is the fault of one probe in a pass.
type probeError struct {
	index int
	cause error
}

func (e *probeError) Error() string { return e.cause.Error() }
func (e *probeError) Unwrap() error { return e.cause }

// search is one batch of probes on one view.
type search struct {
	*request
	opener
	view       *view   // narrowed to the subjects of Among
	named      []entry // those subjects
	probes     []*probe
	collectors []*collector
}

func (e *Engine) search(ctx context.Context, queries []Query, opts []SearchOption, do func(*search) error) error {
	req, err := newRequest(opts)
	if err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	s := &search{request: req}
	v, err := e.beginRead(func() {
		for _, id := range req.among {
			if at, ok := e.find(id); ok {
				s.named = append(s.named, entry{at: at})
			}
		}
	})
	if err != nil {
		return err
	}
	defer v.done()
	defer s.end()
	s.view, s.opener = v.view, opener{e, v.session(), queries[0]}
	if req.among != nil {
		s.narrow()
	}
	for i, q := range queries {
		p, err := s.ask(ctx, q)
		if err != nil {
			return &probeError{i, err}
		}
		s.probes = append(s.probes, p)
	}
	if s.view.subjects > 0 && !s.decides() {
		return ErrNoThreshold
	}
	return do(s)
}

func (s *search) decides() bool { return s.thresholds != nil || s.view.thresholds != nil }

func (s *search) collect(keep int) *collector {
	c := newCollector(s.view, keep)
	s.collectors = append(s.collectors, c)
	return c
}

func (s *search) end() {
	s.engine.wipeTokens()
	for _, p := range s.probes {
		p.wipe()
	}
	for _, c := range s.collectors {
		c.release()
	}
}

// narrow leaves live only the named subjects, and drops those named twice.
func (s *search) narrow() {
	v := *s.view
	v.segments = slices.Clone(v.segments)
	for i := range v.segments {
		v.segments[i].live, v.segments[i].count = nil, 0
	}
	s.named = slices.DeleteFunc(s.named, func(x entry) bool {
		seg := &v.segments[x.at.segment]
		if seg.live == nil {
			seg.live = newBitmap(len(seg.ids))
		}
		if seg.live.has(int(x.at.row)) || s.where != nil && !s.where(v.id(x.at)) {
			return true
		}
		seg.live.flip(int(x.at.row))
		seg.count++
		return false
	})
	v.subjects, s.view, s.where = len(s.named), &v, nil
}

func (s *search) identify(ctx context.Context) ([]*Result, error) {
	if s.shortlist == 0 {
		s.shortlist = DefaultShortlist(s.view.subjects)
	}
	best := make([]*collector, len(s.probes))
	for i := range best {
		best[i] = s.collect(s.top)
	}
	if err := s.score(ctx, best); err != nil {
		return nil, err
	}
	results := make([]*Result, len(s.probes))
	for i, p := range s.probes {
		candidates, err := s.candidates(ctx, p, best[i].best())
		if err != nil {
			return nil, err
		}
		results[i] = &Result{Candidates: candidates, Stats: p.finalStats()}
		if len(candidates) > 0 && candidates[0].Match {
			results[i].Match = candidates[0].ID
		}
	}
	return results, nil
}

// score offers to each probe's collector the merits of the subjects that the search reaches.
func (s *search) score(ctx context.Context, best []*collector) (err error) {
	var lists [][]entry
	switch {
	case s.search == First || s.search == Shortlist && s.shortlist < s.view.subjects:
		if lists, err = s.rank(ctx, s.probes, s.shortlist); err != nil {
			return err
		}
	case s.among != nil:
		for range s.probes {
			lists = append(lists, slices.Clone(s.named))
		}
	default:
		return s.scoreAll(ctx, best)
	}
	for i, p := range s.probes {
		if s.search == First {
			err = s.scoreUntilMatch(ctx, p, lists[i], best[i])
		} else {
			err = s.scoreList(ctx, p, lists[i], func(_ int, merits []entry) { best[i].offer(merits) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// timed returns a function that adds the time since now to a stage of each probe.
func timed(stage func(*Stats) *time.Duration, probes ...*probe) (stop func()) {
	start := time.Now()
	return func() {
		took := time.Since(start)
		for _, p := range probes {
			*stage(&p.stats) += took
		}
	}
}

func indexStage(s *Stats) *time.Duration { return &s.IndexTime }
func exactStage(s *Stats) *time.Duration { return &s.ExactTime }
