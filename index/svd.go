package index

import (
	"math"
	"math/bits"

	"github.com/cirfmatch/cirfmatch/cirf"
)

// A term that has not settled by then is as good as its neighbour.
const powerSteps = 48

// factoriseSingular finds the leading singular terms of the signed region, by
// power iteration on its Gram matrix. A library's SVD would take far longer,
// and round differently on each CPU.
func factoriseSingular(factors []factor, p *cirf.Pattern, r region) {
	var gram [cirf.Height][cirf.Height]float64
	mask := uint64(1)<<r.right - uint64(1)<<r.left
	for i := r.top; i < r.bottom; i++ {
		for j := r.top; j < r.bottom; j++ {
			gram[i][j] = float64(r.right - r.left - 2*bits.OnesCount64((p.Row(i)^p.Row(j))&mask))
		}
	}
	var energy float64
	for k := range factors {
		f := &factors[k]
		leadingVector(factors[:k+1], &gram, r)
		for i := r.top; i < r.bottom; i++ {
			for j, row := r.left, p.Row(i); j < r.right; j++ {
				f.row[j] += float64(f.column[i] * float64(1-2*int(row>>j&1)))
			}
		}
		energy += dot(f.row[:], f.row[:])
	}
	// The approximation gets a fixed norm, so that no pattern scores high with everyone.
	for k := range factors {
		f := &factors[k]
		f.rowNorm = fullNorm * math.Sqrt(math.Sqrt(dot(f.row[:], f.row[:])/energy))
		f.columnNorm = f.rowNorm
	}
}

// leadingVector sets the last factor's column to the leading unit eigenvector
// at right angles to the other columns, or to zero if the rank is spent.
func leadingVector(factors []factor, gram *[cirf.Height][cirf.Height]float64, r region) {
	u := factors[len(factors)-1].column[r.top:r.bottom]
	for i := range u {
		u[i] = float64(1 + (i+len(factors))*(i+7)%13) // no pattern's symmetry
	}
	next := make([]float64, len(u), cirf.Height)
	for range powerSteps {
		for i := range next {
			next[i] = dot(gram[r.top+i][r.top:r.bottom], u)
		}
		for k := range len(factors) - 1 {
			earlier := factors[k].column[r.top:r.bottom]
			along := dot(earlier, next)
			for i, x := range earlier {
				next[i] -= float64(along * x)
			}
		}
		length := math.Sqrt(dot(next, next))
		if length < 1e-6 {
			clear(u)
			return
		}
		for i, x := range next {
			u[i] = x / length
		}
	}
}
