package match_test

import (
	"math/bits"
	"os"
	"path/filepath"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/cirfmatch/cirfmatch/match"
)

// cachedPages counts the pages of a file that the system holds.
func cachedPages(t *testing.T, f *os.File) (n int) {
	mapped := must(unix.Mmap(int(f.Fd()), 0, int(must(f.Stat()).Size()), unix.PROT_READ, unix.MAP_SHARED))
	defer func() { ok(t, unix.Munmap(mapped)) }()
	pages := make([]byte, (len(mapped)-1)/os.Getpagesize()+1)
	if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&mapped[0])), uintptr(len(mapped)), uintptr(unsafe.Pointer(&pages[0]))); errno != 0 {
		t.Skip("mincore:", errno)
	}
	for _, page := range pages {
		n += int(page & 1)
	}
	return n
}

// A gallery larger than memory would otherwise thrash.
func TestAColdShortlistReadsLittleElse(t *testing.T) {
	const shortlist = 20
	if bits.UintSize == 32 {
		t.Skip("files are not mapped")
	}
	w := newWorld(t, true, match.Settings{})
	w.fill(0, 1000)
	w.reopen()
	templates := must(os.Open(must(filepath.Glob(filepath.Join(w.dir, "*.templates")))[0]))
	defer func() { ok(t, templates.Close()) }()
	ok(t, unix.Fadvise(int(templates.Fd()), 0, 0, unix.FADV_DONTNEED))
	if cachedPages(t, templates) > 0 {
		t.Skip("this file system keeps its files in memory")
	}
	if got := w.identify(one(near(7, "")), match.ShortlistOf(shortlist)).Match; got != idOf(7) {
		t.Errorf("matched %q", got)
	}
	if got := cachedPages(t, templates); got > 4*shortlist {
		t.Errorf("%d pages were read for %d templates", got, shortlist)
	}
}
