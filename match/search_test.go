package match_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/index"
	"github.com/cirfmatch/cirfmatch/internal/oracle"
	"github.com/cirfmatch/cirfmatch/internal/tier/tiertest"
	"github.com/cirfmatch/cirfmatch/match"
)

var searches = []match.Search{match.Shortlist, match.First, match.Exhaustive}

func TestExhaustiveAgreesWithThePlainLoop(t *testing.T) {
	eachWorld(t, func(_ *testing.T, w *world) {
		size := 0
		for _, next := range []int{1, 15, 17, 70} { // no block or segment is full
			w.fill(size, next)
			size = next
			w.agrees(near(size-1, ""))
		}
	})
}

func TestOtherSettings(t *testing.T) {
	for _, s := range []match.Settings{
		{Shifts: cirf.Shifts{Rows: 2, Cols: 4}},
		{Shifts: cirf.Shifts{Rows: 12, Cols: 24}, Index: must(index.LowRank(3, index.SVD))},
		{Index: must(index.LowRank(2, index.SVD))},
	} {
		w := newWorld(t, true, s)
		w.fill(0, 40)
		w.reopen()
		w.agrees(near(3, ""))
		if got := w.identify(one(near(3, "")), match.ShortlistOf(10)); got.Match != idOf(3) {
			t.Errorf("%v: the shortlist gave %+v", s, got)
		}
	}
}

func TestResultsDependOnNeitherKernelNorModeNorWorkers(t *testing.T) {
	for _, kind := range []index.Kind{index.Strips(), must(index.LowRank(2, index.SVD))} {
		first := newWorld(t, false, match.Settings{Index: kind})
		first.fill(0, 150)
		var want []*match.Result
		tiertest.Each(t, func(t *testing.T) {
			for _, workers := range []int{1, 3} {
				w := *first
				w.TB, w.Engine = t, match.New(match.WithWorkers(workers))
				for id := range w.plain { // in a new order each time
					ok(t, w.Enroll(t.Context(), must(first.Subject(t.Context(), id))))
				}
				if workers > 1 {
					w.unlock()
				}
				var got []*match.Result
				for _, search := range searches {
					for _, probe := range []cirf.Finger{near(77, ""), finger(9999, "")} {
						got = append(got, w.identify(one(probe), match.Using(search), match.ShortlistOf(20)))
					}
				}
				if ok(t, w.Close()); want == nil {
					want = got
				}
				if !reflect.DeepEqual(got, want) {
					t.Errorf("%v with %d workers differs from the first run", kind, workers)
				}
			}
		})
	}
}

// The searches are defined by the ranking of all subjects and their exact scores.
func TestSearchesFollowTheRanking(t *testing.T) {
	const size, top = 600, 7
	w := newWorld(t, false, match.Settings{})
	w.fill(0, size)
	for i := range 40 { // ties
		w.enroll(fmt.Sprint("copy", i), finger(i%2, ""))
	}
	ok(t, w.Delete(t.Context(), idOf(5), idOf(64), idOf(65), idOf(599)))
	w.unlock()
	for _, probe := range []cirf.Finger{near(1, ""), near(300, ""), finger(9999, "")} {
		all := must(w.Rank(t.Context(), w.holder.Query(probe), math.MaxInt)).Subjects
		if len(all) != w.Info().Subjects || !slices.IsSortedFunc(all, match.Ranked.Compare) {
			t.Fatalf("the ranking has %d subjects, or is out of order", len(all))
		}
		for _, limit := range []float64{0.1, 0.34, 0.37, 0.39} {
			exact := map[string]match.Candidate{}
			for _, c := range w.identify(one(probe), match.Using(match.Exhaustive), match.Top(math.MaxInt), match.Threshold(limit)).Candidates {
				exact[c.ID] = c
			}
			bestOf := func(ranked []match.Ranked) (best []match.Candidate) {
				for _, r := range ranked {
					best = append(best, exact[r.ID])
				}
				slices.SortFunc(best, match.Candidate.Compare)
				return best[:min(top, len(best))]
			}
			reached := len(all)
			if i := slices.IndexFunc(all, func(r match.Ranked) bool { return exact[r.ID].Match }); i >= 0 {
				reached = i + 1
			}
			for _, count := range []int{1, 3, 11, 100} {
				opts := []match.SearchOption{match.ShortlistOf(count), match.Top(top), match.Threshold(limit)}
				got := w.identify(one(probe), opts...)
				if !reflect.DeepEqual(got.Candidates, bestOf(all[:count])) || got.Stats.ExactScores != count || got.Stats.IndexScores != len(all) {
					t.Errorf("shortlist of %d: got %v with %+v, want %v", count, ids(got.Candidates), got.Stats, ids(bestOf(all[:count])))
				}
				got = w.identify(one(probe), append(opts, match.Using(match.First))...)
				if !reflect.DeepEqual(got.Candidates, bestOf(all[:reached])) || got.Stats.ExactScores < reached || got.Stats.ExactScores > 2*reached+8 {
					t.Errorf("first of %d: got %v with %+v, want %v after %d", count, ids(got.Candidates), got.Stats, ids(bestOf(all[:reached])), reached)
				}
			}
		}
	}
}

