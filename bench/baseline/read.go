package baseline

// #include "baseline.h"
import "C"

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

const readUnit = 128

// Read adds up memory as 64-bit words, front to back with the widest loads, each
// core taking an equal stretch. memory must start on a cache line and hold a
// multiple of 128 bytes.
func Read(memory []byte, cores int) uint64 {
	var sum atomic.Uint64
	var readers sync.WaitGroup
	units := len(memory) / readUnit
	for core := range cores {
		part := memory[units*core/cores*readUnit : units*(core+1)/cores*readUnit]
		readers.Go(func() {
			sum.Add(uint64(C.read_sum(unsafe.Pointer(unsafe.SliceData(part)), C.size_t(len(part)))))
		})
	}
	readers.Wait()
	return sum.Load()
}
