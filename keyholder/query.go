package keyholder

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/internal/secret"
	"github.com/cirfmatch/cirfmatch/match"
)

// Query returns a probe of one to ten fingers of one person, for any number of
// searches. It is protected only when a search says how, so that is where errors
// such as [cirf.ErrFeatureless] and [match.ErrWrongKey] come from.
func (h *Holder) Query(fingers ...cirf.Finger) match.Query {
	q := &query{h, slices.Clone(fingers)}
	for i := range q.fingers {
		q.fingers[i].Variants = slices.Clone(q.fingers[i].Variants)
	}
	return q
}

type query struct {
	holder  *Holder
	fingers []cirf.Finger
}

func (*query) Format(f fmt.State, _ rune) { secret.Format(f) }

func (q *query) Tokens(ctx context.Context, req *match.TokenRequest, dst []int16) error {
	return q.holder.Tokens(ctx, req, dst)
}

func (q *query) Probe(_ context.Context, session match.Session) (*match.Probe, error) {
	if session.KeyID == (match.KeyID{}) {
		session.KeyID, session.Settings = q.holder.KeyID(), q.holder.settings
	}
	if session.Seed == [16]byte{} {
		_, _ = rand.Read(session.Seed[:]) // never fails
	}
	s, err := q.holder.scheme(session.KeyID, session.Settings)
	if err != nil {
		return nil, err
	}
	session.Settings = s.Settings
	names, extractor, err := checkFingers(q.fingers, s.Shifts)
	if err != nil {
		return nil, err
	}
	var forTemplates, buffer cirf.Filter
	defer clear(forTemplates[:])
	defer clear(buffer[:])
	s.commonFilter(&forTemplates, match.Templates, session.Seed)
	forSketches := s.commonFilter(&buffer, match.Sketches, session.Seed)
	probe := &match.Probe{Session: session, Extractor: extractor, Fingers: make([]match.ProbeFinger, len(names))}
	for i, name := range names {
		f := &probe.Fingers[i]
		f.Name = name
		if f.Poses, err = poses(&q.fingers[i], s.Shifts, &forTemplates); err == nil {
			f.Sketch, err = s.Index.Query(&q.fingers[i], s.Shifts, forSketches)
		}
		if err != nil {
			return nil, aboutFinger(name, err)
		}
	}
	return probe, nil
}

func poses(f *cirf.Finger, s cirf.Shifts, z *cirf.Filter) ([][]int16, error) {
	if len(f.Variants) > match.MaxVariants {
		return nil, fmt.Errorf("%w: %d variants, where %d are allowed", match.ErrInvalid, len(f.Variants), match.MaxVariants)
	}
	var poses [][]int16
	for _, p := range append([]cirf.Pattern{f.Pattern}, f.Variants...) {
		if err := s.Check(&p); err != nil {
			return nil, err
		}
		pose, err := cirf.NewQuery(&p, z)
		if err != nil {
			return nil, err
		}
		poses = append(poses, pose[:])
	}
	return poses, nil
}
