package simd

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"
)

// nearby is how soon, in steps, a value in memory must be needed again to be worth a register.
const nearby = 48

// allocator gives values registers and writes the instructions. avo's own cannot
// spill. This one evicts what is needed last, which is best for straight code.
type allocator struct {
	*Kernel
	now     int
	holders []*value // by register
	busy    []*value // what the current step reads
	slots   []operand.Mem
	spilled map[*value]bool
}

func (s *step) reads() []*value {
	if s.tied == nil {
		return s.sources
	}
	return append(slices.Clip(s.sources), s.tied)
}

// prune drops the steps whose results nothing needs.
func (k *Kernel) prune() {
	needed := map[*value]bool{}
	for i, s := range slices.Backward(k.steps) {
		if s.result != nil && !s.result.pinned && !needed[s.result] {
			k.steps[i] = nil
			continue
		}
		for _, v := range s.reads() {
			needed[v] = true
		}
	}
	k.steps = slices.DeleteFunc(k.steps, func(s *step) bool { return s == nil })
}

func (k *Kernel) noteUses() {
	for i, s := range k.steps {
		for _, v := range s.reads() {
			v.uses = append(v.uses, i)
		}
	}
}

// hoisted pins the constants that Hoist asks for.
func (k *Kernel) hoisted() []*value {
	constants := slices.SortedFunc(maps.Values(k.interned), func(a, b *value) int {
		return cmp.Or(len(b.uses)-len(a.uses), a.home.Disp-b.home.Disp)
	})
	constants = slices.DeleteFunc(constants, func(v *value) bool { return len(v.uses) == 0 })
	constants = constants[:min(k.hoist, len(constants))]
	for _, v := range constants {
		k.pin(v)
	}
	return constants
}

func (k *Kernel) allocate() {
	k.prune()
	k.schedule()
	k.noteUses()
	a := &allocator{Kernel: k, spilled: map[*value]bool{}}
	for _, v := range k.hoisted() {
		a.write(v.load, v.home, v.operand())
	}
	a.holders = make([]*value, k.Registers()-k.pinned)
	for a.now = range k.steps {
		switch s := k.steps[a.now]; {
		case k.err != nil:
			return
		case s.scalar == nil:
			a.instruction(s)
		case s.boundary:
			a.flush()
			fallthrough
		default:
			s.scalar()
		}
	}
}

func (a *allocator) write(op opcode, operands ...operand.Op) {
	instruction, err := op(operands...)
	if err != nil {
		a.refuse("%w: %v", err, operands)
		return
	}
	a.ctx.Instruction(instruction)
}

func (v *value) operand() operand.Op {
	if v.register < 0 {
		return v.home
	}
	return vectorRegister(v.register, v.bytes)
}

// nextUse is the first step after the current one that reads v.
func (a *allocator) nextUse(v *value) int {
	if i, _ := slices.BinarySearch(v.uses, a.now+1); i < len(v.uses) {
		return v.uses[i]
	}
	return math.MaxInt
}

func (a *allocator) flush() {
	for _, v := range a.holders {
		if v != nil && v.load == nil || len(a.spilled) > 0 {
			a.refuse("a value that is not a Variable lives through a branch")
		}
		if v != nil {
			a.vacate(v)
		}
	}
}

func (a *allocator) vacate(v *value) {
	if v.register >= 0 && !v.pinned {
		a.holders[v.register], v.register = nil, -1
	}
}

// retire frees the register and the stack slot of a value that is not needed again.
func (a *allocator) retire(v *value) {
	if a.nextUse(v) < math.MaxInt {
		return
	}
	if a.vacate(v); a.spilled[v] {
		delete(a.spilled, v)
		a.slots = append(a.slots, v.home)
	}
}

// assign gives v a register, evicting another value if need be.
func (a *allocator) assign(v *value) {
	if v.pinned {
		return
	}
	if !slices.Contains(a.holders, nil) {
		a.evict()
	}
	if v.register = slices.Index(a.holders, nil); v.register >= 0 {
		a.holders[v.register] = v
	}
}

func (a *allocator) evict() {
	// What is already in memory costs no store, so it counts as twice as far.
	distance := func(v *value) int {
		if v.load != nil {
			return 2 * (a.nextUse(v) - a.now)
		}
		return a.nextUse(v) - a.now
	}
	idle := slices.DeleteFunc(slices.Clone(a.holders), func(v *value) bool { return slices.Contains(a.busy, v) })
	if len(idle) == 0 {
		a.refuse("out of vector registers")
		return
	}
	v := slices.MaxFunc(idle, func(x, y *value) int { return cmp.Compare(distance(x), distance(y)) })
	if v.load == nil {
		if len(a.slots) == 0 {
			a.slots = append(a.slots, a.reserve(a.Bytes).mem)
		}
		v.home, v.load, a.spilled[v] = a.slots[len(a.slots)-1], a.move(), true
		a.slots = a.slots[:len(a.slots)-1]
		a.write(a.move(), v.operand(), v.home)
	}
	a.vacate(v)
}

func (a *allocator) fetch(v *value) {
	if v.register < 0 {
		a.assign(v)
		a.write(v.load, v.home, v.operand())
	}
}

// folds reports whether a step should read v straight from memory.
func (a *allocator) folds(s *step, v *value) bool {
	// VEX shifts, and stores, take only registers.
	takesMemory := s.store == nil && (s.imm == nil || len(s.sources) > 1)
	return takesMemory && v.register < 0 && a.nextUse(v)-a.now > nearby && (v.broadcast == 0 || v.broadcast == 4 && s.embedded != nil)
}

func (a *allocator) instruction(s *step) {
	sources, op := slices.Clone(s.sources), s.op
	if s.commutes && !a.folds(s, sources[0]) && a.folds(s, sources[1]) {
		slices.Reverse(sources)
	}
	a.busy = s.reads()
	for i, v := range sources {
		if i > 0 || !a.folds(s, v) {
			a.fetch(v)
		} else if v.broadcast > 0 {
			op = s.embedded
		}
	}
	if s.tied != nil {
		a.overwrite(s)
	}
	var operands []operand.Op
	if s.imm != nil {
		operands = append(operands, s.imm)
	}
	for _, v := range sources {
		operands = append(operands, v.operand())
	}
	if s.widens {
		operands[len(operands)-1] = vectorRegister(sources[len(sources)-1].register, s.result.bytes)
	}
	a.write(op, append(operands, a.destination(s))...)
}

// overwrite puts a step's tied source in the register of its result.
func (a *allocator) overwrite(s *step) {
	switch t := s.tied; {
	case t == s.result:
	case t.register >= 0 && !t.pinned && !s.result.pinned && a.nextUse(t) == math.MaxInt:
		register := t.register
		a.vacate(t)
		a.holders[register], s.result.register = s.result, register
	default:
		a.assign(s.result)
		a.write(a.move(), t.operand(), s.result.operand())
	}
}

// destination frees what a step has read for the last time, and places its result.
func (a *allocator) destination(s *step) operand.Op {
	// The slots are freed last: a spill for the result must not overwrite an operand.
	for _, v := range s.reads() {
		if a.nextUse(v) == math.MaxInt {
			a.vacate(v)
		}
		defer a.retire(v)
	}
	if s.store != nil {
		return *s.store
	}
	if a.busy = nil; s.tied == nil {
		a.assign(s.result)
	}
	return s.result.operand()
}
