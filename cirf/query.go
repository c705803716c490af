package cirf

import (
	"fmt"
	"log/slog"

	"github.com/cirfmatch/cirfmatch/internal/secret"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// Query is a probe's spectrum divided by a filter: the paper's V. With a
// template under that filter it reveals both patterns, so fmt, slog and JSON
// do not show it.
type Query [Size]int16

// NewQuery hides p for comparison with templates under f.
func NewQuery(p *Pattern, f *Filter) (*Query, error) {
	var signs ntt.Image
	defer clear(signs[:])
	for k := range signs {
		signs[k] = p.sign(k/Width, k%Width)
	}
	q := new(Query)
	if err := q.set(&signs, f); err != nil {
		return nil, err
	}
	return q, nil
}

// set hides y, flipped so that the product of spectra correlates, not convolves.
func (q *Query) set(y *ntt.Image, f *Filter) error {
	for k, x := range y {
		q[flip(k/Width, k%Width)] = x
	}
	ntt.Forward((*ntt.Spectrum)(q), (*ntt.Image)(q))
	return divide(q[:], q[:], f)
}

// flip returns the index of pixel (-row, -col). A shift's correlation lands there too.
func flip(row, col int) int { return -row&(Height-1)*Width + -col&(Width-1) }

// Format hides the query from fmt.
func (Query) Format(f fmt.State, _ rune) { secret.Format(f) }

// LogValue hides the query from slog.
func (Query) LogValue() slog.Value { return secret.LogValue() }

// MarshalJSON hides the query from JSON.
func (Query) MarshalJSON() ([]byte, error) { return secret.JSON() }
