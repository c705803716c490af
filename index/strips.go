package index

import (
	"math/bits"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// strips sums the signed pattern along the finger, as the veins run, in strips
// that divide the window. The strips' products add up in the transform domain,
// so a view of the probe costs one inverse transform.
type strips struct{}

const (
	stripCount = 6
	stripsLen  = stripCount * cirf.Height
	// stripRows is the farthest vertical shift searched, which the kernel has lanes for.
	stripRows = 7
	// probeMargin is how many rows above and below the window the probe keeps.
	probeMargin = 2
)

// stripViews shift the probe along the finger, by twelfths of the greatest shift.
// The far ones have a smaller norm, since they suit strangers more often than mates.
var stripViews = [...]struct {
	twelfths int
	norm     float64
}{{-6, 0.92 * fullNorm}, {-1, fullNorm}, {2, fullNorm}, {6, 0.92 * fullNorm}}

func (strips) views() int { return len(stripViews) }

// stripIndex is the place of frequency u of a strip. Two strips lie side by
// side, so that one instruction multiplies and adds them.
func stripIndex(strip, u int) int { return strip/2*2*cirf.Height + 2*u + strip%2 }

func (strips) sketch(p *cirf.Pattern, s cirf.Shifts) []int16 {
	sketch := make([]int16, stripsLen)
	sumStrips(sketch, p, window(s, 0, 0), fullNorm, enrolled)
	return sketch
}

func (strips) query(f *cirf.Finger, s cirf.Shifts) []int16 {
	query := make([]int16, len(stripViews)*stripsLen)
	for i, view := range stripViews {
		r, offset := window(s, probeMargin, 0), view.twelfths*s.Cols/12
		r.left, r.right = r.left+offset, r.right+offset
		sumStrips(query[i*stripsLen:], &f.Pattern, r, view.norm, probing)
	}
	return query
}

// sumStrips sets dst to the spectra of a region's strips, each less its mean.
func sumStrips(dst []int16, p *cirf.Pattern, r region, norm float64, s side) {
	var sums [stripsLen]float64
	for strip := range stripCount {
		edge := func(n int) int { return r.left + n*(r.right-r.left)/stripCount }
		mask := uint64(1)<<edge(strip+1) - uint64(1)<<edge(strip)
		total := 0
		for i := r.top; i < r.bottom; i++ {
			total += bits.OnesCount64(p.Row(i) & mask)
		}
		for i := r.top; i < r.bottom; i++ {
			sums[strip*cirf.Height+i] = float64(total - (r.bottom-r.top)*bits.OnesCount64(p.Row(i)&mask))
		}
	}
	var spectra [stripsLen]int16
	quantise(spectra[:], sums[:], cirf.Height, norm, s)
	for k, x := range spectra {
		dst[stripIndex(k/cirf.Height, k%cirf.Height)] = x
	}
}
