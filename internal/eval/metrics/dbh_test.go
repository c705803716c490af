package metrics

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type point [6]float64

func (p point) distance(q point) (d float64) {
	for i := range p {
		d = math.Hypot(d, p[i]-q[i])
	}
	return d
}

// cloud hashes random points, and returns a noisy copy of each as its probe.
func cloud(t *testing.T, n int) (d *DBH, gallery, probes []point) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	gallery, probes = make([]point, n), make([]point, n)
	for i := range gallery {
		for j := range gallery[i] {
			gallery[i][j] = random.NormFloat64()
			probes[i][j] = gallery[i][j] + 0.4*random.NormFloat64()
		}
	}
	d, err := NewDBH(n, func(a, b int) float64 { return gallery[a].distance(gallery[b]) }, 1)
	if err != nil {
		t.Fatal(err)
	}
	return d, gallery, probes
}

func TestDBHBucketsFollowTheDefinition(t *testing.T) {
	d, gallery, probes := cloud(t, 120)
	for _, k := range dbhBits {
		d.build(k, 30)
		want := make([]int, len(gallery))
		for table := range slices.Chunk(d.hashes[:k*30], k) {
			differs := make([]bool, len(gallery))
			for _, h := range table {
				a, b := gallery[d.pivots[h.a]], gallery[d.pivots[h.b]]
				// In Euclidean space the projection is a dot product with the line.
				inside := func(p point) bool {
					v := 0.0
					for i := range p {
						v += (2*p[i] - a[i] - b[i]) * (b[i] - a[i])
					}
					return v >= h.low-1e-9 && v <= h.high+1e-9
				}
				held := 0
				for i, p := range gallery {
					differs[i] = differs[i] || inside(p) != inside(probes[0])
					if inside(p) {
						held++
					}
				}
				if held != 60 {
					t.Fatalf("an interval holds %d of 120", held)
				}
			}
			for i := range want {
				if differs[i] {
					want[i]++
				}
			}
		}
		if got := d.apart(d.measure(func(s int) float64 { return probes[0].distance(gallery[s]) })); !slices.Equal(got, want) {
			t.Errorf("k = %d: got %v, want %v", k, got, want)
		}
	}
}

func TestTunedDBHFindsMates(t *testing.T) {
	d, gallery, probes := cloud(t, 120)
	mates, calls := make([]int, len(probes)), 0
	meanPosition := func() (mean float64) {
		for i, p := range probes {
			mates[i] = i
			scores := d.Scores(func(s int) float64 { calls++; return p.distance(gallery[s]) })
			for _, score := range scores {
				if score <= scores[i] {
					mean += 1.0 / 120
				}
			}
		}
		return mean
	}
	before := meanPosition()
	k, l := d.Tune(mates, func(p, s int) float64 { return probes[p].distance(gallery[s]) })
	if after := meanPosition(); before < 30 || after > 3 || calls != 2*120*100 {
		t.Errorf("mean position %.1f, then %.1f with k = %d, l = %d; %d exact scores", before, after, k, l, calls)
	}
}

func TestDBHOfTinyGalleries(t *testing.T) {
	same := func(int, int) float64 { return 0 }
	if _, err := NewDBH(1, same, 1); !errors.Is(err, ErrTooFew) {
		t.Errorf("got %v", err)
	}
	d, _ := NewDBH(2, same, 1)
	d.Tune(nil, same)
	if scores := d.Scores(func(int) float64 { return 0 }); !slices.Equal(scores, []int{0, 0}) {
		t.Errorf("got %v", scores)
	}
}
