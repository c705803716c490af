package metrics

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
)

const (
	dbhPivots = 100

	// dbhTuningProbes bounds the probes on which each setting is tried.
	dbhTuningProbes = 300
)

// The grid that Tune searches.
var (
	dbhBits   = []int{1, 2, 3, 4, 6, 8, 12}
	dbhTables = []int{1, 10, 30, 100, 300, 1000}
)

// DBH is distance-based hashing (Athitsos, Potamias, Papapetrou and Kollios,
// ICDE 2008), the paper's baseline. It is unprotected, and for evaluation only.
//
// The original scores every subject that shares a bucket with the probe. This one
// also ranks them, by the number of buckets shared, which favours the baseline.
type DBH struct {
	seed     uint64
	pivots   []int
	toPivots [][]float64 // squared distances, by subject

	bits, tables int
	hashes       []lineHash // bits for each table
	keys         [][]uint64 // by subject; each word packs whole keys
}

// A lineHash projects onto the line through two pivots, and tests for an
// interval that holds half the gallery.
type lineHash struct {
	a, b      int
	low, high float64
}

// project leaves out the constant and the factor of (Da² + Dab² - Db²) / 2Dab,
// which move the interval along with the projections.
func (h lineHash) project(toPivots []float64) float64 { return toPivots[h.a] - toPivots[h.b] }

// NewDBH picks up to 100 of the subjects as pivots, and starts with one table of
// one bit. Distance is the exact score between two enrolled subjects.
func NewDBH(subjects int, distance func(subject, pivot int) float64, seed uint64) (*DBH, error) {
	if subjects < 2 {
		return nil, fmt.Errorf("%w: hashing takes two subjects", ErrTooFew)
	}
	d := &DBH{seed: seed, pivots: rand.New(rand.NewPCG(seed, 1)).Perm(subjects)[:min(subjects, dbhPivots)]}
	for subject := range subjects {
		d.toPivots = append(d.toPivots, d.measure(func(pivot int) float64 { return distance(subject, pivot) }))
	}
	d.build(1, 1)
	return d, nil
}

func (d *DBH) measure(distance func(subject int) float64) []float64 {
	squares := make([]float64, len(d.pivots))
	for i, pivot := range d.pivots {
		v := distance(pivot)
		squares[i] = v * v
	}
	return squares
}

func (d *DBH) build(k, l int) {
	n := len(d.toPivots)
	projections := make([]float64, n)
	for len(d.hashes) < k*l { // each is seeded by its place, so all settings share them
		random := rand.New(rand.NewPCG(d.seed, 2+uint64(len(d.hashes))))
		h := lineHash{a: random.IntN(len(d.pivots))}
		h.b = (h.a + 1 + random.IntN(len(d.pivots)-1)) % len(d.pivots)
		for subject, toPivots := range d.toPivots {
			projections[subject] = h.project(toPivots)
		}
		slices.Sort(projections)
		start := random.IntN(n - n/2 + 1)
		h.low, h.high = projections[start], projections[start+n/2-1]
		d.hashes = append(d.hashes, h)
	}
	d.bits, d.tables, d.keys = k, l, d.keys[:0]
	for _, toPivots := range d.toPivots {
		d.keys = append(d.keys, d.hash(toPivots))
	}
}

func (d *DBH) hash(toPivots []float64) []uint64 {
	used := 64 / d.bits * d.bits // of each word
	words := make([]uint64, (d.bits*d.tables+used-1)/used)
	word, bit := 0, 0
	for _, h := range d.hashes[:d.bits*d.tables] {
		if v := h.project(toPivots); v < h.low || v > h.high {
			words[word] |= 1 << bit
		}
		if bit++; bit == used {
			word, bit = word+1, 0
		}
	}
	return words
}

// apart counts, for each subject, the tables in which its bucket is not the probe's.
func (d *DBH) apart(toPivots []float64) []int {
	var top, rest uint64 // each key's highest bit, and its others
	for shift := 0; shift+d.bits <= 64; shift += d.bits {
		top |= 1 << (shift + d.bits - 1)
		rest |= (1<<(d.bits-1) - 1) << shift
	}
	probe, counts := d.hash(toPivots), make([]int, len(d.keys))
	for subject, words := range d.keys {
		for i, word := range words {
			x := word ^ probe[i]
			counts[subject] += bits.OnesCount64((x&rest + rest | x) & top) // a difference carries into the top bit
		}
	}
	return counts
}

// Scores gives each subject's approximate distance: the number of tables in
// which its bucket is not the probe's. Distance is the probe's exact score, and
// is asked only of the pivots.
func (d *DBH) Scores(distance func(subject int) float64) []int { return d.apart(d.measure(distance)) }

// Tune adopts and returns the k bits and l tables that reach the mates soonest
// on average, over up to 300 of the probes. Mates has each probe's subject.
func (d *DBH) Tune(mates []int, distance func(probe, subject int) float64) (k, l int) {
	var sampled []int
	var toPivots [][]float64
	for _, probe := range rand.New(rand.NewPCG(d.seed, 0)).Perm(len(mates))[:min(len(mates), dbhTuningProbes)] {
		sampled = append(sampled, mates[probe])
		toPivots = append(toPivots, d.measure(func(subject int) float64 { return distance(probe, subject) }))
	}
	best := -1
	for _, tryBits := range dbhBits {
		for _, tryTables := range dbhTables {
			d.build(tryBits, tryTables)
			ahead := 0
			for i, mate := range sampled {
				apart := d.apart(toPivots[i])
				for subject, count := range apart {
					if count < apart[mate] || count == apart[mate] && subject < mate {
						ahead++
					}
				}
			}
			if best < 0 || ahead < best {
				best, k, l = ahead, tryBits, tryTables
			}
		}
	}
	d.build(k, l)
	return k, l
}
