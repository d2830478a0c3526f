package arm64

import (
	"fmt"
	"math/bits"
	"strconv"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type op = operand.Op

// vector is the number of a NEON register.
type vector uint32

// general names the register for one of x86's general registers.
func (t *translator) general(o op) string {
	r, ok := o.(reg.Physical)
	if !ok || r.Kind() != reg.KindGP || r.Info()&reg.Restricted != 0 {
		t.fail("%s must be a general register", o.Asm())
		return ""
	}
	return fmt.Sprint("R", r.PhysicalIndex())
}

// vector returns the register for one of x86's short vector registers.
func (t *translator) vector(o op) vector {
	r, ok := o.(reg.Physical)
	if !ok || !operand.IsXMM(o) {
		t.fail("%s must be a register of 128 bits", o.Asm())
		return 0
	}
	v := vector(r.PhysicalIndex())
	if v >= temporary {
		t.fail("more than %d vectors are live at once", temporary)
	}
	return v
}

// constant returns the value of an immediate operand.
func (t *translator) constant(o op) int {
	n, err := strconv.ParseInt(o.Asm()[1:], 0, 64)
	if _, ok := o.(operand.Constant); !ok || err != nil {
		t.fail("%s must be an integer constant", o.Asm())
	}
	return int(n)
}

// shift returns the count of a shift. The two processors agree only on counts within the width.
func (t *translator) shift(o op, width int) int {
	n := t.constant(o)
	if n < 1 || n >= width {
		t.fail("the count must be from 1 to %d", width-1)
	}
	return n
}

// locate returns a memory operand as a register and an offset, which may name
// fields of go_asm.h. The assembler splits an offset that is too large to encode.
func (t *translator) locate(o op) (base, offset string) {
	m, ok := o.(operand.Mem)
	if !ok {
		t.fail("%s must be in memory", o.Asm())
		return "", ""
	}
	offset = strconv.Itoa(m.Disp)
	if m.Symbol.Name != "" {
		offset = fmt.Sprintf("%s%+d", m.Symbol.Name, m.Disp)
	}
	switch place, constant := t.pool.place(m); {
	case m.Index != nil:
		// Neighbouring accesses mostly differ only in their offsets.
		if sum := (operand.Mem{Base: m.Base, Index: m.Index, Scale: m.Scale}); sum != t.sum {
			t.emit("ADD %s<<%d, %s, %s", t.general(m.Index), bits.TrailingZeros8(m.Scale), t.general(m.Base), indexed)
			t.sum = sum
		}
		return indexed, offset
	case constant:
		return poolBase, strconv.Itoa(place)
	case m.Base == reg.FramePointer:
		return "FP", offset
	}
	return t.general(m.Base), offset
}

// memory returns a memory operand as a load or a store takes it.
func (t *translator) memory(o op) string {
	base, offset := t.locate(o)
	return offset + "(" + base + ")"
}

// pointer returns a memory operand for an instruction that takes no offset.
func (t *translator) pointer(o op) string {
	base, offset := t.locate(o)
	if offset != "0" {
		t.emit("MOVD $%s(%s), %s", offset, base, spare)
		base = spare
	}
	return "(" + base + ")"
}

// integer returns a register with the value of any 64-bit operand.
func (t *translator) integer(o op) string {
	if operand.IsRegister(o) {
		return t.general(o)
	}
	t.emit("MOVD %s, %s", t.place(o), spare)
	return spare
}

// term is like integer, for an instruction that also takes a constant.
func (t *translator) term(o op) string {
	if operand.IsMem(o) {
		return t.integer(o)
	}
	return t.place(o)
}

// place returns any 64-bit operand as a move takes it.
func (t *translator) place(o op) string {
	switch o.(type) {
	case operand.Mem:
		return t.memory(o)
	case operand.Constant:
		return fmt.Sprint("$", t.constant(o))
	}
	return t.general(o)
}

// source returns a register with the value of a vector operand. If that is in
// memory, the instruction load fetches it.
func (t *translator) source(o op, load string) vector {
	if !operand.IsMem(o) {
		return t.vector(o)
	}
	if place, constant := t.pool.place(o); constant {
		if v, ok := t.resident[place]; ok {
			return v
		}
	}
	t.emit("%s %s, F%d", load, t.memory(o), loaded)
	return loaded
}