func TestFilters(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.fill(0, 100)
		var odd []string
		for seed := 1; seed < 100; seed += 2 {
			odd = append(odd, idOf(seed))
		}
		isOdd := func(id string) bool { return slices.Contains(odd, id) }
		for _, search := range searches {
			for _, filter := range []match.SearchOption{match.Where(isOdd), match.Among(append(odd, odd[0], "nobody")...)} {
				opts := []match.SearchOption{filter, match.Using(search), match.ShortlistOf(10), match.Top(100)}
				if got := w.identify(one(near(41, "")), opts...); got.Match != idOf(41) {
					t.Errorf("%v: got %q", search, got.Match)
				}
				got := w.identify(one(near(42, "")), opts...)
				if got.Match != "" || len(got.Candidates) != got.Stats.ExactScores || slices.ContainsFunc(ids(got.Candidates), func(id string) bool { return !isOdd(id) }) {
					t.Errorf("%v: got %v with %+v", search, ids(got.Candidates), got.Stats)
				}
			}
			both := []match.SearchOption{match.Where(isOdd), match.Where(func(id string) bool { return id < idOf(4) }), match.Among(idOf(1), idOf(2), idOf(5)), match.Among(idOf(1), idOf(2), idOf(3), idOf(5))}
			if got := ids(w.identify(one(near(3, "")), append(both, match.Using(search))...).Candidates); !slices.Equal(got, []string{idOf(1)}) {
				t.Errorf("%v with several filters: got %v", search, got)
			}
			if got := w.identify(one(near(41, "")), match.Among(), match.Using(search)); len(got.Candidates) > 0 {
				t.Errorf("%v among no one: got %v", search, ids(got.Candidates))
			}
		}
	})
}

func TestSeveralFingers(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.fill(100, 130)
		w.enroll("ann", finger(2, "right"), finger(1, "left"), finger(3, "thumb"))
		w.enroll("bob", finger(4, "left"), finger(5, "right"))
		w.enroll("cy", finger(6, "ring"))
		for _, search := range searches {
			opts := []match.SearchOption{match.Using(search), match.ShortlistOf(4)}
			probe := []cirf.Finger{near(2, "right"), near(1, "left"), finger(7, "little")}
			got := w.identify(probe, opts...)
			var want []match.FingerScore
			for _, f := range []struct {
				seed int
				name string
			}{{1, "left"}, {2, "right"}} {
				enrolled, captured := finger(f.seed, ""), near(f.seed, "")
				hamming, shift := oracle.Hamming(&enrolled.Pattern, &captured.Pattern, cirf.DefaultShifts())
				want = append(want, match.FingerScore{Name: f.name, Hamming: hamming, Shift: shift})
			}
			sum := want[0].Hamming + want[1].Hamming
			best := match.Candidate{ID: "ann", Distance: float64(sum) / 1600, Hamming: sum, Pixels: 1600, Match: true, Fingers: want}
			if !reflect.DeepEqual(got.Candidates[0], best) || got.Stats.Skipped != 1 {
				t.Errorf("%v: got %+v with %+v, want %+v", search, got.Candidates[0], got.Stats, best)
			}
			// A finger with no name meets every finger of the other side.
			if got := w.identify(one(near(5, "")), opts...); got.Match != "bob" || len(got.Candidates[0].Fingers) != 1 || got.Candidates[0].Fingers[0].Name != "right" {
				t.Errorf("%v, unnamed probe: got %+v", search, got.Candidates[0])
			}
			if got := w.identify([]cirf.Finger{finger(8, "a"), near(110, "b")}, opts...); got.Match != idOf(110) {
				t.Errorf("%v, unnamed record: got %+v", search, got.Candidates[0])
			}
			if got := w.identify(one(near(5, "left")), opts...); got.Match != "" {
				t.Errorf("%v: a right finger matched as a left one", search)
			}
		}
		_, err := w.Verify(t.Context(), "cy", w.holder.Query(near(6, "left")), threshold)
		wantErr(t, err, match.ErrNoCommonFinger)
	})
}

func TestAMisspeltFingerIsNotAStranger(t *testing.T) {
	w := newWorld(t, false, match.Settings{})
	w.enroll("ann", finger(1, "left"))
	_, err := w.Identify(t.Context(), w.holder.Query(finger(1, "Left")), threshold)
	wantErr(t, err, match.ErrNoCommonFinger)
	_, err = w.Verify(t.Context(), "ann", w.holder.Query(finger(1, "left")), threshold, match.Among("bob"))
	wantErr(t, err, match.ErrUnknownID)
}

// spoiled returns a finger with so many pixels of its window flipped.
func spoiled(f cirf.Finger, pixels int) cirf.Finger {
	for k := range pixels {
		at := k * 7 % 800
		i, j := 6+at/40, 12+at%40
		f.Pattern.Set(i, j, !f.Pattern.At(i, j))
	}
	return f
}

