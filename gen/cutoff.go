package main

import "github.com/cirfmatch/cirfmatch/gen/simd"

var cutoffKernels = family{"cutoff", []kernel{{
	name: "Above", params: "bitmap *uint64, scores *int32, n int, floor *int32",
	doc:     "sets a bit for each of n scores, a multiple of 64, to whether it is over the floor.",
	targets: []simd.Target{simd.AVX2}, describe: above,
}}}

func above(k *simd.Kernel) {
	bitmap, scores, floor := k.Pointer("bitmap"), k.Pointer("scores"), k.Variable(k.Pointer("floor").Broadcast(4))
	k.Count("n").While(64, func() {
		for i := range 8 {
			k.Scope(func() { bitmap.At(i).StoreSigns(scores.Vector(i).Bits().Greater32(floor.Bits)) })
		}
		bitmap.Advance(8)
		scores.Advance(8 * k.Bytes)
	})
}
