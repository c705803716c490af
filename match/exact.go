package match

import (
	"context"
	"fmt"
	"slices"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// scoreAll is the exact stage for every subject. The probes share one pass.
func (s *search) scoreAll(ctx context.Context, best []*collector) error {
	defer timed(exactStage, s.probes...)()
	return s.eachStep(ctx, Templates, exactBlock, len(s.probes), func(w *scratch, segment int) error {
		return s.scoreRows(ctx, w, segment, s.probes, func(n int, merits []int64) {
			w.offerTotals(best[n], segment, merits, 1)
		})
	})
}

// scoreList is the exact stage for the subjects of a list, which it reorders.
// It passes their merits to emit, concurrently, with where they start in the list.
func (s *search) scoreList(ctx context.Context, p *probe, list []entry, emit func(start int, merits []entry)) error {
	defer timed(exactStage, p)()
	return s.engine.eachChunk(ctx, s.view, s.view.step(Templates, 1), list, func(w *scratch, _ *segment, start int) error {
		return s.scoreRows(ctx, w, int(list[start].at.segment), []*probe{p}, func(_ int, merits []int64) {
			w.passed = w.passed[:0]
			for i, m := range merits {
				w.passed = append(w.passed, entry{m, list[start+i].at})
			}
			emit(start, w.passed)
		})
	})
}

// eachChunk groups a list by segment and shards it over the workers. It calls
// do with w.runs set to at most so many rows: those from list[start] on.
func (e *Engine) eachChunk(ctx context.Context, v *view, rows int, list []entry, do func(w *scratch, s *segment, start int) error) error {
	lengths, ends := make([]int, len(v.segments)), make([]int, len(v.segments))
	for _, x := range list {
		lengths[x.at.segment]++
	}
	for i := 1; i < len(ends); i++ {
		ends[i] = ends[i-1] + lengths[i-1]
	}
	unsorted := newCollector(v, 0) // for its buffer
	unsorted.entries = append(unsorted.entries, list...)
	for _, x := range unsorted.entries {
		list[ends[x.at.segment]] = x
		ends[x.at.segment]++
	}
	unsorted.release()
	b := newBlocks(rows, lengths)
	return e.pool.Run(ctx, b.count(), func(worker, block int) error {
		w := &e.scratch[worker]
		segment, from, to := b.at(block)
		first := ends[segment] - lengths[segment]
		w.runs = w.runs[:0]
		for _, x := range list[first+from : first+to] {
			w.runs = extend(w.runs, int(x.at.row))
		}
		return do(w, &v.segments[segment], first+from)
	})
}

func (rows openRows) templates(w *scratch) []*cirf.Template {
	templates := w.templates[:0]
	for _, r := range rows.runs {
		for row := r.from; row < r.to; row++ {
			templates = append(templates, (*cirf.Template)(rows.array.row(row)))
		}
	}
	return templates
}

// scoreRows passes to emit the merits of w.runs, for each probe that shares a finger with them.
func (s *search) scoreRows(ctx context.Context, w *scratch, segment int, probes []*probe, emit func(n int, merits []int64)) error {
	seg := &s.view.segments[segment]
	return s.eachPair(ctx, w, seg, Templates, probes, func(rows openRows, n, i int) error {
		p, templates := probes[n], rows.templates(w)
		pairing, totals := &p.pairings[seg.shape], w.totals[n][:len(templates)]
		if done, err := p.scorers[pairing.pairs[i].finger].Scan(w.scores[:], templates); err != nil {
			return fmt.Errorf("subject %q: %w", seg.ids[nthRow(w.runs, done)], err)
		}
		p.exact.Add(int64(len(templates)))
		if pairing.fuse(totals, w.scores[:len(totals)], i, -1); i == len(pairing.pairs)-1 {
			for k, total := range totals {
				totals[k] = pairing.merit(int(-total))
			}
			emit(n, totals)
		}
		return nil
	})
}

func nthRow(runs []run, n int) int {
	for ; n >= runs[0].to-runs[0].from; runs = runs[1:] {
		n -= runs[0].to - runs[0].from
	}
	return runs[0].from + n
}

// candidates scores the chosen subjects again, for each finger's distance and shift.
func (s *search) candidates(ctx context.Context, p *probe, chosen []entry) ([]Candidate, error) {
	defer timed(exactStage, p)()
	candidates := make([]Candidate, len(chosen))
	err := s.engine.eachChunk(ctx, s.view, s.view.step(Templates, 1), chosen, func(w *scratch, seg *segment, start int) error {
		pairing := &p.pairings[seg.shape]
		return s.eachPair(ctx, w, seg, Templates, []*probe{p}, func(rows openRows, _, i int) error {
			x := pairing.pairs[i]
			for k, t := range rows.templates(w) {
				c := &candidates[start+k]
				c.ID = s.view.id(chosen[start+k].at)
				hamming, shift, err := p.scorers[x.finger].Align(t)
				if err != nil {
					return fmt.Errorf("subject %q: %w", c.ID, err)
				}
				c.add(FingerScore{s.view.shapes[seg.shape][x.column], hamming, shift}, pairing)
			}
			return nil
		})
	})
	slices.SortFunc(candidates, Candidate.Compare)
	return candidates, err
}

func (c *Candidate) add(f FingerScore, p *pairing) {
	if p.bestOf && len(c.Fingers) > 0 {
		if f.Hamming >= c.Hamming {
			return
		}
		c.Fingers, c.Hamming = c.Fingers[:0], 0
	}
	c.Fingers = append(c.Fingers, f)
	c.Hamming += f.Hamming
	c.Pixels, c.Distance, c.Match = p.pixels, distance(c.Hamming, p.pixels), c.Hamming <= p.limit
}
