package main

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/cirfmatch/cirfmatch/internal/offheap"
	"github.com/cirfmatch/cirfmatch/internal/tier"
)

// bench gathers jobs, and then samples them in turn so that noise falls on all alike.
type bench struct {
	config
	table
	progress io.Writer
	jobs     []job
	cleanups []func()
}

// A job does so many of its row's operations in each call.
type job struct {
	row        *row
	tier       tier.Tier
	operations int
	do         func() error
}

func (b *bench) wants(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return name == fftw || b.only.MatchString(name) })
}

// time adds a job on a tier, if its row is wanted.
func (b *bench) time(r row, on tier.Tier, operations int, do func() error) {
	if b.wants(r.name) {
		r.unit = nanoseconds
		b.jobs = append(b.jobs, job{b.add(r), on, operations, do})
	}
}

// sample runs the jobs added since it last did.
func (b *bench) sample(ctx context.Context) error {
	jobs := b.jobs
	b.jobs = nil
	runtime.GC()
	b.sayf("taking %d samples of %d measurements", b.rounds, len(jobs))
	for range b.rounds {
		for _, j := range jobs {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := j.sample(b.slice); err != nil {
				return fmt.Errorf("%s: %w", j.row.name, err)
			}
		}
	}
	return nil
}

func (j job) sample(slice time.Duration) error {
	defer tier.Use(j.tier)()
	start := time.Now()
	for operations := j.operations; ; operations += j.operations {
		if err := j.do(); err != nil {
			return err
		}
		if took := time.Since(start); took >= slice {
			j.row.samples = append(j.row.samples, sample{operations, float64(took) / float64(operations)})
			return nil
		}
	}
}

// alloc returns memory as an engine gets it, on huge pages, until close.
func (b *bench) alloc(size int) (*offheap.Block, error) {
	block, err := offheap.Alloc(size)
	b.cleanups = append(b.cleanups, block.Free)
	return block, err
}

func (b *bench) close() {
	for _, cleanup := range slices.Backward(b.cleanups) {
		cleanup()
	}
}

func (b *bench) sayf(format string, args ...any) { fmt.Fprintf(b.progress, format+"\n", args...) }
