package match_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/index"
	"github.com/cirfmatch/cirfmatch/internal/tier/tiertest"
	"github.com/cirfmatch/cirfmatch/keyholder"
	"github.com/cirfmatch/cirfmatch/match"
)

// The files in testdata/v1 hold synthetic fingers, as the first release stored
// them, and the answers of the plain Hamming loop. They are never made again.
const pinned = "testdata/v1/"

func pinnedHolder() *keyholder.Holder {
	return must(keyholder.New(must(keyholder.ReadKeyFile(pinned + "key"))))
}

func checkPinnedAnswers(t *testing.T, engine *match.Engine) {
	var answers []struct {
		Finger, Pattern, Match string
		Hamming                map[string]int
	}
	ok(t, json.Unmarshal(must(os.ReadFile(pinned+"answers.json")), &answers))
	if info := engine.Info(); len(answers) == 0 || info.Records != 4 || !slices.Equal(info.Thresholds, []float64{0.25, 0.3}) {
		t.Fatalf("got %+v", info)
	}
	for _, want := range answers {
		probe := cirf.Finger{Name: want.Finger, Extractor: "synthetic/1"}
		for i := range cirf.Height {
			probe.Pattern.SetRow(i, must(strconv.ParseUint(want.Pattern[16*i:][:16], 16, 64)))
		}
		q, got := pinnedHolder().Query(probe), map[string]int{}
		result := must(engine.Identify(t.Context(), q))
		for _, c := range result.Candidates {
			got[c.ID] = c.Hamming
		}
		if result.Match != want.Match || !maps.Equal(got, want.Hamming) {
			t.Errorf("got %q from %v, want %q from %v", result.Match, got, want.Match, want.Hamming)
		}
		// BMF is too coarse to rank every mate first.
		if engine.Info().Settings.Index != must(index.LowRank(2, index.BMF)) {
			if got := must(engine.Identify(t.Context(), q, match.ShortlistOf(1))).Match; got != want.Match {
				t.Errorf("the index gives %q, want %q", got, want.Match)
			}
		}
	}
}

func TestPinnedGallery(t *testing.T) {
	tiertest.Each(t, func(t *testing.T) {
		dir := t.TempDir()
		if cpu.IsBigEndian { // bbolt's pages are in the machine's order
			must(match.Salvage(t.Context(), pinned+"gallery", dir))
		} else {
			ok(t, os.CopyFS(dir, os.DirFS(pinned+"gallery")))
		}
		if report := must(match.Check(t.Context(), dir)); report.Subjects != 3 || len(report.Damaged) > 0 {
			t.Errorf("got %+v", report)
		}
		engine := must(match.Open(t.Context(), dir))
		checkPinnedAnswers(t, engine)
		ok(t, engine.Revoke(t.Context(), pinnedHolder(), "007"))
		ok(t, engine.Unlock(t.Context(), pinnedHolder()))
		checkPinnedAnswers(t, engine)
		ok(t, engine.Close())
	})
}

func TestPinnedExports(t *testing.T) {
	tiertest.Each(t, func(t *testing.T) {
		for _, name := range []string{"strips", "svd", "bmf"} {
			engine, holder := match.New(), pinnedHolder()
			must(engine.Import(t.Context(), bytes.NewReader(must(os.ReadFile(pinned+name+".export")))))
			checkPinnedAnswers(t, engine)

			// Sketches made today must score as the stored ones do, or old and new subjects would not rank together.
			probe := finger(1, "")
			probe.Extractor = "synthetic/1"
			kind, stored := engine.Info().Settings.Index, must(engine.Rank(t.Context(), holder.Query(probe), 3)).Subjects
			ok(t, engine.Reindex(t.Context(), holder, must(index.LowRank(1, index.SVD))))
			ok(t, engine.Reindex(t.Context(), holder, kind))
			if fresh := must(engine.Rank(t.Context(), holder.Query(probe), 3)).Subjects; !slices.Equal(fresh, stored) {
				t.Errorf("%s: got %v, want %v", name, fresh, stored)
			}
			ok(t, engine.Close())
		}
	})
}
