package cirf

import (
	"fmt"
	"math"

	"github.com/cirfmatch/cirfmatch/internal/secret"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// Scorer finds the exact distance from one probe to templates under the
// probe's filter: the least number of differing pixels in the window, over all
// shifts. It is safe for concurrent use.
type Scorer struct {
	shifts  Shifts
	poses   []pose
	ceiling *[Size]int16
}

// NewScorer prepares the queries of one probe: its pattern and any variants, of
// which the closest counts.
func NewScorer(s Shifts, queries ...*Query) (*Scorer, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(queries) == 0 {
		return nil, fmt.Errorf("%w: a scorer needs a query", ntt.ErrLength)
	}
	sc := &Scorer{shifts: s, poses: make([]pose, len(queries)), ceiling: newCeiling(s)}
	for i, q := range queries {
		if _, greatest := ntt.Magnitudes(q[:]); greatest > ntt.Half {
			return nil, fmt.Errorf("%w: those of a query are within ±%d", ErrRange, ntt.Half)
		}
		sc.poses[i].prepare(q)
	}
	return sc, nil
}

// Hamming returns the distance to t. A template under another filter, or a
// damaged one, gives [ErrImpossible].
func (s *Scorer) Hamming(t *Template) (int, error) {
	return s.closest(t, t)
}

// Scan is [Scorer.Hamming] for many templates, each fetched from memory while
// an earlier one is scored. It returns how many distances it has set, which
// with an error is the index of the template at fault.
func (s *Scorer) Scan(hamming []int32, templates []*Template) (int, error) {
	if len(hamming) < len(templates) {
		return 0, fmt.Errorf("%w: room for %d of %d distances", ntt.ErrLength, len(hamming), len(templates))
	}
	for i, t := range templates {
		h, err := s.closest(t, templates[min(i+lookAhead, len(templates)-1)])
		if err != nil {
			return i, err
		}
		hamming[i] = int32(h)
	}
	return len(templates), nil
}

// lookAhead is the distance of the prefetch, in templates.
const lookAhead = 2

func (s *Scorer) closest(t, ahead *Template) (int, error) {
	greatest := math.MinInt
	for i := range s.poses {
		peak := s.peak(&s.poses[i], t, ahead)
		if peak > s.shifts.limit() || peak&1 == 0 {
			return 0, ErrImpossible
		}
		greatest = max(greatest, peak)
	}
	if len(s.poses) == 0 {
		return 0, ErrImpossible
	}
	return s.shifts.hamming(greatest), nil
}

// Align returns the distance to t, and the shift that gives it. Of several it
// takes the first, in the order of queries, rows and columns.
func (s *Scorer) Align(t *Template) (int, Shift, error) {
	hamming, err := s.closest(t, t)
	if err != nil {
		return 0, Shift{}, err
	}
	var c ntt.Image
	for i := range s.poses {
		s.poses[i].correlate(&c, t)
		for row := -s.shifts.Rows; row <= s.shifts.Rows; row++ {
			for col := -s.shifts.Cols; col <= s.shifts.Cols; col++ {
				if s.shifts.hamming(int(c[flip(row, col)])) == hamming {
					return hamming, Shift{row, col}, nil
				}
			}
		}
	}
	return 0, Shift{}, ErrImpossible
}

// Wipe overwrites the queries. Afterwards every score gives [ErrImpossible].
func (s *Scorer) Wipe() { clear(s.poses) }

// Format hides the queries from fmt.
func (Scorer) Format(f fmt.State, _ rune) { secret.Format(f) }
