package match

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/index"
)

// probe is a Probe made ready for one view.
type probe struct {
	scorers  []*cirf.Scorer // by finger
	scanners []*index.Scanner
	pairings []pairing // by shape

	stats          Stats
	indexed, exact atomic.Int64 // records scored
}

// pairing says how a probe is compared with the subjects of one shape.
type pairing struct {
	pairs []pair // by column; none if they share no finger
	// bestOf is set if one side's finger has no name. Only the best pair then counts.
	bestOf  bool
	fingers int // that count
	pixels  int
	limit   int // the greatest Hamming distance that matches
}

type pair struct{ column, finger int }

func newPairing(enrolled, brought []string) pairing {
	p := pairing{bestOf: enrolled[0] == "" || brought[0] == ""}
	for column, name := range enrolled {
		for finger := range brought {
			if p.bestOf || brought[finger] == name {
				p.pairs = append(p.pairs, pair{column, finger})
			}
		}
	}
	if p.fingers = len(p.pairs); p.bestOf {
		p.fingers = 1
	}
	return p
}

func (p *pairing) uses(column int) (n int) {
	for _, x := range p.pairs {
		if x.column == column {
			n++
		}
	}
	return n
}

// fuse adds the scores of the i-th pair to the totals, by the sum rule. sign is
// 1 if higher scores are better, and -1 if lower ones are; totals are the former.
func (p *pairing) fuse(totals []int64, scores []int32, i int, sign int64) {
	for n, score := range scores {
		switch x := sign * int64(score); {
		case i == 0:
			totals[n] = x
		case p.bestOf:
			totals[n] = max(totals[n], x)
		default:
			totals[n] += x
		}
	}
}

func (p *pairing) merit(hamming int) int64 { return merit(hamming, p.pixels, hamming <= p.limit) }

// ask gets a query's probe. The first one of a sealed search sets the session.
func (s *search) ask(ctx context.Context, q Query) (*probe, error) {
	if q == nil {
		return nil, fmt.Errorf("%w: the query is nil", ErrInvalid)
	}
	start := time.Now()
	got, err := q.Probe(ctx, s.session)
	if err != nil {
		return nil, err
	}
	if got == nil {
		return nil, fmt.Errorf("%w: the query gave no probe", ErrInvalid)
	}
	if !s.view.bound() {
		return new(probe), nil
	}
	if err := s.view.admit(got.Session.KeyID, got.Session.Settings, got.Extractor); err != nil {
		return nil, err
	}
	if s.session.Seed == [16]byte{} {
		s.session.Seed = got.Session.Seed
	}
	if got.Session.Seed != s.session.Seed {
		return nil, fmt.Errorf("%w: the probe is for another session", ErrInvalid)
	}
	p, err := s.prepare(got.Fingers)
	if err != nil {
		return nil, err
	}
	p.stats.QueryTime = time.Since(start)
	return p, nil
}

func (s *search) prepare(fingers []ProbeFinger) (*probe, error) {
	names := make([]string, len(fingers))
	for i := range fingers {
		names[i] = fingers[i].Name
	}
	if err := checkFingers(names); err != nil {
		return nil, err
	}
	p := &probe{pairings: make([]pairing, len(s.view.shapes))}
	for i := range fingers {
		if err := p.addFinger(&fingers[i], s.view.settings); err != nil {
			return nil, fmt.Errorf("%w: probe: %w", ErrInvalid, err)
		}
	}
	for i, shape := range s.view.shapes {
		x := newPairing(shape, names)
		if x.pixels = x.fingers * s.view.settings.Shifts.Pixels(); x.fingers > 0 && s.decides() {
			x.limit = greatestHamming(s.threshold(s.view.thresholds, x.fingers, len(names)), x.pixels)
		}
		p.pairings[i] = x
	}
	p.stats.Subjects = s.view.subjects
	for i := range s.view.segments {
		if seg := &s.view.segments[i]; p.pairings[seg.shape].fingers == 0 {
			p.stats.Skipped += seg.count
		}
	}
	return p, nil
}

func (p *probe) addFinger(f *ProbeFinger, s Settings) error {
	if len(f.Poses) > 1+MaxVariants {
		return fmt.Errorf("a finger has %d variants, where %d are allowed", len(f.Poses)-1, MaxVariants)
	}
	queries := make([]*cirf.Query, len(f.Poses))
	for i, pose := range f.Poses {
		if len(pose) != cirf.Size {
			return fmt.Errorf("a pose has %d coefficients, not %d", len(pose), cirf.Size)
		}
		queries[i] = (*cirf.Query)(pose)
	}
	scorer, err := cirf.NewScorer(s.Shifts, queries...)
	if err != nil {
		return err
	}
	scanner, err := s.Index.NewScanner(f.Sketch)
	if err != nil {
		scorer.Wipe()
		return err
	}
	p.scorers, p.scanners = append(p.scorers, scorer), append(p.scanners, scanner)
	return nil
}

func (p *probe) wipe() {
	for i := range p.scorers {
		p.scorers[i].Wipe()
		p.scanners[i].Wipe()
	}
}

func (p *probe) finalStats() Stats {
	p.stats.IndexScores, p.stats.ExactScores = int(p.indexed.Load()), int(p.exact.Load())
	return p.stats
}
