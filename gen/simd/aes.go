package simd

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/x86"
)

const aesRounds = 14 // of AES-256

// oneBlock loads a block as the AES instructions take it: all over
// a vector with VAES, and alone without.
func (p Pointer) oneBlock() Bits {
	if p.k.has("VAES") {
		return p.Broadcast(16)
	}
	return p.block()
}

// Nonce loads a block, clears its last word for a counter, and adds the first round key.
func (k *Kernel) Nonce(block, keys Pointer) Bits {
	mask := k.Constant(func(lane int) int { return -min(7-lane%8, 1) }).Bits
	if !k.has("VAES") {
		mask = Pointer{k, mask.v.home}.block()
	}
	return block.oneBlock().And(mask).Xor(keys.oneBlock())
}

// Keystream returns n vectors of AES-256 in counter mode, given a Nonce, blocks
// that hold only their counters, and the round keys. It goes round by round, so
// that the AES units always have independent work.
func (k *Kernel) Keystream(n int, nonce Bits, counters, keys Pointer) []Bits {
	width := nonce.v.bytes
	state := make([]Bits, n*k.Bytes/width)
	for i := range state {
		state[i] = nonce.Xor(Bits{counters.At(i*width).value(width, k.move(), 0)})
	}
	for round := 1; round <= aesRounds; round++ {
		op, key := fixed3(x86.VAESENC), keys.At(16*round).oneBlock()
		if round == aesRounds {
			op = fixed3(x86.VAESENCLAST)
		}
		for i := range state {
			state[i] = Bits{k.emit(step{op: op, sources: []*value{key.v, state[i].v}, product: true})}
		}
	}
	if width == k.Bytes {
		return state
	}
	vectors := make([]Bits, n)
	for i := range vectors {
		vectors[i] = k.join(func(j int) Bits { return state[i*k.Bytes/16+j] })
	}
	return vectors
}

// SubWord returns, in its first 32 bits, the S-box of the second 32 bits at p.
func (p Pointer) SubWord() Bits {
	return Bits{p.k.emit(step{op: fixed3(x86.VAESKEYGENASSIST), imm: operand.U8(0), sources: []*value{p.block().v}})}
}
