package ntt_test

import (
	"fmt"

	"github.com/cirfmatch/cirfmatch/ntt"
)

// A product of spectra is a cyclic convolution: here (1 + 2x)(3 - x).
func Example() {
	var a, b ntt.Spectrum
	ntt.Forward(&a, &ntt.Image{1, 2})
	ntt.Forward(&b, &ntt.Image{3, -1})
	ntt.Mul(a[:], a[:], b[:])
	var c ntt.Image
	ntt.Inverse(&c, &a)
	fmt.Println(c[:4])
	// Output: [3 5 -2 0]
}
