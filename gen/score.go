package main

import (
	"math"

	"github.com/cirfmatch/cirfmatch/gen/simd"
)

var scoreKernels = family{"score", []kernel{{
	name: "Score", params: "peak *int32, template *[2048]int16, query *[4096]int16, ahead *[2048]int16",
	doc: "finds the greatest correlation within shifts of (6, 12). If any is even or\n" +
		"over 1,601 in size, the peak is over 1,601. The template and the query are centred,\n" +
		"and the query is followed by itself times 1/p mod 2^16.\n" +
		"It prefetches the template ahead.",
	targets: sumTargets, describe: score,
}, {
	name: "Peak", params: "peak *int32, c, ceiling *[2048]int16, floor *int16",
	doc: "finds the greatest of c where ceiling is 32,767; elsewhere that is -32,768.\n" +
		"If any of those is even or under the floor, the peak is 32,767.",
	targets: wordTargets, describe: peak,
}}}

// The default shifts.
const (
	shiftRows, shiftCols = 6, 12
	outputRows           = 2*shiftRows + 1
	// limit bounds a true correlation: 2 for each pixel of the window, and 1 for the nudge.
	limit = 2*(height-2*shiftRows)*(width-2*shiftCols) + 1
)

// score fuses the Hadamard product, the pruned inverse transform and the maximum.
// The probe is flipped, so shift d is output d of a transform with positive exponents.
func score(k *simd.Kernel) {
	k.Hoist(1)
	rows := correlateColumns(k)
	folded := k.Scratch(2*outputRows, simd.Line/2)
	inBatches(k, outputRows, 4/k.Parts(), func(row int) { foldRow(k, folded, rows, row) })

	// The two Montgomery reductions each divide by R.
	last := lastLevels{root: beta, classes: 4, reach: shiftCols, scale: simd.Residue(simd.R * simd.R * simd.Pow(height*width, -1)), order: simd.PairOrder}
	seen := newExtremes(k)
	inBatches(k, outputRows, 4/k.Parts()/k.Parts(), func(row int) {
		low, high := last.apply(k, folded, 2*row, 0), last.apply(k, folded, 2*row+1, 2)
		for part := range low {
			c := simd.Narrow(low[part], high[part], 1).Exactly(limit)
			seen.add(c, c)
		}
	})
	k.Pointer("peak").StoreFirst(seen.verdict(k, k.Splat(-limit).Bits))
}

// inBatches describes n independent pieces of work, interleaving so many at a time.
func inBatches(k *simd.Kernel, n, size int, piece func(i int)) {
	for first := 0; first < n; first += size {
		k.Interleave(min(size, n-first), func(i int) { piece(first + i) })
	}
}

// correlateColumns multiplies template and query, and transforms the columns to
// the rows within the shifts. The other outputs are never computed.
func correlateColumns(k *simd.Kernel) simd.Scratch {
	rows := k.Scratch(outputRows, width)
	template, query, ahead, to := k.Pointer("template"), k.Pointer("query"), k.Pointer("ahead"), rows.Cursor()
	groups := width / k.Lanes()
	k.Repeat(groups, func() {
		loaded := 0
		transform(height, alpha, func(u int) simd.Words {
			if loaded++; loaded%k.Parts() == 0 {
				ahead.At((loaded/k.Parts() - 1) * simd.Line).Prefetch()
			}
			q := query.At(u * rowBytes)
			return template.At(u * rowBytes).Words(simd.Half).Mul(simd.Factor{Words: q.Words(simd.Half), TimesPInv: q.At(frameBytes).Bits()})
		}, func(d int, x simd.Words) {
			if row := (d + shiftRows) % height; row < outputRows {
				to.Put(row, 0, x)
			}
		})
		advance(k.Bytes, template, query, to.Pointer)
		ahead.Advance(frameBytes / groups)
	})
	return rows
}

// foldRow is the first two levels along a row, of quarters x0..x3. Class c is
// the sum of xm * i^(cm), where i = beta^16 is a square root of -1.
func foldRow(k *simd.Kernel, folded, rows simd.Scratch, row int) {
	sums, differences := make([]simd.Words, k.Parts()), make([]simd.Words, k.Parts())
	for part := range sums {
		sums[part], differences[part] = simd.Butterfly(rows.Get(row, part), rows.Get(row, k.Parts()+part), simd.Any)
	}
	// first is x0 ± x2, and second is x1 ± x3.
	first, second := simd.Deal(sums, differences)
	turn := k.Factor(func(lane int) int { return simd.Pow(beta, lane/2%2*width/4) })
	for part := range first {
		sum, difference := simd.Butterfly(first[part], second[part].Mul(turn), simd.MaxTerm(16))
		folded.Put(2*row, part, sum)
		folded.Put(2*row+1, part, difference)
	}
}

// extremes follows correlations, for their maximum and for the checks on them.
type extremes struct{ greatest, least, odd simd.Variable }

func newExtremes(k *simd.Kernel) extremes {
	return extremes{k.Variable(k.Splat(math.MinInt16).Bits), k.Variable(k.Splat(math.MaxInt16).Bits), k.Variable(k.Splat(-1).Bits)}
}

// add takes the same words twice, unless some must count for neither extreme.
func (e extremes) add(high, low simd.Bits) {
	e.greatest.Set(e.greatest.Max(high))
	e.least.Set(e.least.Min(low))
	e.odd.Set(e.odd.And(low))
}

// verdict returns the greatest, or 32,767 if any is even or under the floor.
func (e extremes) verdict(k *simd.Kernel, floor simd.Bits) simd.Bits {
	one := k.Splat(1).Bits
	bad := floor.MinusSaturated(e.least.Bits).Max(e.odd.And(one).Xor(one)).Min(one)
	return simd.Fold(e.greatest.Max(k.Splat(math.MinInt16).Minus(bad)), simd.Bits.Max)
}

// peak serves other shifts, after a whole inverse transform.
func peak(k *simd.Kernel) {
	c, ceiling, seen := k.Pointer("c"), k.Pointer("ceiling"), newExtremes(k)
	k.Repeat(frameBytes/k.Bytes, func() {
		x, top := c.Bits(), ceiling.Bits()
		seen.add(x.Min(top), x.Max(top.Xor(k.Splat(-1).Bits)))
		advance(k.Bytes, c, ceiling)
	})
	k.Pointer("peak").StoreFirst(seen.verdict(k, k.Pointer("floor").Broadcast(2)))
}
