package match

import (
	"errors"
	"fmt"
	"strings"
)

// Search is a way to choose the subjects that get an exact score.
type Search int

const (
	// Shortlist scores those that the index ranks best. It is the default.
	Shortlist Search = iota
	// First is the paper's: it scores subjects in the index's order until one
	// passes the threshold, and all of them if none does. Later subjects are not
	// candidates, even if they are closer.
	First
	// Exhaustive scores everyone, and does not use the index.
	Exhaustive
)

var searchNames = [...]string{"shortlist", "first", "exhaustive"}

func (s Search) valid() bool { return uint(s) < uint(len(searchNames)) }

// String returns "shortlist", "first" or "exhaustive".
func (s Search) String() string {
	if !s.valid() {
		return fmt.Sprintf("Search(%d)", int(s))
	}
	return searchNames[s]
}

// ParseSearch reads what [Search.String] writes, in any case.
func ParseSearch(name string) (Search, error) {
	for s, known := range searchNames {
		if strings.EqualFold(name, known) {
			return Search(s), nil
		}
	}
	return 0, fmt.Errorf("%w: search %.40q is not shortlist, first or exhaustive", ErrInvalid, name)
}

// DefaultShortlist returns the length of the shortlist for so many subjects:
// 1% of them, and at least 1,000.
func DefaultShortlist(subjects int) int { return max((subjects+99)/100, 1000) }

// SearchOption configures one search.
type SearchOption func(*request)

type request struct {
	search     Search
	top        int
	shortlist  int       // 0 for the default
	thresholds []float64 // nil for the gallery's
	tighten    bool      // thresholds[0] is for all of the probe's fingers
	among      []string  // nil for everyone
	where      func(id string) bool
	err        error
}

func newRequest(opts []SearchOption) (*request, error) {
	r := &request{top: 5}
	for _, opt := range opts {
		if r.require(opt != nil, "an option is nil"); opt != nil {
			opt(r)
		}
	}
	return r, errors.Join(r.err, checkThresholds(r.thresholds))
}

func (r *request) require(ok bool, rule string) {
	if !ok {
		r.err = fmt.Errorf("%w: %s", ErrInvalid, rule)
	}
}

// Using chooses the search.
func Using(s Search) SearchOption {
	return func(r *request) {
		r.search = s
		r.require(s.valid(), "the search must be Shortlist, First or Exhaustive")
	}
}

// Top sets the most candidates returned. The default is 5.
func Top(k int) SearchOption {
	return func(r *request) {
		r.top = k
		r.require(k > 0, "the number of candidates must be at least 1")
	}
}

// ShortlistOf sets how many subjects a [Shortlist] search scores exactly. The
// default is [DefaultShortlist].
func ShortlistOf(count int) SearchOption {
	return func(r *request) {
		r.shortlist = count
		r.require(count > 0, "the shortlist must hold at least 1 subject")
	}
}

// Threshold sets the greatest [Candidate.Distance] that is a match, from 0 to 1,
// in place of the gallery's. Lower is stricter, and 0.4 lets strangers in.
//
// It holds for subjects that have all of the probe's fingers. Fewer fingers come
// close by luck more easily, so for those it is lowered to about the same rate of
// false matches. That assumes half-set patterns: for sparse ones use [Thresholds].
func Threshold(distance float64) SearchOption {
	return func(r *request) { r.thresholds, r.tighten = []float64{distance}, true }
}

// Thresholds sets a threshold for each number of fingers compared, from one;
// the last serves any greater number.
func Thresholds(distances ...float64) SearchOption {
	return func(r *request) {
		r.thresholds, r.tighten = distances, false
		r.require(len(distances) > 0, "give at least one threshold")
	}
}

// Among searches only the subjects with these IDs, and passes over IDs that are
// not enrolled. Like [Where], it narrows what earlier options allow.
func Among(ids ...string) SearchOption {
	if ids == nil {
		ids = []string{}
	}
	return func(r *request) {
		if earlier := r.among; earlier != nil {
			allowed := make(map[string]bool, len(earlier))
			for _, id := range earlier {
				id, _ = NormalizeID(id) // no one has an invalid ID
				allowed[id] = true
			}
			Where(func(id string) bool { return allowed[id] })(r)
		}
		r.among = ids
	}
}

// Where searches only the subjects whose IDs pass keep. It is called from several
// goroutines, perhaps more than once for an ID, and must not call the engine.
func Where(keep func(id string) bool) SearchOption {
	return func(r *request) {
		r.require(keep != nil, "Where needs a function")
		if earlier := r.where; earlier != nil {
			r.where = func(id string) bool { return earlier(id) && keep(id) }
		} else {
			r.where = keep
		}
	}
}
