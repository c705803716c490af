package cirf

import (
	"fmt"
	"log/slog"

	"github.com/cirfmatch/cirfmatch/internal/prf"
	"github.com/cirfmatch/cirfmatch/internal/secret"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// Filter hides a spectrum: the paper's R. Its coefficients are uniform over the
// non-zero residues. A token is the quotient of two filters, and so a Filter too.
//
// It is a secret, so fmt, slog and JSON do not show it.
type Filter [Size]int16

// NewFilter draws a filter from crypto/rand.
func NewFilter() *Filter {
	f := new(Filter)
	prf.Random(f[:])
	return f
}

// NewToken returns to / from: what [Template.Rekey] needs to move a template
// from one filter to the other.
func NewToken(from, to *Filter) (*Filter, error) {
	if err := checkUnits("filter", to[:]); err != nil {
		return nil, err
	}
	token := new(Filter)
	if err := divide(token[:], to[:], from); err != nil {
		return nil, err
	}
	return token, nil
}

// divide sets dst to a / f.
func divide(dst, a []int16, f *Filter) error {
	if err := checkUnits("filter", f[:]); err != nil {
		return err
	}
	var inverse Filter
	defer clear(inverse[:])
	if err := ntt.Invert(inverse[:], f[:]); err != nil {
		return err
	}
	ntt.Mul(dst, a, inverse[:])
	return nil
}

// checkUnits refuses coefficients that are zero or not centred.
func checkUnits(what string, a []int16) error {
	if least, greatest := ntt.Magnitudes(a); least == 0 || greatest > ntt.Half {
		return fmt.Errorf("%w: those of a %s are in ±1..%d", ErrRange, what, ntt.Half)
	}
	return nil
}

// Format hides the filter from fmt.
func (Filter) Format(f fmt.State, _ rune) { secret.Format(f) }

// LogValue hides the filter from slog.
func (Filter) LogValue() slog.Value { return secret.LogValue() }

// MarshalJSON hides the filter from JSON.
func (Filter) MarshalJSON() ([]byte, error) { return secret.JSON() }
