package simd

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
)

// Function is a kernel compiled for one target.
type Function struct {
	*ir.Function
	// Constants must be in memory that is aligned to a Line, and that the Go
	// variable of this name points to. Go's linker aligns data to only half a line.
	Constants []int16
	Table     string
}

// Compile describes a kernel for a target. It fails if a lane could overflow, or
// if the code needs an extension that the target's condition does not test for.
func Compile(name, signature string, t Target, describe func(*Kernel)) (*Function, error) {
	ctx := build.NewContext()
	ctx.Function(name)
	ctx.SignatureExpr(signature)
	ctx.Pragma("noescape")
	k := newKernel(ctx, name, t)
	describe(k)
	k.allocate()
	ctx.VZEROUPPER()
	ctx.RET()
	f := &Function{Constants: k.constants, Table: name + "Table"}
	if k.err != nil {
		return nil, k.err
	}
	file, err := ctx.Result()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	f.Function = file.Functions()[0]
	k.prologue(f)
	if err := pass.Compile.Execute(file); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, extension := range f.ISA {
		if !t.has(extension) {
			return nil, fmt.Errorf("%s needs %s, which its target may lack", name, extension)
		}
	}
	return f, nil
}

// prologue goes in last, when the size of the frame is known.
func (k *Kernel) prologue(f *Function) {
	body := len(f.Nodes)
	if k.masks {
		k.ctx.MOVQ(operand.U64(0x3333333333333333), frameRegister)
		k.ctx.KMOVQ(frameRegister, lowWords)
		k.ctx.KNOTQ(lowWords, highWords)
	}
	if len(f.Constants) > 0 {
		k.ctx.MOVQ(operand.NewDataAddr(operand.Symbol{Name: "·" + f.Table}, 0), tableRegister)
	}
	if k.frameSize > 0 {
		k.ctx.LEAQ(k.ctx.AllocLocal(k.frameSize+Line).Offset(Line-1), frameRegister)
		k.ctx.ANDQ(operand.I8(-Line), frameRegister)
	}
	f.Nodes = slices.Concat(f.Nodes[body:], f.Nodes[:body])
}
