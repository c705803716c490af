package disk

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// cached tells whether the mapped page that starts at an address is in memory. It
// is always true of a file that this user may not write.
func cached(page *byte) bool {
	var state byte
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(page)), 1, uintptr(unsafe.Pointer(&state)))
	return errno != 0 || state&1 != 0
}

func prefetch(f *os.File, off, size int64) {
	_ = unix.Fadvise(int(f.Fd()), off, size, unix.FADV_WILLNEED) // only a hint
}
