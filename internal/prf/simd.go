package prf

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sync"

	"github.com/cirfmatch/cirfmatch/internal/field"
	"github.com/cirfmatch/cirfmatch/internal/tier"
	"github.com/cirfmatch/cirfmatch/ntt"
	"github.com/cirfmatch/cirfmatch/ntt/asm"
)

// expand is the key schedule of FIPS 197, which crypto/aes keeps to itself.
func expand(secret *[32]byte) *[15]Label {
	if !tier.HasAES() {
		return nil
	}
	subWord := func(w uint32) uint32 {
		words := [4]uint32{1: w}
		asm.SubWord(&words)
		return words[0]
	}
	var w [60]uint32
	rounds := new([15]Label)
	for i := range w {
		switch {
		case i < 8:
			w[i] = binary.LittleEndian.Uint32(secret[4*i:])
		case i%8 == 0:
			w[i] = w[i-8] ^ bits.RotateLeft32(subWord(w[i-1]), -8) ^ 1<<(i/8-1)
		case i%8 == 4:
			w[i] = w[i-8] ^ subWord(w[i-1])
		default:
			w[i] = w[i-8] ^ w[i-1]
		}
		binary.LittleEndian.PutUint32(rounds[i/4][i%4*4:], w[i])
	}
	return rounds
}

var counters = sync.OnceValue(func() []Label {
	blocks := make([]Label, MaxLen/chunkLen*chunkBytes/len(Label{}))
	for i := range blocks {
		binary.BigEndian.PutUint16(blocks[i][LabelSize:], uint16(i))
	}
	return blocks
})

// montgomery undoes the kernel's division by R.
var montgomery = slices.Repeat([]int16{field.R}, MaxLen)

// maxCall keeps one call of the kernel, which cannot be preempted, under 100 µs.
const maxCall = 1 << 16

// productsSIMD leaves to the portable code the rare label whose first filter has
// a biased draw: one template in 350.
func (k *Key) productsSIMD(dst []int16, labels []Label, z []int16) {
	var scaled [MaxLen]int16
	ntt.Mul(scaled[:], z, montgomery)
	for len(labels) > 0 {
		count := min(len(labels), maxCall/len(z))
		left := asm.Tokens(&dst[0], &labels[0], count, &scaled[0], len(z), &k.rounds[0], &counters()[0])
		done := count - left
		if left > 0 {
			k.product(dst[done*len(z):][:len(z)], &labels[done], z)
			done++
		}
		dst, labels = dst[done*len(z):], labels[done:]
	}
	clear(scaled[:len(z)])
}
