package main

import "github.com/cirfmatch/cirfmatch/gen/simd"

// A transform of 32 or 64 points, of which few outputs are wanted, first folds
// its input into classes of 16 words: class c serves the outputs d = c mod 2, or
// mod 4. The last four levels are then a 16 x 8 matrix for each class.

// lastLevels is those matrices. A line holds the inputs of two classes, and the
// outputs of two. Where it is one vector they take turns by 32 bits.
type lastLevels struct {
	root, classes int
	reach         int // outputs -reach..reach are wanted
	scale         int // multiplies them
	// alternate says that the inputs take turns even where a line is two vectors.
	alternate bool
}

// output returns the i-th output of a class. Spare lanes repeat the last one.
func (m lastLevels) output(class, i int) int {
	first := -m.reach + (class+m.reach)%m.classes
	return first + m.classes*min(i, (m.reach-first)/m.classes)
}

// apply returns a line of outputs for each row, which holds a class and the next.
// Taking several rows at once saves loads of the matrix.
func (m lastLevels) apply(k *simd.Kernel, folded simd.Scratch, class int, rows ...int) [][]simd.Sums {
	sums, together := make([][]simd.Sums, len(rows)), 2/k.Parts()
	for part := range k.Parts() {
		for r := range sums {
			sums[r] = append(sums[r], simd.Sums{})
		}
		for pair := range 8 {
			coefficients := k.Constant(func(lane int) int {
				d := m.output(class+part+lane/2%together, lane/2/together)
				return simd.Residue(m.scale * simd.Pow(m.root, (2*pair+lane%2)*d))
			})
			at := 8*part + pair
			if m.alternate {
				at = k.Parts()*pair + part
			}
			for r, row := range rows {
				sums[r][part] = sums[r][part].MulAdd(folded.Group(row, at, 2*together), coefficients)
			}
		}
	}
	return sums
}

// narrow returns the words of two lines of sums.
func narrow(a, b []simd.Sums) (words []simd.Words) {
	for part := range a {
		words = append(words, simd.Narrow(a[part], b[part], 1))
	}
	return words
}

// upTo returns 0, 1, ... n-1.
func upTo(n int) (list []int) {
	for i := range n {
		list = append(list, i)
	}
	return list
}

// reduceTree combines vectors in a balanced tree, for a short chain of dependencies.
func reduceTree(vectors []simd.Bits, combine func(a, b simd.Bits) simd.Bits) simd.Bits {
	if len(vectors) == 1 {
		return vectors[0]
	}
	half := len(vectors) / 2
	return combine(reduceTree(vectors[:half], combine), reduceTree(vectors[half:], combine))
}
