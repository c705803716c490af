package simd

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// Count is an integer in a general register.
type Count struct {
	k *Kernel
	r reg.Register
}

func (k *Kernel) general() reg.Register {
	if len(k.spare) == 0 {
		k.refuse("out of general registers")
		return reg.RAX
	}
	r := k.spare[len(k.spare)-1]
	k.spare = k.spare[:len(k.spare)-1]
	return r
}

// Scope gives back, after body, the general registers that it took.
func (k *Kernel) Scope(body func()) {
	spare := k.spare
	body()
	k.spare = spare
}

// Count reads an integer argument.
func (k *Kernel) Count(param string) Count {
	c := Count{k, k.general()}
	k.scalar(func() { k.ctx.Load(k.ctx.Param(param), c.r) })
	return c
}

// Return makes c the function's result.
func (c Count) Return() { c.k.scalar(func() { c.k.ctx.Store(c.r, c.k.ctx.ReturnIndex(0)) }) }

func (k *Kernel) label(kind string) string {
	k.labels++
	return fmt.Sprint(kind, k.labels)
}

// While runs body, and takes size off c, for as long as c is at least size.
func (c Count) While(size int, body func()) {
	k := c.k
	top, end := k.label("loop"), k.label("done")
	compare := func() { k.ctx.CMPQ(c.r, operand.I32(size)) }
	k.control(func() {
		compare()
		k.ctx.JL(operand.LabelRef(end))
		k.ctx.Label(top)
	})
	k.Scope(body)
	k.control(func() {
		k.ctx.SUBQ(operand.I32(size), c.r)
		compare()
		k.ctx.JGE(operand.LabelRef(top))
		k.ctx.Label(end)
	})
}

// Repeat runs body n times.
func (k *Kernel) Repeat(n int, body func()) {
	k.Scope(func() {
		if n == 1 {
			body()
			return
		}
		c := Count{k, k.general()}
		k.scalar(func() { k.ctx.MOVQ(operand.I32(n), c.r) })
		c.While(1, body)
	})
}

// Block runs body, which may leave early through the function that it is given.
// That does so if any word of a variable is zero, and spoils the variable.
func (k *Kernel) Block(body func(leaveIfZero func(Variable))) {
	end := k.label("leave")
	body(func(v Variable) {
		if !k.evex() {
			v.Set(Bits{commute(x86.VPCMPEQW, v.v, k.Splat(0).v)})
		}
		k.control(func() {
			if r := vectorRegister(v.v.register, k.Bytes); k.evex() {
				k.ctx.VPTESTNMW(r, r, reg.K1)
				k.ctx.KORTESTD(reg.K1, reg.K1)
			} else {
				k.ctx.VPTEST(r, r)
			}
			k.ctx.JNE(operand.LabelRef(end))
		})
	})
	k.control(func() { k.ctx.Label(end) })
}
