package match

import (
	"context"
)

const (
	// fingersLCM makes the mean over any number of fingers a whole number.
	fingersLCM = 2520
	// A block has about this many rows for one probe, so that a worker reads a
	// long stretch of memory, and fewer for a batch.
	indexBlock = 5120
	exactBlock = 256
)

// rank is the index stage: it returns each probe's best count subjects, in no order.
func (s *search) rank(ctx context.Context, probes []*probe, count int) ([][]entry, error) {
	defer timed(indexStage, probes...)()
	best := make([]*collector, len(probes))
	for i := range best {
		best[i] = s.collect(count)
	}
	err := s.eachStep(ctx, Sketches, indexBlock, len(probes), func(w *scratch, segment int) error {
		return s.rankRows(ctx, w, segment, probes, best)
	})
	lists := make([][]entry, len(probes))
	for i, c := range best {
		lists[i] = c.best()
	}
	return lists, err
}

// eachStep shards the view over the workers, and calls do with w.runs set to
// each step of rows that has any to search.
func (s *search) eachStep(ctx context.Context, part Part, blockRows, probes int, do func(w *scratch, segment int) error) error {
	rows := s.view.step(part, probes)
	b := s.view.blocks(max(blockRows/probes/rows, 1) * rows)
	return s.engine.pool.Run(ctx, b.count(), func(worker, block int) error {
		w := &s.engine.scratch[worker]
		for segment, from, to := b.at(block); from < to; from += rows {
			if w.runs = s.view.segments[segment].runs(w.runs[:0], from, min(from+rows, to), s.where); len(w.runs) == 0 {
				continue
			}
			if err := do(w, segment); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachPair opens w.runs of each column that a probe needs, once, and calls do
// for every comparison with it: the n-th probe's i-th pair.
func (s *search) eachPair(ctx context.Context, w *scratch, seg *segment, part Part, probes []*probe, do func(rows openRows, n, i int) error) error {
	for c := range seg.columns {
		uses := 0
		for _, p := range probes {
			uses += p.pairings[seg.shape].uses(c)
		}
		if uses == 0 {
			continue
		}
		// The index applies tokens as it goes, which is faster unless it must do so twice.
		err := s.open(ctx, w, seg, c, part, w.runs, part == Templates || uses > 1, func(rows openRows) error {
			for n, p := range probes {
				for i, x := range p.pairings[seg.shape].pairs {
					if x.column != c {
						continue
					}
					if err := do(rows, n, i); err != nil {
						return err
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *search) rankRows(ctx context.Context, w *scratch, segment int, probes []*probe, best []*collector) error {
	seg := &s.view.segments[segment]
	scores := w.scores[:countRows(w.runs)]
	return s.eachPair(ctx, w, seg, Sketches, probes, func(rows openRows, n, i int) error {
		p, rest := probes[n], scores
		pairing := &p.pairings[seg.shape]
		for _, r := range rows.runs {
			sketches, tokens := rows.array.rows(r.from, r.to), rows.tokens
			if tokens != nil {
				tokens, rows.tokens = tokens[:len(sketches)], tokens[len(sketches):]
			}
			if err := p.scanners[pairing.pairs[i].finger].Scan(rest[:r.to-r.from], sketches, tokens); err != nil {
				return err
			}
			rest = rest[r.to-r.from:]
		}
		p.indexed.Add(int64(len(scores)))
		if len(pairing.pairs) == 1 {
			w.offerScores(best[n], segment, scores, fingersLCM)
			return nil
		}
		if pairing.fuse(w.totals[n][:], scores, i, 1); i == len(pairing.pairs)-1 {
			w.offerTotals(best[n], segment, w.totals[n][:len(scores)], int64(fingersLCM/pairing.fingers))
		}
		return nil
	})
}
