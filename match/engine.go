package match

import (
	"context"
	"fmt"
	"sync"

	"github.com/cirfmatch/cirfmatch/pool"
	"github.com/cirfmatch/cirfmatch/store"
)

// Engine is a gallery of subjects and the workers that search it. It takes its
// key, settings and extractor from its first subject. Get one from [New] or [Open].
//
// It is safe for concurrent use. Searches share only the workers with writes. Writes
// go one at a time, and those that remove records wait for the searches in progress.
type Engine struct {
	pool     *pool.Pool
	ownsPool bool
	scratch  []scratch      // one for each worker
	disk     *store.Gallery // nil for an engine in memory

	writer chan struct{} // held for the whole of a write

	mu      sync.RWMutex // guards the rest, only ever briefly; the writer may read without it
	view    *view        // nil once closed
	places  map[string]place
	readers *sync.WaitGroup // those that came since the last drain
}

// Option configures [New] and [Open].
type Option func(*config)

type config struct {
	workers int
	pool    *pool.Pool
	access  store.Access
}

// WithWorkers sets the number of workers. The default is GOMAXPROCS.
func WithWorkers(n int) Option { return func(c *config) { c.workers = n } }

// WithPool runs the engine's scans on a pool that several engines can share.
// The caller closes it, after them.
func WithPool(p *pool.Pool) Option { return func(c *config) { c.pool = p } }

// CreateIfMissing lets [Open] make a new gallery. It is not the default, since a
// mistyped folder would then answer "no match" to everyone.
func CreateIfMissing() Option { return func(c *config) { c.access = store.Create } }

// ReadOnly has [Open] share the gallery with other readers, and refuse writes.
func ReadOnly() Option { return func(c *config) { c.access = store.ReadOnly } }

func configure(opts []Option) *config {
	c := &config{access: store.ReadWrite}
	for _, opt := range opts {
		if opt != nil {
			opt(c)
		}
	}
	return c
}

// New returns an empty engine that keeps nothing on disk. Close it to free its memory.
func New(opts ...Option) *Engine {
	c := configure(opts)
	e := &Engine{pool: c.pool, writer: make(chan struct{}, 1), view: new(view), places: map[string]place{}, readers: new(sync.WaitGroup)}
	if e.pool == nil {
		e.pool, e.ownsPool = pool.New(c.workers), true
	}
	e.scratch = make([]scratch, e.pool.Workers())
	return e
}

// Close waits for the calls in progress, and then frees the memory, the workers
// and the gallery's lock. Further calls to Close do nothing.
func (e *Engine) Close() error {
	if e.writer == nil {
		return nil
	}
	e.writer <- struct{}{}
	defer e.endWrite()
	v := e.view
	if v == nil {
		return nil
	}
	e.publish(nil, func() { e.places = nil })
	e.drain()
	v.free()
	for i := range e.scratch {
		e.scratch[i].free()
	}
	if e.ownsPool {
		e.pool.Close()
	}
	if e.disk != nil {
		return e.disk.Close()
	}
	return nil
}

// reader is a view whose rows stay as they are until done is called.
type reader struct {
	*view
	done func()
}

// beginRead returns the current view. If locate is not nil, it is called while
// e.places describes that view.
func (e *Engine) beginRead(locate func()) (reader, error) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	if e.view == nil {
		return reader{}, ErrClosed
	}
	if locate != nil {
		locate()
	}
	e.readers.Add(1)
	return reader{e.view, e.readers.Done}, nil
}

// find looks up any spelling of an ID. The caller is the writer or holds e.mu.
func (e *Engine) find(id string) (place, bool) {
	at, ok := e.places[id]
	if ok {
		return at, true
	}
	if normal, err := NormalizeID(id); err == nil && normal != id {
		at, ok = e.places[normal]
	}
	return at, ok
}

func errUnknown(id string) error { return fmt.Errorf("%w: %.300q is not enrolled", ErrUnknownID, id) }

// beginReadOf is beginRead for one subject.
func (e *Engine) beginReadOf(id string) (reader, place, error) {
	var at place
	var ok bool
	r, err := e.beginRead(func() { at, ok = e.find(id) })
	if err == nil && !ok {
		r.done()
		err = errUnknown(id)
	}
	return r, at, err
}

// write runs do as the only writer.
func (e *Engine) write(ctx context.Context, do func() error) error {
	if e.writer == nil {
		return ErrClosed
	}
	select {
	case e.writer <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer e.endWrite()
	if e.view == nil {
		return ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return do()
}

func (e *Engine) endWrite() { <-e.writer }

// publish makes v the view. If relocate is not nil, it brings e.places along.
func (e *Engine) publish(v *view, relocate func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.view = v
	if relocate != nil {
		relocate()
	}
}

// drain waits until no one reads a view from before the current one.
func (e *Engine) drain() {
	e.mu.Lock()
	earlier := e.readers
	e.readers = new(sync.WaitGroup)
	e.mu.Unlock()
	earlier.Wait()
}
