package match

import (
	"context"
	"slices"
)

// firstBand is how many subjects are scored before the first look for a match.
const firstBand = 8

// scoreUntilMatch is the paper's search, given the index's shortlist. It scores
// bands of doubling size, so the workers stay busy and nothing is sorted. It
// offers only the subjects up to the first match, as a serial search would.
func (s *search) scoreUntilMatch(ctx context.Context, p *probe, ranked []entry, best *collector) error {
	var merits []entry
	for done, whole := 0, len(ranked) < s.shortlist || len(ranked) == s.view.subjects; done < len(ranked) || !whole; {
		if done == len(ranked) {
			all, err := s.rank(ctx, []*probe{p}, s.view.subjects)
			if err != nil {
				return err
			}
			ranked, whole = all[0], true
			done = s.view.moveBest(ranked, done)
			continue
		}
		band := ranked[done:][:s.view.moveBest(ranked[done:], done+firstBand)]
		merits = slices.Grow(merits[:0], len(band))[:len(band)]
		if err := s.scoreList(ctx, p, band, func(start int, m []entry) { copy(merits[start:], m) }); err != nil {
			return err
		}
		if reached, found := s.upToMatch(band, merits); found {
			best.offer(reached)
			return nil
		}
		best.offer(merits)
		done += len(band)
	}
	return nil
}

// upToMatch returns the merits of a band's first match and of those ranked before it.
func (s *search) upToMatch(band, merits []entry) (reached []entry, found bool) {
	var first entry
	for i, m := range merits {
		if isMatch(m.score) && (!found || s.view.compare(band[i], first) < 0) {
			first, found = band[i], true
		}
	}
	for i := 0; found && i < len(band); i++ {
		if s.view.compare(band[i], first) <= 0 {
			reached = append(reached, merits[i])
		}
	}
	return reached, found
}
