package ntt

import (
	"fmt"
	"sync"

	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

// Forward sets dst[u, v] to the sum of src[i, j] * 40^(ui) * 948^(vj): the paper's F.
func Forward(dst *Spectrum, src *Image) {
	if asm.Enabled() {
		asm.Forward((*[size]int16)(dst), (*[size]int16)(src))
		return
	}
	transformImage((*[size]int16)(dst), (*[size]int16)(src), field.Forward)
}

// Inverse undoes [Forward].
func Inverse(dst *Image, src *Spectrum) {
	if asm.Enabled() {
		asm.Inverse((*[size]int16)(dst), (*[size]int16)(src))
		return
	}
	transformImage((*[size]int16)(dst), (*[size]int16)(src), field.Backward)
}

// ForwardVector sets dst[u] to the sum of src[i] * w^(ui): the paper's G. Both
// have length 32, where w is 40, or 64, where w is 948.
func ForwardVector(dst, src []int16) error { return transformVector(dst, src, field.Forward) }

// InverseVector undoes [ForwardVector].
func InverseVector(dst, src []int16) error { return transformVector(dst, src, field.Backward) }

// scale is the factor that completes a transform of n points.
func scale(n int16, dir field.Direction) int32 {
	if dir == field.Forward {
		return 1
	}
	return int32(field.Inverse(n))
}

func transformImage(dst, src *[size]int16, dir field.Direction) {
	var wide, tall [size]int32
	for i := range rows {
		to := wide[field.Reverse(i, rows)*cols:][:cols]
		for j, x := range src[i*cols:][:cols] {
			to[j] = int32(x)
		}
	}
	field.Butterflies(wide[:], rows, dir)
	for j := range cols {
		to := tall[field.Reverse(j, cols)*rows:][:rows]
		for u := range to {
			to[u] = wide[u*cols+j]
		}
	}
	field.Butterflies(tall[:], cols, dir)
	factor := scale(size, dir)
	for k := range dst {
		dst[k] = field.Centre(tall[k%cols*rows+k/cols] * factor)
	}
}

func transformVector(dst, src []int16, dir field.Direction) error {
	n := len(src)
	if n != rows && n != cols || len(dst) != n {
		return fmt.Errorf("%w: %d into %d, where both must be 32 or 64", ErrLength, n, len(dst))
	}
	switch {
	case !asm.Enabled():
		transformVectorGeneric(dst, src, dir)
	case n == rows:
		asm.Vector32(&dst[0], &src[0], &matrices()[0][(dir+1)/2][0])
	default:
		asm.Vector64(&dst[0], &src[0], &matrices()[1][(dir+1)/2][0])
	}
	return nil
}

// matrices holds the vector kernels' matrices by length, the backward one first.
var matrices = sync.OnceValue(func() *[2][2][]int16 {
	return &[2][2][]int16{
		{matrix(rows, field.Backward), matrix(rows, field.Forward)},
		{matrix(cols, field.Backward), matrix(cols, field.Forward)},
	}
})

func matrix(n int, dir field.Direction) []int16 {
	m, factor := asm.Aligned(n*n), field.Centre(scale(int16(n), dir)*field.R)
	for i := range n {
		for u := range n {
			m[i/2*2*n+u/32*64+u%2*32+u%32/2*2+i%2] = field.Mul(field.Root(n, int(dir)*u*i), factor)
		}
	}
	return m
}

func transformVectorGeneric(dst, src []int16, dir field.Direction) {
	n := len(src)
	var a [cols]int32
	for i, x := range src {
		a[field.Reverse(i, n)] = int32(x)
	}
	field.Butterflies(a[:n], n, dir)
	factor := scale(int16(n), dir)
	for u := range dst {
		dst[u] = field.Centre(a[u] * factor)
	}
}
