package main

import "github.com/cirfmatch/cirfmatch/gen/simd"

// A transform of 32 or 64 points, of which few outputs are wanted, first folds
// its input into classes of 16 words: class c serves the outputs d = c mod 2, or
// mod 4. The last four levels are then a 16 x 8 matrix for each class.

// lastLevels is those matrices, for a pair of classes.
type lastLevels struct {
	root, classes int
	reach         int // outputs -reach..reach are wanted
	scale         int // multiplies them
	order         [8]int
}

// output returns the i-th output of a class. Spare lanes repeat the last one.
func (m lastLevels) output(class, i int) int {
	first := -m.reach + ((class+m.reach)%m.classes+m.classes)%m.classes
	return first + m.classes*min(i, (m.reach-first)/m.classes)
}

// apply returns a line of outputs, which alternate between a class and the next.
// Its input is a row that has pairs of words from the two in turn, in m.order.
func (m lastLevels) apply(k *simd.Kernel, folded simd.Scratch, row, class int) []simd.Sums {
	sums := make([]simd.Sums, k.Parts())
	for i, pair := range m.order {
		inputs := folded.Group(row, i, 4)
		for part := range sums {
			sums[part] = sums[part].MulAdd(inputs, k.Constant(func(lane int) int {
				lane += part * k.Lanes()
				return simd.Residue(m.scale * simd.Pow(m.root, (2*pair+lane%2)*m.output(class+lane/2%2, lane/4)))
			}))
		}
	}
	return sums
}

// reduceTree combines vectors in a balanced tree, for a short chain of dependencies.
func reduceTree(vectors []simd.Bits, combine func(a, b simd.Bits) simd.Bits) simd.Bits {
	if len(vectors) == 1 {
		return vectors[0]
	}
	half := len(vectors) / 2
	return combine(reduceTree(vectors[:half], combine), reduceTree(vectors[half:], combine))
}
