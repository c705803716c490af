package cirf

import (
	"errors"
	"math/rand/v2"

	"github.com/cirfmatch/cirfmatch/ntt"
)

// Template is an enrolled pattern's spectrum times a filter: the paper's T.
// Without the filter its coefficients are uniform over the non-zero residues,
// whatever the pattern. They must stay centred, within ±4,320, to be scored.
type Template [Size]int16

// A draw succeeds about four times in five.
const maxNudges = 1000

// Protect hides the window of p under f.
func Protect(p *Pattern, s Shifts, f *Filter) (*Template, error) {
	if err := errors.Join(s.Validate(), checkUnits("filter", f[:])); err != nil {
		return nil, err
	}
	var signs ntt.Image
	defer clear(signs[:])
	for i := s.Rows; i < Height-s.Rows; i++ {
		for j := s.Cols; j < Width-s.Cols; j++ {
			signs[i*Width+j] = 2 * p.sign(i, j)
		}
	}
	// A zero in the spectrum would survive every filter, and link the person
	// across galleries. Adding ±1 to one pixel moves the zeros but not the distance.
	t := new(Template)
	for range maxNudges {
		at := (s.Rows+rand.IntN(Height-2*s.Rows))*Width + s.Cols + rand.IntN(Width-2*s.Cols)
		nudge := int16(2*rand.IntN(2) - 1)
		signs[at] += nudge
		ntt.Forward((*ntt.Spectrum)(t), &signs)
		signs[at] -= nudge
		if least, _ := ntt.Magnitudes(t[:]); least > 0 {
			ntt.Mul(t[:], t[:], f[:])
			return t, nil
		}
	}
	return nil, errors.New("no nudge clears the pattern's spectrum of zeros; capture the finger again")
}

// sign is +1 for background and -1 for a vein.
func (p *Pattern) sign(row, col int) int16 { return 1 - 2*int16(p.rows[row]>>col&1) }

// Rekey moves t to another filter, by a token from [NewToken]. No pattern
// appears on the way, and no distance changes.
func (t *Template) Rekey(token *Filter) error {
	if err := checkUnits("token", token[:]); err != nil {
		return err
	}
	ntt.Mul(t[:], t[:], token[:])
	return nil
}

// Reveal returns the enrolled window, in a blank frame, to whoever has the
// filter. Another filter or other shifts give [ErrImpossible].
func (t *Template) Reveal(s Shifts, f *Filter) (Pattern, error) {
	var signs ntt.Image
	defer clear(signs[:])
	if err := errors.Join(s.Validate(), divide(signs[:], t[:], f)); err != nil {
		return Pattern{}, err
	}
	ntt.Inverse(&signs, (*ntt.Spectrum)(&signs))
	var p Pattern
	for k, x := range signs {
		i, j := k/Width, k%Width
		if s.inWindow(i, j) != (x != 0) || x < -3 || x > 3 {
			return Pattern{}, ErrImpossible
		}
		p.Set(i, j, x < 0)
	}
	return p, nil
}
