package field

import "math/bits"

// Direction is the sign of a transform's exponents.
type Direction int

// Backward leaves out the division by the length.
const (
	Forward  Direction = 1
	Backward Direction = -1
)

// twiddles[n/64][k] is Root(n, k) * R.
var twiddles = func() (t [2][64]int32) {
	for k := range 64 {
		t[0][k] = int32(Mul(Root(32, k), R))
		t[1][k] = int32(Mul(Root(64, k), R))
	}
	return t
}()

// Reverse returns where Butterflies wants element i of n.
func Reverse(i, n int) int { return int(bits.Reverse8(uint8(i))) * n >> 8 }

// Butterflies transforms in place each column of a, which has n rows (32 or 64)
// in bit-reversed order, and leaves them in natural order.
//
// Nothing is reduced but products: a level multiplies the bound by 1.07 and adds
// P/2, so the eleven levels of a 2D transform take 2^15 to under 2^18.
func Butterflies(a []int32, n int, dir Direction) {
	width, table := len(a)/n, &twiddles[n/64]
	for half := 1; half < n; half *= 2 {
		span, step := half*width, int(dir)*n/(2*half)
		for k := range half {
			w := table[k*step&63]
			for at := k * width; at < len(a); at += 2 * span {
				top, bottom := a[at:][:width], a[at+span:][:width]
				for j, x := range top {
					t := Montgomery(bottom[j] * w)
					top[j], bottom[j] = x+t, x-t
				}
			}
		}
	}
}
