package simd

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// Kernel is one function for one target, while it is being described.
type Kernel struct {
	Target
	name  string
	ctx   *build.Context
	steps []*step
	err   error

	spare     []reg.Register // general registers not in use
	labels    int
	frameSize int
	constants []int16
	interned  map[string]*value
	pinned    int // vector registers taken from the top, for the whole function
	hoist     int
	early     int
	masks     bool // it uses lowWords and highWords
}

// These point to the kernel's stack frame and constants, each aligned to a line.
var frameRegister, tableRegister = reg.R12, reg.R13

// opcode builds an instruction. Its operands are in Go's order: sources, then destination.
type opcode func(...operand.Op) (*ir.Instruction, error)

func fixed2(f func(a, b operand.Op) (*ir.Instruction, error)) opcode {
	return func(o ...operand.Op) (*ir.Instruction, error) { return f(o[0], o[1]) }
}

func fixed3(f func(a, b, c operand.Op) (*ir.Instruction, error)) opcode {
	return func(o ...operand.Op) (*ir.Instruction, error) { return f(o[0], o[1], o[2]) }
}

func fixed4(f func(a, b, c, d operand.Op) (*ir.Instruction, error)) opcode {
	return func(o ...operand.Op) (*ir.Instruction, error) { return f(o[0], o[1], o[2], o[3]) }
}

// value is the contents of a vector.
type value struct {
	k     *Kernel
	bytes int

	// A value with a home can be loaded from it again.
	home      operand.Mem
	load      opcode
	broadcast int // the bytes that load repeats, or 0

	constant []int16 // if it is known

	pinned   bool
	register int   // or -1
	uses     []int // the steps still to read it
}

// step is one instruction, or some scalar code.
type step struct {
	op       opcode
	imm      operand.Op
	sources  []*value // the first may be read from memory
	commutes bool
	product  bool // it needs a multiplier
	widens   bool // the last source is read at the result's width
	// embedded is op with a broadcast from memory as its first source, if it has that form.
	embedded opcode
	tied     *value // a further source, which the instruction overwrites
	result   *value
	store    *operand.Mem // in place of a result

	scalar   func()
	floats   bool // it changes no register, and goes anywhere among the vector code
	boundary bool // control flow: only pinned values pass in registers
}

func newKernel(ctx *build.Context, name string, t Target) *Kernel {
	// The Go runtime and linker may want BP, R14 and R15.
	spare := []reg.Register{reg.R11, reg.R10, reg.R9, reg.R8, reg.RDI, reg.RSI, reg.RDX, reg.RCX, reg.RBX, reg.RAX}
	return &Kernel{Target: t, name: name, ctx: ctx, spare: spare, early: t.Registers()*3/4 - 6, interned: map[string]*value{}}
}

func (k *Kernel) refuse(format string, args ...any) {
	if k.err == nil {
		k.err = fmt.Errorf("%s: %w", k.name, fmt.Errorf(format, args...))
	}
}

func (k *Kernel) newValue(bytes int) *value { return &value{k: k, bytes: bytes, register: -1} }

// emit appends a step, and returns its result: a vector as wide as its last source.
func (k *Kernel) emit(s step) *value {
	if s.result == nil {
		s.result = k.newValue(s.sources[len(s.sources)-1].bytes)
	}
	k.steps = append(k.steps, &s)
	return s.result
}

// apply returns op(a, b), with the operands in Intel's order.
func apply(op opcode, a, b *value) *value { return a.k.emit(step{op: op, sources: []*value{b, a}}) }

func commute(op opcode, a, b *value) *value {
	return a.k.emit(step{op: op, sources: []*value{b, a}, commutes: true})
}

func multiply(op opcode, a, b *value) *value {
	return a.k.emit(step{op: op, sources: []*value{b, a}, commutes: true, product: true})
}

// immediate returns op(a, n). a is always read from a register.
func immediate(op opcode, a *value, n int) *value {
	return a.k.emit(step{op: op, imm: operand.U8(n), sources: []*value{a}})
}

// pick chooses between an instruction's VEX and EVEX names.
func (k *Kernel) pick(vex, evex opcode) opcode {
	if k.evex() {
		return evex
	}
	return vex
}

func (k *Kernel) move() opcode { return k.pick(fixed2(x86.VMOVDQU), x86.VMOVDQU64) }

func (k *Kernel) scalar(code func()) { k.steps = append(k.steps, &step{scalar: code}) }

func (k *Kernel) control(code func()) { k.steps = append(k.steps, &step{scalar: code, boundary: true}) }

// Hoist keeps the n most used constants in registers for the whole kernel.
func (k *Kernel) Hoist(n int) { k.hoist = n }

func (k *Kernel) pin(v *value) {
	k.pinned++
	v.pinned, v.register = true, k.Registers()-k.pinned
}

// Variable is a vector that lives through loops.
type Variable struct{ Bits }

// Variable returns a variable that starts as x.
func (k *Kernel) Variable(x Bits) Variable {
	v := Variable{Bits{k.newValue(x.v.bytes)}}
	k.pin(v.v)
	v.Set(x)
	return v
}

// Set changes a variable. x must not be used afterwards.
func (v Variable) Set(x Bits) {
	k := v.v.k
	if n := len(k.steps); n > 0 && k.steps[n-1].result == x.v && !x.v.pinned {
		k.steps[n-1].result = v.v
		return
	}
	k.emit(step{op: k.move(), sources: []*value{x.v}, result: v.v})
}
