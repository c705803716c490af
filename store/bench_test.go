package store

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
)

var benchSubjects = flag.Int("subjects", 20_000, "subjects in the galleries of the benchmarks")

var typical = Meta{TemplateSize: 4096, SketchSize: 384, Settings: make([]byte, 200)}

// randomIDs gives the subjects random IDs as long as a UUID.
func randomIDs(rng *rand.Rand, subjects []Subject) {
	for i := range subjects {
		subjects[i].ID = fmt.Sprintf("%x", randomBytes(rng, 18))
	}
}

func typicalSubjects(rng *rand.Rand, n int) []Subject {
	subjects := make([]Subject, n)
	for i := range subjects {
		subjects[i] = newSubject(rng, typical, "", 1)
	}
	return subjects
}

// enrol adds n subjects of one finger, a thousand at a time.
func enrol(g *Gallery, n int) (refs []Ref) {
	rng := seeded(1)
	subjects := typicalSubjects(rng, 1000)
	must(g.Commit(Batch{Meta: &typical}))
	for ; n > 0; n -= len(subjects) {
		randomIDs(rng, subjects)
		for _, r := range must(g.Commit(Batch{Put: subjects[:min(n, len(subjects))]})) {
			refs = append(refs, r...)
		}
	}
	return refs
}

func BenchmarkGallery(b *testing.B) {
	path := b.TempDir()
	g := must(Open(path, Create))
	refs := enrol(g, *benchSubjects)
	size := float64(must(g.Size())) / float64(len(refs))
	check(g.Close())

	b.Run("OpenAndLoad", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			g := must(Open(path, ReadWrite))
			check(g.Load(b.Context(), func(Subject, []Ref) error { return nil }))
			check(g.Close())
		}
		b.ReportMetric(size, "disk-B/finger")
	})

	g = must(Open(path, ReadWrite))
	defer func() { check(g.Close()) }()
	for _, set := range []struct {
		name string
		refs []Ref
	}{{"cached", refs[:min(len(refs), 64)]}, {"streamed", refs}} {
		b.Run("ReadTemplate/"+set.name, func(b *testing.B) {
			b.ReportAllocs()
			var workers atomic.Int64
			b.RunParallel(func(pb *testing.PB) {
				dst := make([]byte, typical.TemplateSize)
				for i := int(workers.Add(1)) * 7919; pb.Next(); i++ {
					check(g.ReadTemplate(set.refs[i%len(set.refs)], dst))
				}
			})
		})
	}
	rng := seeded(2)
	must(g.Commit(Batch{})) // the first commit indexes the IDs
	for _, n := range []int{1, 1000} {
		b.Run(fmt.Sprint("Commit/", n), func(b *testing.B) {
			subjects := typicalSubjects(rng, n)
			for b.Loop() {
				randomIDs(rng, subjects)
				must(g.Commit(Batch{Put: subjects}))
			}
		})
	}
}
