package main

import (
	"slices"

	"github.com/cirfmatch/cirfmatch/gen/simd"
)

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
	stripsAhead = 14 * stripsBytes
)

func strips(k *simd.Kernel) {
	scores, sketches, n, query := k.Pointer("scores"), k.Pointer("sketches"), k.Count("n"), k.Pointer("query")
	k.Hoist(k.Registers()/2 - 6)
	// A sketch is one long chain of dependencies, so take several at once.
	for _, count := range []int{4, 1} {
		folded := make([]simd.Scratch, count)
		n.While(count, func() {
			sketches.At(stripsAhead).Prefetch(count * stripsBytes / simd.Line)
			for i := range folded {
				folded[i] = foldViews(k, sketches.At(i*stripsBytes), query)
			}
			for i := range folded {
				scores.At(4 * i).StoreFirst(peakOfViews(k, folded[i]))
			}
			sketches.Advance(count * stripsBytes)
			scores.Advance(count * 4)
		})
	}
}

func foldViews(k *simd.Kernel, at, query simd.Pointer) simd.Scratch {
	folded, sketch := k.Scratch(stripViews, simd.Line/2), make([]simd.Words, stripsBytes/k.Bytes)
	for i := range sketch {
		sketch[i] = at.Vector(i).Words(simd.Half)
	}
	for part := range k.Parts() {
		for view := range stripViews {
			folded.Put(view, part, foldStrips(k, sketch, query.At(view*stripsBytes), part))
		}
	}
	return folded
}

func peakOfViews(k *simd.Kernel, folded simd.Scratch) simd.Bits {
	// The two Montgomery reductions each divide by R.
	last := lastLevels{root: alpha, classes: 2, reach: stripRows, scale: simd.Residue(simd.R * simd.R * simd.Pow(height, -1)), alternate: true}
	var c []simd.Bits
	for views := range slices.Chunk(last.apply(k, folded, 0, upTo(stripViews)...), 2) {
		for _, x := range narrow(views[0], views[1]) {
			c = append(c, x.Centre().Bits)
		}
	}
	return simd.Fold(reduceTree(c, simd.Bits.Max), simd.Bits.Max)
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
