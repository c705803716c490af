package match_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/cirfmatch/cirfmatch/match"
)

func TestShareIsAShortlistWithItsScores(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		ctx, query := t.Context(), w.holder.Query(near(7, ""))
		if share := must(w.Share(ctx, query, 5)); len(share.Scores)+len(share.Candidates) > 0 {
			t.Errorf("an empty gallery gives %+v", share)
		}
		var subjects []*match.Subject
		for seed := range 60 {
			subjects = append(subjects, must(w.holder.Protect(idOf(seed), finger(seed%50, ""))))
		}
		ok(t, w.Enroll(ctx, subjects...))
		for _, count := range []int{1, 20, 100} {
			share, ranked := must(w.Share(ctx, query, count, threshold)), must(w.Rank(ctx, query, count)).Subjects
			if want := must(w.Identify(ctx, query, match.ShortlistOf(count), threshold)); !reflect.DeepEqual(share.Candidates, want.Candidates) {
				t.Errorf("of %d: got %v, want %v", count, share.Candidates, want.Candidates)
			}
			if !slices.EqualFunc(share.Scores, ranked, func(score int64, r match.Ranked) bool { return score == r.Score }) {
				t.Errorf("of %d: got scores %v, want those of %v", count, share.Scores, ranked)
			}
			for i, c := range share.Candidates {
				if !slices.Contains(ranked, match.Ranked{ID: c.ID, Score: share.CandidateScores[i]}) {
					t.Errorf("of %d: %s does not score %d", count, c.ID, share.CandidateScores[i])
				}
			}
		}
		_, err := w.Share(ctx, query, 0, threshold)
		wantErr(t, err, match.ErrInvalid)
	})
}