func TestFewerFingersDoNotWinByLuck(t *testing.T) {
	w := newWorld(t, false, match.Settings{})
	left, right := finger(1, "left"), finger(2, "right")
	w.enroll("both", spoiled(left, 150), spoiled(right, 150))
	w.enroll("lucky", spoiled(left, 140))
	for _, c := range []struct {
		option match.SearchOption
		lucky  bool
	}{{match.Threshold(0.2), false}, {match.Thresholds(0.2), true}, {match.Thresholds(0.1, 0.2), false}} {
		got := w.identify([]cirf.Finger{left, right}, c.option)
		if got.Match != "both" || got.Candidates[1].Hamming != 140 || got.Candidates[1].Match != c.lucky {
			t.Errorf("got %+v", got.Candidates)
		}
	}
}

func TestThresholdIsInclusive(t *testing.T) {
	w := newWorld(t, false, match.Settings{})
	w.enroll("a", finger(1, ""))
	for pixels := range 200 {
		q, d := w.holder.Query(spoiled(finger(1, ""), pixels)), float64(pixels)/800
		if must(w.Verify(t.Context(), "a", q, match.Threshold(d))).Match != "a" {
			t.Errorf("%v does not pass itself", d)
		}
		if d > 0 && must(w.Verify(t.Context(), "a", q, match.Threshold(math.Nextafter(d, 0)))).Match != "" {
			t.Errorf("%v passes a threshold just under it", d)
		}
	}
}

func TestTheClosestVariantCounts(t *testing.T) {
	w := newWorld(t, false, match.Settings{})
	w.fill(0, 3)
	probe := spoiled(finger(1, ""), 90)
	probe.Variants = []cirf.Pattern{finger(50, "").Pattern, spoiled(finger(1, ""), 30).Pattern, spoiled(finger(1, ""), 60).Pattern}
	if got := w.identify(one(probe)).Candidates[0]; got.ID != idOf(1) || got.Hamming != 30 {
		t.Errorf("got %+v", got)
	}
}

func TestBatchEqualsSingleSearches(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.fill(0, 20)
		w.enroll("two", finger(30, "l"), finger(31, "r"))
		probes := [][]cirf.Finger{{near(30, "l"), near(31, "r")}, one(near(31, "r"))}
		for seed := range 32 { // more than one pass
			probes = append(probes, one(near(seed, "")))
		}
		var queries []match.Query
		for _, p := range probes {
			queries = append(queries, w.holder.Query(p...))
		}
		for _, search := range searches {
			opts := []match.SearchOption{threshold, match.Using(search), match.ShortlistOf(4), match.Top(2)}
			for i, got := range must(w.IdentifyBatch(t.Context(), queries, opts...)) {
				if i%8 > 1 {
					continue
				}
				if want := w.identify(probes[i], opts...); !reflect.DeepEqual(got.Candidates, want.Candidates) || got.Stats.ExactScores != want.Stats.ExactScores {
					t.Errorf("%v, probe %d: got %+v, want %+v", search, i, got, want)
				}
			}
		}
	})
}

func TestEmptyGalleryIsNoMatch(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 2 { // new, and then emptied
			for _, search := range searches {
				if got := must(w.Identify(t.Context(), w.holder.Query(finger(1, "")), match.Using(search))); got.Match != "" || len(got.Candidates) > 0 {
					t.Errorf("got %+v", got)
				}
			}
			_, err := w.Identify(t.Context(), w.holder.Query(cirf.Finger{}))
			wantErr(t, err, cirf.ErrFeatureless)
			w.enroll("a", finger(1, ""))
			ok(t, w.Delete(t.Context(), "a"))
		}
	})
}

func TestRelabelledRecordMatchesNoOne(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.fill(10, 50)
		for _, relabel := range []func(*match.Subject){
			func(s *match.Subject) { s.ID = "mallory" },
			func(s *match.Subject) { s.Records[0].Finger = "thumb" },
			func(s *match.Subject) { s.Records[0].Nonce[15]++ },
		} {
			s := w.protect("alice", finger(1, ""))
			relabel(s)
			ok(t, w.Enroll(t.Context(), s))
			result, err := w.Identify(t.Context(), w.holder.Query(finger(1, "")), threshold)
			if wantErr(t, err, cirf.ErrImpossible); result != nil || !strings.Contains(err.Error(), s.ID) {
				t.Errorf("got %+v, %v", result, err)
			}
			ok(t, w.Delete(t.Context(), s.ID))
		}
	})
}

func TestCancelledSearchIsAnError(t *testing.T) {
	w := newWorld(t, false, match.Settings{})
	w.fill(0, 600)
	ctx, cancel := context.WithCancel(t.Context())
	_, err := w.Identify(ctx, w.holder.Query(finger(1, "")), threshold, match.Where(func(string) bool { cancel(); return true }))
	wantErr(t, err, context.Canceled)
}
