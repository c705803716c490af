package plane

import (
	"math"
	"slices"
)

// Mul returns a*b, rounded. Go may fuse a bare product into the sum that
// follows it, on some CPUs only; a conversion forbids that. Every product that
// can reach a sum goes through Mul, and so does halving, which compiles to one.
func Mul(a, b float32) float32 { return float32(a * b) }

// Lerp returns a at t = 0 and b at t = 1.
func Lerp(a, b, t float32) float32 { return a + Mul(b-a, t) }

// Abs returns the magnitude of v.
func Abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// Sqrt returns the square root of v, which IEEE 754 defines to the last bit.
func Sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// Clamp returns the value in [lo, hi] nearest to v.
func Clamp(v, lo, hi float32) float32 {
	if v < lo {
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}

// Log returns the natural logarithm of a normal v > 0 to about 1e-5. Unlike
// math.Log, it has the same last bit on every CPU.
func Log(v float32) float32 {
	bits := math.Float32bits(v)
	exponent := float32(int32(bits>>23) - 127)
	mantissa := math.Float32frombits(bits&(1<<23-1) | 127<<23)
	z := (mantissa - 1) / (mantissa + 1) // log m = 2 atanh z, and z < 1/3
	zz := Mul(z, z)
	series := 2 + Mul(zz, 2.0/3+Mul(zz, 2.0/5+Mul(zz, 2.0/7)))
	return Mul(exponent, math.Ln2) + Mul(z, series)
}

// Bell returns exp(-z*z/2) to about 1e-3, as (1 - z*z/512)^256.
func Bell(z float32) float32 {
	v := max(0, 1-Mul(Mul(z, z), 1.0/512))
	for range 8 {
		v = Mul(v, v)
	}
	return v
}

// Mean returns the average of one or more values.
func Mean(values []float32) float32 {
	var sum float64
	for _, v := range values {
		sum += float64(v)
	}
	return float32(sum / float64(len(values)))
}

// Quantile returns the value that a share q in [0, 1] of the values lie below.
// It looks at no more than about 1,000 of them, evenly spaced.
func Quantile(values []float32, q float32) float32 {
	step := len(values)/1000 | 1
	sample := make([]float32, 0, len(values)/step+1)
	for i := 0; i < len(values); i += step {
		sample = append(sample, values[i])
	}
	slices.Sort(sample)
	return sample[int(Mul(q, float32(len(sample)-1)))]
}

// Interpolate reads values at a fractional index, held at both ends.
func Interpolate(values []float32, at float32) float32 {
	i, next, t := locate(at, len(values))
	return Lerp(values[i], values[next], t)
}

// locate returns the two of n samples around a position, and the second's weight.
func locate(at float32, n int) (i, next int, t float32) {
	at = Clamp(at, 0, float32(n-1))
	i = int(at)
	return i, min(i+1, n-1), at - float32(i)
}
