package match

import (
	"context"
	"errors"
	"fmt"
)

// EnrollUnique enrols s only if q, a query with the same person's fingers,
// matches no one. Otherwise it returns [ErrAlreadyEnrolled], with the result
// that says whom. No other write comes between the search and the enrolment.
//
// The search is [Exhaustive] unless an option says otherwise. It cannot find
// someone who enrolled other fingers, or spelt their names another way: the
// result's [Stats] count those as Skipped.
func (e *Engine) EnrollUnique(ctx context.Context, s *Subject, q Query, opts ...SearchOption) (*Result, error) {
	results, err := e.EnrollUniqueBatch(ctx, []*Subject{s}, []Query{q}, opts...)
	if err != nil {
		return nil, err
	}
	if results[0].Match != "" {
		return results[0], fmt.Errorf("subject %q: %w", s.ID, ErrAlreadyEnrolled)
	}
	return results[0], nil
}

// EnrollUniqueBatch is [Engine.EnrollUnique] for many subjects, which share
// passes over the gallery and syncs. Each is also compared with those enrolled
// before it in the batch. A subject was left out if its result has a Match.
func (e *Engine) EnrollUniqueBatch(ctx context.Context, subjects []*Subject, queries []Query, opts ...SearchOption) (results []*Result, err error) {
	if len(subjects) != len(queries) {
		return nil, fmt.Errorf("%w: %d subjects, but %d queries", ErrInvalid, len(subjects), len(queries))
	}
	opts = append([]SearchOption{Using(Exhaustive)}, opts...)
	err = e.write(ctx, func() (err error) {
		p := e.view.profile
		if _, err := e.admitAll(&p, subjects, false); err != nil {
			return err
		}
		if results, err = e.identify(ctx, queries, opts); err != nil {
			return err
		}
		accepted := New(WithPool(e.pool))
		defer func() { err = errors.Join(err, accepted.Close()) }()
		accepted.view.profile = p
		var unique []*Subject
		for i, s := range subjects {
			if results[i].Match != "" {
				continue
			}
			within, err := accepted.identify(ctx, queries[i:i+1], opts)
			if err != nil {
				return err
			}
			if within[0].Match != "" {
				results[i] = within[0]
				continue
			}
			if err := accepted.Enroll(ctx, s); err != nil {
				return err
			}
			unique = append(unique, s)
		}
		return e.put(ctx, e.view.profile, unique, false)
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}
