package ntt_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cirfmatch/cirfmatch/internal/tier/tiertest"
	"github.com/cirfmatch/cirfmatch/ntt"
)

func centre(x int64) int16 { return int16(((x+ntt.Half)%ntt.P+ntt.P)%ntt.P - ntt.Half) }

func centred(a []int16) []int16 {
	out := make([]int16, len(a))
	for i, x := range a {
		out[i] = centre(int64(x))
	}
	return out
}

// powers returns those of the paper's root of order n.
func powers(n int) []int64 {
	root, p := map[int]int64{1: 1, 32: 40, 64: 948}[n], []int64{1}
	for len(p) < n {
		p = append(p, p[len(p)-1]*root%ntt.P)
	}
	return p
}

// definition is the transform of rows x cols, term by term.
func definition(a []int16, rows, cols int) []int16 {
	out, down, across := make([]int16, len(a)), powers(rows), powers(cols)
	for k := range out {
		var sum int64
		for i := range rows {
			var row int64
			for j, x := range a[i*cols:][:cols] {
				row += int64(x) * across[k*j&(cols-1)]
			}
			sum += row * down[k/cols*i%rows]
		}
		out[k] = centre(sum)
	}
	return out
}

// inputs returns random words, and words at their bounds: constant, alternating and of random sign.
func inputs(n int) (all [][]int16) {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	add := func(word func(i int) int16) {
		a := make([]int16, n)
		for i := range a {
			a[i] = word(i)
		}
		all = append(all, a)
	}
	add(func(int) int16 { return int16(rng.Uint32()) })
	add(func(int) int16 { return 0 })
	for _, ends := range [][2]int16{{-ntt.Half, ntt.Half}, {math.MinInt16, math.MaxInt16}} {
		add(func(int) int16 { return ends[0] })
		add(func(int) int16 { return ends[1] })
		add(func(i int) int16 { return ends[(i+i/64)%2] })
		add(func(int) int16 { return ends[rng.IntN(2)] })
	}
	return all
}

func TestImageTransforms(t *testing.T) {
	for i, input := range inputs(len(ntt.Image{})) {
		want := definition(input, 32, 64)
		tiertest.Each(t, func(t *testing.T) {
			src, dst := tiertest.Guarded(t, input, i%2 == 0), tiertest.Guarded(t, input, i%2 == 0)
			if ntt.Forward((*ntt.Spectrum)(dst), (*ntt.Image)(src)); !slices.Equal(dst, want) {
				t.Errorf("input %d: Forward differs from the definition", i)
			}
			ntt.Inverse((*ntt.Image)(dst), (*ntt.Spectrum)(src))
			if !slices.Equal(dst, centred(dst)) {
				t.Errorf("input %d: Inverse is not centred", i)
			}
			if ntt.Forward((*ntt.Spectrum)(dst), (*ntt.Image)(dst)); !slices.Equal(dst, centred(input)) {
				t.Errorf("input %d: Forward, in place, does not undo Inverse", i)
			}
		})
	}
}

func TestVectorTransforms(t *testing.T) {
	tiertest.Each(t, func(t *testing.T) {
		for _, n := range []int{32, 64} {
			for i, input := range inputs(n) {
				src, dst := tiertest.Guarded(t, input, i%2 == 0), tiertest.Guarded(t, input, i%2 == 0)
				if err := ntt.ForwardVector(dst, src); err != nil || !slices.Equal(dst, definition(input, 1, n)) {
					t.Errorf("input %d of %d: ForwardVector differs from the definition (%v)", i, n, err)
				}
				if err := ntt.InverseVector(src, src); err != nil || !slices.Equal(definition(src, 1, n), centred(input)) || !slices.Equal(src, centred(src)) {
					t.Errorf("input %d of %d: InverseVector differs from the definition (%v)", i, n, err)
				}
			}
		}
		for _, lengths := range [][2]int{{0, 0}, {16, 16}, {32, 64}, {128, 128}} {
			if err := ntt.ForwardVector(make([]int16, lengths[0]), make([]int16, lengths[1])); !errors.Is(err, ntt.ErrLength) {
				t.Errorf("lengths %v: got %v", lengths, err)
			}
		}
	})
}

func everyWord() []int16 {
	a := make([]int16, 1<<16)
	for i := range a {
		a[i] = int16(i)
	}
	return a
}

func TestMul(t *testing.T) {
	tiertest.Each(t, func(t *testing.T) {
		for _, n := range []int{0, 1, 31, 32, 33, 96, 160, 1 << 16, 1<<17 + 33} {
			a := tiertest.Guarded(t, slices.Repeat(everyWord(), 3)[:n], true)
			for i, b := range inputs(n) {
				dst := tiertest.Guarded(t, b, i%2 == 0)
				ntt.Mul(dst, a, dst)
				for k := range dst {
					if want := centre(int64(a[k]) * int64(b[k])); dst[k] != want {
						t.Fatalf("%d * %d: got %d, want %d", a[k], b[k], dst[k], want)
					}
				}
			}
		}
	})
}

func TestMagnitudes(t *testing.T) {
	tiertest.Each(t, func(t *testing.T) {
		a := tiertest.Guarded(t, slices.Repeat([]int16{-7}, 99), true)
		for i := range a {
			for x, want := range map[int16][2]int{0: {0, 7}, -3: {3, 7}, 4321: {7, 4321}, math.MinInt16: {7, 1 << 15}} {
				a[i] = x
				if least, greatest := ntt.Magnitudes(a); [2]int{least, greatest} != want {
					t.Fatalf("%d at %d: got %d and %d", x, i, least, greatest)
				}
			}
			a[i] = 7
		}
	})
}

func TestInvert(t *testing.T) {
	units := slices.DeleteFunc(everyWord(), func(x int16) bool { return x%ntt.P == 0 })
	tiertest.Each(t, func(t *testing.T) {
		for _, n := range []int{0, 5, 96, 192, 2048, len(units)} {
			a := slices.Clone(units[:n])
			if err := ntt.Invert(a, a); err != nil {
				t.Fatal(err)
			}
			for i, x := range a {
				if centre(int64(x)*int64(units[i])) != 1 || x != centre(int64(x)) {
					t.Fatalf("1/%d: got %d", units[i], x)
				}
			}
			if n > 0 {
				a[n-2] = -ntt.P
				if err := ntt.Invert(a, a); !errors.Is(err, ntt.ErrZero) {
					t.Errorf("a zero among %d: got %v", n, err)
				}
			}
		}
	})
}

func BenchmarkInverse(b *testing.B) {
	tiertest.Each(b, func(b *testing.B) {
		src, dst := (*ntt.Spectrum)(inputs(2048)[0]), (*ntt.Image)(inputs(2048)[0])
		for b.Loop() {
			ntt.Inverse(dst, src)
		}
	})
}

func BenchmarkMul(b *testing.B) {
	tiertest.Each(b, func(b *testing.B) {
		a := inputs(2048)
		for b.Loop() {
			ntt.Mul(a[1], a[0], a[2])
		}
	})
}
