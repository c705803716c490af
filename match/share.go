package match

import (
	"context"
	"math/bits"
	"slices"
)

// Share is one engine's part in a [Shortlist] search of several. The scores of
// all the shares show where the common shortlist ends, and so which candidates
// belong to it, with no IDs exchanged.
type Share struct {
	Candidates []Candidate
	// CandidateScores holds each candidate's [Ranked.Score].
	CandidateScores []int64
	// Scores holds that of every subject on the engine's shortlist, highest first.
	Scores []int64
	Stats  Stats
}

// Share is a [Shortlist] search of count subjects that also returns their index
// scores. It does in one call what takes [Engine.Rank] and then [Among].
func (e *Engine) Share(ctx context.Context, q Query, count int, opts ...SearchOption) (*Share, error) {
	share := new(Share)
	err := e.search(ctx, []Query{q}, append(slices.Clip(opts), ShortlistOf(count)), func(s *search) error {
		lists, err := s.rank(ctx, s.probes, count)
		if err != nil {
			return err
		}
		p, list, best := s.probes[0], lists[0], s.collect(s.top)
		if err := s.scoreList(ctx, p, list, func(_ int, merits []entry) { best.offer(merits) }); err != nil {
			return err
		}
		chosen := best.best()
		wanted := make(map[place]bool, len(chosen))
		for _, x := range chosen {
			wanted[x.at] = true
		}
		byID := make(map[string]int64, len(chosen))
		share.Scores = make([]int64, len(list))
		for i, x := range list {
			share.Scores[i] = x.score
			if wanted[x.at] {
				byID[s.view.id(x.at)] = x.score
			}
		}
		share.Scores = sortFalling(share.Scores)
		share.Candidates, err = s.candidates(ctx, p, chosen)
		for _, c := range share.Candidates {
			share.CandidateScores = append(share.CandidateScores, byID[c.ID])
		}
		share.Stats = p.finalStats()
		return err
	})
	if err != nil {
		return nil, err
	}
	return share, nil
}

// sortFalling returns the scores highest first, and spoils its argument. It is a
// radix sort, since comparing them takes a twentieth of a search's time.
func sortFalling(scores []int64) []int64 {
	if len(scores) == 0 {
		return scores
	}
	greatest, spare := slices.Max(scores), make([]int64, len(scores))
	for shift := 0; shift < bits.Len64(uint64(greatest-slices.Min(scores))); shift += 8 {
		var starts [256]int
		for _, score := range scores {
			starts[uint8((greatest-score)>>shift)]++
		}
		at := 0
		for digit, count := range starts {
			starts[digit], at = at, at+count
		}
		for _, score := range scores {
			next := &starts[uint8((greatest-score)>>shift)]
			spare[*next] = score
			*next++
		}
		scores, spare = spare, scores
	}
	return scores
}
