// Package words converts between coefficients and their little-endian bytes,
// without a copy where the CPU agrees.
package words

import (
	"math/bits"
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Memory returns the bytes that a occupies. After filling them with
// little-endian words, call Settle.
func Memory(a []int16) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(a))), 2*len(a))
}

// Settle converts between little-endian words and the CPU's, in place.
func Settle(a []int16) {
	if cpu.IsBigEndian {
		for i, x := range a {
			a[i] = int16(bits.ReverseBytes16(uint16(x)))
		}
	}
}

// Encode returns a in little-endian order. The result may share memory with a.
func Encode(a []int16) []byte {
	if cpu.IsBigEndian {
		a = slices.Clone(a)
		Settle(a)
	}
	return Memory(a)
}

// Decode fills dst from little-endian words.
func Decode(dst []int16, src []byte) {
	copy(Memory(dst), src)
	Settle(dst)
}
