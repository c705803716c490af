//go:build unix

package tiertest

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Guarded returns a copy of a between pages that fault when touched. It lies
// against the later page if atEnd, and against the earlier one if not.
func Guarded[T int16 | int32 | [16]byte](t testing.TB, a []T, atEnd bool) []T {
	var element T
	page, size := os.Getpagesize(), len(a)*int(unsafe.Sizeof(element))
	inner := (size/page + 1) * page
	memory, err := unix.Mmap(-1, 0, inner+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(memory) })
	if err := unix.Mprotect(memory[page:][:inner], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	start := page
	if atEnd {
		start += inner - size
	}
	guarded := unsafe.Slice((*T)(unsafe.Pointer(&memory[start])), len(a))
	copy(guarded, a)
	return guarded
}
