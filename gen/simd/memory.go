package simd

import (
	"fmt"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// Pointer is an address. A load from it happens where the value is used, so use
// the value before advancing the pointer or overwriting the memory.
type Pointer struct {
	k   *Kernel
	mem operand.Mem
}

// Pointer reads a pointer argument.
func (k *Kernel) Pointer(param string) Pointer {
	return Pointer{k, operand.Mem{Base: k.Count(param).r}}
}

// At returns the address so many bytes on.
func (p Pointer) At(bytes int) Pointer { return Pointer{p.k, p.mem.Offset(bytes)} }

// Vector returns the address so many vectors on.
func (p Pointer) Vector(i int) Pointer { return p.At(i * p.k.Bytes) }

// Plus returns the address c times 1, 2, 4 or 8 bytes on.
func (p Pointer) Plus(c Count, scale uint8) Pointer { return Pointer{p.k, p.mem.Idx(c.r, scale)} }

// Cursor returns a copy that can advance by itself.
func (p Pointer) Cursor() Pointer {
	r := p.k.general()
	p.k.scalar(func() { p.k.ctx.LEAQ(p.mem, r) })
	return Pointer{p.k, operand.Mem{Base: r}}
}

// Advance moves an argument or a cursor.
func (p Pointer) Advance(bytes int) {
	p.k.scalar(func() { p.k.ctx.ADDQ(operand.I32(bytes), p.mem.Base) })
}

// Times returns c times 3, 5 or 9.
func (c Count) Times(n uint8) Count {
	return Count{c.k, Pointer{c.k, operand.Mem{Base: c.r}}.Plus(c, n-1).Cursor().mem.Base}
}

// Prefetch asks for so many cache lines, evenly through the stretch of straight
// code that it is in. It never faults.
func (p Pointer) Prefetch(lines int) {
	for i := range lines {
		p.k.steps = append(p.k.steps, &step{scalar: func() { p.k.ctx.PREFETCHT0(p.At(i * Line).mem) }, floats: true})
	}
}

func (p Pointer) value(bytes int, load opcode, broadcast int) *value {
	v := p.k.newValue(bytes)
	v.home, v.load, v.broadcast = p.mem, load, broadcast
	return v
}

// Bits loads a vector.
func (p Pointer) Bits() Bits { return Bits{p.value(p.k.Bytes, p.k.move(), 0)} }

// Words loads a vector of residues that the kernel's contract bounds.
func (p Pointer) Words(bound int) Words { return p.Bits().Within(bound) }

// Broadcast loads 2, 4, 8 or 16 bytes all over a vector.
func (p Pointer) Broadcast(bytes int) Bits {
	load := map[int]opcode{
		2: x86.VPBROADCASTW, 4: x86.VPBROADCASTD, 8: x86.VPBROADCASTQ,
		16: p.k.pick(fixed2(x86.VBROADCASTI128), x86.VBROADCASTI32X4),
	}[bytes]
	return Bits{p.value(p.k.Bytes, load, bytes)}
}

// Store writes a vector.
func (p Pointer) Store(x Bits) {
	p.k.steps = append(p.k.steps, &step{op: p.k.move(), sources: []*value{x.v}, store: &p.mem})
}

// StoreFirst writes a vector's first 32 bits.
func (p Pointer) StoreFirst(x Bits) {
	low := func(o ...operand.Op) (*ir.Instruction, error) {
		return x86.VMOVD(vectorRegister(int(o[0].(reg.Physical).PhysicalIndex()), 16), o[1])
	}
	p.k.steps = append(p.k.steps, &step{op: low, sources: []*value{x.v}, store: &p.mem})
}

// StoreSigns writes a byte: the top bit of each 32 bits of a vector of 32 bytes.
func (p Pointer) StoreSigns(x Bits) {
	r := p.k.general().(reg.GP)
	signs := func(o ...operand.Op) (*ir.Instruction, error) {
		p.k.ctx.VMOVMSKPS(o[0], r.As32())
		return x86.MOVB(r.As8(), o[1])
	}
	p.k.steps = append(p.k.steps, &step{op: signs, sources: []*value{x.v}, store: &p.mem})
}

func (k *Kernel) reserve(bytes int) Pointer {
	k.frameSize += bytes
	return Pointer{k, operand.Mem{Base: frameRegister, Disp: k.frameSize - bytes}}
}

// Scratch is rows of words on the stack. It remembers the bound of each row.
type Scratch struct {
	Pointer
	RowBytes int
	bounds   []int
}

// Scratch reserves rows of so many words.
func (k *Kernel) Scratch(rows, words int) Scratch {
	return Scratch{k.reserve(rows * words * 2), words * 2, make([]int, rows)}
}

// Cursor returns the same rows, through a pointer that can advance along them.
func (s Scratch) Cursor() Scratch { return Scratch{s.Pointer.Cursor(), s.RowBytes, s.bounds} }

// Put stores the i-th vector of a row.
func (s Scratch) Put(row, i int, x Words) {
	s.At(row * s.RowBytes).Vector(i).Store(x.Bits)
	s.bounds[row] = max(s.bounds[row], x.bound)
}

// Get loads the i-th vector of a row.
func (s Scratch) Get(row, i int) Words { return s.At(row * s.RowBytes).Vector(i).Words(s.bounds[row]) }

// Group returns a row's i-th group of n words, all over a vector.
func (s Scratch) Group(row, i, n int) Words {
	return s.At(row*s.RowBytes + 2*n*i).Broadcast(2 * n).Within(s.bounds[row])
}

// Constant returns a vector of words, each given by its lane and cut to 16 bits.
func (k *Kernel) Constant(word func(lane int) int) Words {
	words, bound := make([]int16, k.Lanes()), 0
	for lane := range words {
		words[lane] = int16(word(lane))
		bound = max(bound, int(words[lane]), -int(words[lane]))
	}
	key := fmt.Sprint(words)
	if k.interned[key] == nil {
		k.interned[key] = Pointer{k, operand.Mem{Base: tableRegister, Disp: 2 * len(k.constants)}}.Bits().v
		k.interned[key].constant = words
		k.constants = append(k.constants, words...)
	}
	return Bits{k.interned[key]}.Within(bound)
}

// Splat returns a constant with x in every lane.
func (k *Kernel) Splat(x int) Words { return k.Constant(func(int) int { return x }) }
