package main

import "github.com/cirfmatch/cirfmatch/gen/simd"

var stripKernels = family{"strips", []kernel{{
	name: "Strips", params: "scores *int32, sketches *int16, n int, query *int16",
	doc: "scores n sketches of six strips against a query of four views: the greatest\n" +
		"correlation within 7 rows. Both are centred, in the order [strip/2][frequency][strip%2].",
	targets: sumTargets, describe: strips,
}}}

const (
	stripPairs, stripViews, stripRows = 3, 4, 7

	stripPairBytes = 2 * height * 2
	stripsBytes    = stripPairs * stripPairBytes
	// stripsAhead is the distance of the prefetch: about a memory latency of work.
	stripsAhead = 12 * stripsBytes
)

func strips(k *simd.Kernel) {
	scores, sketches, n, query := k.Pointer("scores"), k.Pointer("sketches"), k.Count("n"), k.Pointer("query")
	folded := k.Scratch(stripViews, simd.Line/2)
	// The two Montgomery reductions each divide by R.
	last := lastLevels{root: alpha, classes: 2, reach: stripRows, scale: simd.Residue(simd.R * simd.R * simd.Pow(height, -1)), order: [8]int{0, 1, 2, 3, 4, 5, 6, 7}}
	k.Hoist(map[int]int{16: 3, 32: 13}[k.Registers()])
	n.While(1, func() {
		sketch := make([]simd.Words, stripsBytes/k.Bytes)
		for i := range sketch {
			sketch[i] = sketches.Vector(i).Words(simd.Half)
		}
		for line := 0; line < stripsBytes; line += simd.Line {
			sketches.At(stripsAhead + line).Prefetch()
		}
		for part := range k.Parts() {
			k.Interleave(stripViews, func(view int) {
				folded.Put(view, part, foldStrips(k, sketch, query.At(view*stripsBytes), part))
			})
		}
		var sums [stripViews][]simd.Sums
		k.Interleave(stripViews, func(view int) { sums[view] = last.apply(k, folded, view, 0) })
		c := make([]simd.Bits, stripViews/2*k.Parts())
		k.Interleave(len(c), func(i int) {
			view, part := i/k.Parts()*2, i%k.Parts()
			c[i] = simd.Narrow(sums[view][part], sums[view+1][part], 1).Centre().Bits
		})
		scores.StoreFirst(simd.Fold(reduceTree(c, simd.Bits.Max), simd.Bits.Max))
		sketches.Advance(stripsBytes)
		scores.Advance(4)
	})
}

// foldStrips adds up the strips' products, and takes the first level of the
// transform: frequencies u and u + 16 add for the even shifts, and subtract for the odd.
func foldStrips(k *simd.Kernel, sketch []simd.Words, view simd.Pointer, part int) simd.Words {
	var halves [2]simd.Sums
	for pair := range stripPairs {
		for half := range halves {
			i := (2*pair+half)*k.Parts() + part
			halves[half] = halves[half].MulAdd(sketch[i], view.Vector(i).Words(simd.Half))
		}
	}
	return simd.Narrow(halves[0].Add(halves[1]), halves[0].Sub(halves[1]), 2)
}
