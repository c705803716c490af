package store

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"strings"
	"syscall"
	"testing"
)

// A limit on the size of files makes the kernel cut writes short and refuse
// them, as a full disk does. It binds a whole process, hence the child.
func TestKernelRefusesWrites(t *testing.T) {
	path := os.Getenv(childPath)
	if path == "" {
		if out, err := child(t, scratch(t)).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	var usual syscall.Rlimit
	check(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	limited := func(g *Gallery, b Batch) error {
		check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 100_000, Max: usual.Max}))
		defer func() { check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }()
		_, err := g.Commit(b)
		return err
	}
	rng := seeded(1)
	g, want := filled(path, 10)

	b := Batch{Put: newSubjects(rng, small, 5, 200)}
	if err := limited(g, b); !errors.Is(err, syscall.EFBIG) || errors.Is(err, ErrReadOnly) {
		t.Fatalf("slots that do not fit: %v", err)
	}
	expectErased(t, path, b.Put, want)
	b.Put = b.Put[:3]
	check(limited(g, b))
	want = want.after(b)

	b.Put = nil
	for i := range 220 { // the slots fit, but the catalogue must grow past the limit
		b.Put = append(b.Put, newSubject(rng, small, subjectID(i)+strings.Repeat("x", 240), 1))
	}
	if err := limited(g, b); !errors.Is(err, ErrReadOnly) {
		t.Fatalf("a catalogue that does not fit: %v", err)
	}
	check(g.Close())
	if !must(contentsAt(t, path, ReadWrite)).equal(want) {
		t.Error("the gallery has changed")
	}
	expectErased(t, path, b.Put, want)
}

func mappedKB(suffix string) (kB int) {
	_, rest, _ := strings.Cut(string(must(os.ReadFile("/proc/self/smaps"))), suffix)
	_, rest, _ = strings.Cut(rest, "Rss:")
	_, _ = fmt.Sscan(rest, &kB) // none where files are not mapped
	return kB
}

func TestResidentSet(t *testing.T) {
	g := must(Open(scratch(t), Create))
	defer func() { check(g.Close()) }()
	refs, dst := enrol(g, 100), make([]byte, typical.TemplateSize)
	check(g.Load(t.Context(), func(Subject, []Ref) error {
		if kB := mappedKB(".templates"); kB != 0 {
			t.Errorf("Load touched %d kB of templates", kB)
		}
		return nil
	}))
	if kB := mappedKB(".sketches"); kB != 0 {
		t.Errorf("Load left %d kB of sketches", kB)
	}
	for _, ref := range refs {
		check(g.ReadTemplate(ref, dst))
	}
	before := mappedKB(".templates")
	g.Release()
	if after := mappedKB(".templates"); after != 0 || before < 400 && bits.UintSize == 64 {
		t.Errorf("Release took the templates from %d to %d kB", before, after)
	}
}
