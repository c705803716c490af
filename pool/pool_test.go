package pool

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t testing.TB, workers int) *Pool {
	p := New(workers)
	t.Cleanup(p.Close)
	return p
}

func nothing(_, _ int) error { return nil }

func TestWorkersDefaultToGOMAXPROCS(t *testing.T) {
	for asked, want := range map[int]int{-1: runtime.GOMAXPROCS(0), 0: runtime.GOMAXPROCS(0), 5: 5} {
		if got := open(t, asked).Workers(); got != want {
			t.Errorf("New(%d) has %d workers, want %d", asked, got, want)
		}
	}
}

func TestEachBlockRunsOnceAndWorkersNeverOverlap(t *testing.T) {
	p := open(t, 4)
	busy := make([]atomic.Bool, p.Workers())
	var callers sync.WaitGroup
	for _, blocks := range []int{-1, 0, 1, 2, 3, 4, 5, 63, 1000} {
		callers.Go(func() {
			for range 20 {
				calls := make([]int, max(0, blocks))
				err := p.Run(t.Context(), blocks, func(worker, block int) error {
					if busy[worker].Swap(true) {
						return fmt.Errorf("worker %d runs twice at once", worker)
					}
					calls[block]++
					runtime.Gosched()
					busy[worker].Store(false)
					return nil
				})
				if err != nil {
					t.Error(err)
				}
				for block, n := range calls {
					if n != 1 {
						t.Errorf("block %d of %d ran %d times", block, blocks, n)
					}
				}
			}
		})
	}
	callers.Wait()
}

// requireAllWorkers passes only if every worker is in a block at the same moment.
func requireAllWorkers(t *testing.T, p *Pool) {
	t.Helper()
	var arrived sync.WaitGroup
	arrived.Add(p.Workers())
	if err := p.Run(t.Context(), p.Workers(), func(_, _ int) error {
		arrived.Done()
		arrived.Wait()
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestSleepingWorkersAllWake(t *testing.T) {
	p := open(t, 5)
	for pause := range 200 {
		time.Sleep(time.Duration(pause) * linger / 50)
		requireAllWorkers(t, p)
	}
}

func TestScansTakeTurns(t *testing.T) {
	p := open(t, 1)
	ctx, cancel := context.WithCancel(t.Context())
	var longBlocks atomic.Int64
	started, ended := make(chan struct{}), make(chan error)
	go func() {
		ended <- p.Run(ctx, math.MaxInt, func(_, _ int) error {
			if longBlocks.Add(1) == 1 {
				close(started)
			}
			return nil
		})
	}()
	<-started
	var seen [10]int64
	if err := p.Run(ctx, len(seen), func(_, block int) error {
		seen[block] = longBlocks.Load()
		return nil
	}); err != nil {
		t.Error(err)
	}
	for i := 1; i < len(seen); i++ {
		if between := seen[i] - seen[i-1]; between != 1 {
			t.Errorf("%d blocks of the long scan ran between two of the short one", between)
		}
	}
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("the long scan returned %v", err)
	}
}

func TestAFailureStopsTheScanAndSparesThePool(t *testing.T) {
	errBlock := errors.New("bad block")
	for name, c := range map[string]struct {
		fail func(cancel func()) error
		want error
		text string
	}{
		"error":       {func(func()) error { return errBlock }, errBlock, ""},
		"cancel":      {func(cancel func()) error { cancel(); return nil }, context.Canceled, ""},
		"panic":       {func(func()) error { panic("boom") }, ErrPanic, "boom"},
		"panic stack": {func(func()) error { panic(1) }, ErrPanic, "pool_test.go:"},
		"panic error": {func(func()) error { panic(errBlock) }, errBlock, ErrPanic.Error()},
		"Goexit":      {func(func()) error { runtime.Goexit(); return nil }, ErrPanic, "pool_test.go:"},
	} {
		for _, workers := range []int{1, 3} {
			t.Run(fmt.Sprint(name, workers), func(t *testing.T) {
				p := open(t, workers)
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				var running, calls atomic.Int64
				err := p.Run(ctx, math.MaxInt, func(_, block int) error {
					calls.Add(1)
					running.Add(1)
					defer running.Add(-1)
					if block == 7 {
						return c.fail(cancel)
					}
					time.Sleep(time.Millisecond)
					return nil
				})
				if n := running.Load(); n != 0 {
					t.Errorf("Run returned with %d blocks running", n)
				}
				if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.text) {
					t.Errorf("got %v, want %v with %q", err, c.want, c.text)
				}
				if workers == 1 && calls.Load() != 8 {
					t.Errorf("%d blocks ran, want 8", calls.Load())
				}
				requireAllWorkers(t, p)
			})
		}
	}
}

func TestCancellationNeedsNoFreeWorker(t *testing.T) {
	p := open(t, 1)
	err := p.Run(t.Context(), 1, func(_, _ int) error {
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		return p.Run(ctx, 1, nothing) // the only worker is here
	})
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestCloseStopsScansAndRefusesNewOnes(t *testing.T) {
	for range 100 {
		p := New(2)
		var callers sync.WaitGroup
		for range 4 {
			callers.Go(func() {
				if err := p.Run(t.Context(), math.MaxInt, nothing); !errors.Is(err, ErrClosed) {
					t.Errorf("got %v", err)
				}
			})
		}
		runtime.Gosched()
		callers.Go(p.Close)
		p.Close()
		callers.Wait()
		if err := p.Run(t.Context(), 0, nothing); !errors.Is(err, ErrClosed) {
			t.Fatalf("after Close: %v", err)
		}
	}
}

func TestNothingIsAllocatedPerBlock(t *testing.T) {
	p := open(t, 2)
	allocations := func(blocks int) float64 {
		return testing.AllocsPerRun(20, func() { _ = p.Run(t.Context(), blocks, nothing) })
	}
	if few, many := allocations(1), allocations(10_000); many > few+1 {
		t.Errorf("%v allocations for one block, %v for 10,000", few, many)
	}
}

// BenchmarkRun shows the cost of a Run (one block) and of a block (many).
func BenchmarkRun(b *testing.B) {
	for _, blocks := range []int{1, 10_000} {
		b.Run(fmt.Sprint("blocks=", blocks), func(b *testing.B) {
			p := open(b, 0)
			b.ReportAllocs()
			for b.Loop() {
				if err := p.Run(b.Context(), blocks, nothing); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(blocks), "ns/block")
		})
	}
}
