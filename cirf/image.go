package cirf

import (
	"errors"
	"fmt"
	"math"

	"github.com/cirfmatch/cirfmatch/internal/secret"
	"github.com/cirfmatch/cirfmatch/ntt"
)

// ImageFilter is the paper's general form: it protects one image of integers so
// that its cross-correlation with others can be found exactly.
//
// Such an image cannot be nudged clear of zeros, so its spectrum is stored as
// the sum of two that have none, each under a filter of its own.
type ImageFilter struct {
	filters   [2]Filter
	probeNorm float64
}

// ImageTemplate is an image protected by an [ImageFilter].
type ImageTemplate [2]Template

// ImageQuery is a probe protected by an [ImageFilter].
type ImageQuery [2]Query

// NewImageFilter joins two independent filters. Probes may have a Euclidean
// norm up to probeNorm, and the enrolled image up to 4,320 / probeNorm, so that
// no correlation wraps.
func NewImageFilter(a, b *Filter, probeNorm float64) (*ImageFilter, error) {
	if err := errors.Join(checkUnits("filter", a[:]), checkUnits("filter", b[:])); err != nil {
		return nil, err
	}
	if *a == *b {
		return nil, errors.New("an image needs two different filters")
	}
	if !(probeNorm >= 1 && probeNorm <= ntt.Half) {
		return nil, fmt.Errorf("%w: the probes' norm must be 1 to %d, not %v", ErrWrap, ntt.Half, probeNorm)
	}
	return &ImageFilter{[2]Filter{*a, *b}, probeNorm}, nil
}

func checkNorm(x *ntt.Image, limit float64) error {
	var squares int64
	for _, v := range x {
		squares += int64(v) * int64(v)
	}
	if math.Sqrt(float64(squares)) > limit {
		return fmt.Errorf("%w: scale the image down to a Euclidean norm of %.1f", ErrWrap, limit)
	}
	return nil
}

// Protect hides the enrolled image, or returns [ErrWrap].
func (f *ImageFilter) Protect(x *ntt.Image) (*ImageTemplate, error) {
	if err := checkNorm(x, ntt.Half/f.probeNorm); err != nil {
		return nil, err
	}
	t := &ImageTemplate{1: Template(*NewFilter())}
	ntt.Forward((*ntt.Spectrum)(&t[0]), x)
	for k := range Size {
		if t[0][k] == t[1][k] {
			t[1][k] = -t[1][k]
		}
		t[0][k] -= t[1][k]
	}
	for i := range t {
		ntt.Mul(t[i][:], t[i][:], f.filters[i][:])
	}
	return t, nil
}

// Query hides a probe, or returns [ErrWrap].
func (f *ImageFilter) Query(y *ntt.Image) (*ImageQuery, error) {
	q, probe := new(ImageQuery), flipImage(y)
	defer clear(probe[:])
	if err := errors.Join(checkNorm(y, f.probeNorm), q[0].set(probe, &f.filters[0]), q[1].set(probe, &f.filters[1])); err != nil {
		return nil, err
	}
	return q, nil
}

// Format hides the filters from fmt.
func (ImageFilter) Format(f fmt.State, _ rune) { secret.Format(f) }

// Correlate returns the image whose pixel (m, n) is the sum of x[i, j] *
// y[i+m, j+n], with indices taken around the frame. It cannot tell when t and q
// are under different filters, and then returns noise.
func (t *ImageTemplate) Correlate(q *ImageQuery) *ntt.Image {
	var sum, second ntt.Spectrum
	ntt.Mul(sum[:], t[0][:], q[0][:])
	ntt.Mul(second[:], t[1][:], q[1][:])
	for k, x := range second {
		sum[k] += x
	}
	var c ntt.Image
	ntt.Inverse(&c, &sum)
	return flipImage(&c)
}

func flipImage(x *ntt.Image) *ntt.Image {
	flipped := new(ntt.Image)
	for k := range flipped {
		flipped[k] = x[flip(k/Width, k%Width)]
	}
	return flipped
}
