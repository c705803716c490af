package cirf

import (
	"fmt"
	"log/slog"
	"math/bits"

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
	for i, row := range &p.rows {
		// Reversed and turned by one, bit j of the row is its pixel -j.
		flipped, to := bits.RotateLeft64(bits.Reverse64(row), 1), (*[Width]int16)(signs[flip(i, 0):])
		for j := range to {
			to[j], flipped = 1-2*int16(flipped&1), flipped>>1
		}
	}
	q := new(Query)
	if err := q.set(&signs, f); err != nil {
		return nil, err
	}
	return q, nil
}

// set hides a probe that is flipped, so that the product of spectra correlates, not convolves.
func (q *Query) set(flipped *ntt.Image, f *Filter) error {
	ntt.Forward((*ntt.Spectrum)(q), flipped)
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
