package offheap

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"runtime"
	"testing"
	"unsafe"
)

func must(t *testing.T, alloc func(int) (*Block, error), size int) *Block {
	t.Helper()
	b, err := alloc(size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Free)
	return b
}

func start(b *Block) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b.Bytes()))) }

func TestBlocksAreZeroedAlignedAndWritable(t *testing.T) {
	page := os.Getpagesize()
	for size, alignment := range map[int]int{
		0: 1, 1: 64, 2: 64, 4097: 64, 65535: 64, 65536: page, 2<<20 - 1: page, 2 << 20: 2 << 20, 5<<20 + 3: 2 << 20,
	} {
		for _, b := range []*Block{must(t, Alloc, size), must(t, AllocSecret, size)} {
			data := b.Bytes()
			if len(data) != size || cap(data) != size || len(b.Int16s()) != size/2 || start(b)%uintptr(alignment) != 0 {
				t.Fatalf("size %d: got %d bytes and %d words at %#x", size, len(data), len(b.Int16s()), start(b))
			}
			if bytes.Count(data, []byte{0}) != size {
				t.Errorf("size %d is not zeroed", size)
			}
			if words := b.Int16s(); size >= 2 {
				words[len(words)-1] = 0x1234
				if binary.NativeEndian.Uint16(data[2*len(words)-2:]) != 0x1234 {
					t.Errorf("size %d: bytes and words differ", size)
				}
			}
			b.Free()
			b.Free()
			b.MarkSecret()
			if b.Bytes() != nil || b.Int16s() != nil || b.Locked() {
				t.Errorf("size %d outlives Free", size)
			}
		}
	}
}

func TestImpossibleSizesAreErrors(t *testing.T) {
	for _, size := range []int{-1, math.MinInt, math.MaxInt} {
		for _, alloc := range []func(int) (*Block, error){Alloc, AllocSecret} {
			if _, err := alloc(size); err == nil {
				t.Errorf("size %d was allocated", size)
			}
		}
	}
}

func TestMarkSecretKeepsTheContentsAndLeavesNoCopy(t *testing.T) {
	for _, size := range []int{100, smallBlock, hugePage} {
		b := must(t, Alloc, size)
		before := b.Bytes()
		before[size-1] = 7
		b.MarkSecret()
		if b.Bytes()[size-1] != 7 {
			t.Errorf("size %d lost its contents", size)
		}
		if moved := &before[0] != &b.Bytes()[0]; moved != (size < smallBlock) || moved && before[size-1] != 0 {
			t.Errorf("size %d: moved %v, old byte %d", size, moved, before[size-1])
		}
	}
}

func TestLargeBlocksAreOffTheHeap(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	must(t, Alloc, 64<<20)
	runtime.ReadMemStats(&after)
	if grown := after.TotalAlloc - before.TotalAlloc; grown > 1<<20 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
}
