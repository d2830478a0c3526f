package arm64

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
)

// Two operations that x86 lacks.
const (
	sumLanes  = "SUMLANES"
	pickBytes = "PICKBYTES"
)

// SumLanes is an instruction that puts the sum of x's integers in a general register.
func SumLanes(x, sum op) *ir.Instruction {
	return &ir.Instruction{Opcode: sumLanes, Operands: []op{x, sum}, Inputs: []op{x}, Outputs: []op{sum}}
}

// PickBytes is an instruction that fills picked with the bytes of x at the given places.
func PickBytes(places, x, picked op) *ir.Instruction {
	return &ir.Instruction{Opcode: pickBytes, Operands: []op{places, x, picked}, Inputs: []op{places, x}, Outputs: []op{picked}}
}

// operation emits d = a ∘ b, where d may be either of the others.
type operation func(t *translator, d, a, b vector)

// binary has the instructions that x86 writes as b, a, d, with b perhaps in memory.
var binary = map[string]operation{
	"VADDPS": encoded("fadd"), "VADDSS": encoded("fadd"),
	"VSUBPS": encoded("fsub"), "VSUBSS": encoded("fsub"),
	"VMULPS": encoded("fmul"), "VMULSS": encoded("fmul"),
	"VDIVPS": encoded("fdiv"), "VDIVSS": encoded("fdiv"),
	"VMINPS": minimum, "VMINSS": minimum,
	"VMAXPS": maximum, "VMAXSS": maximum,
	"VPMULLD":      encoded("mul"),
	"VPADDD":       named("VADD", "S4"),
	"VPSUBD":       named("VSUB", "S4"),
	"VANDPS":       named("VAND", "B16"),
	"VXORPS":       named("VEOR", "B16"),
	"VFMADD231PS":  named("VFMLA", "S4"),
	"VFMADD231PD":  named("VFMLA", "D2"),
	"VMULPD":       (*translator).multiplyDoubles,
	"VFNMADD231PS": named("VFMLS", "S4"),
	"VSQRTSS":      func(t *translator, d, _, b vector) { t.word("fsqrt", d, b, 0, "") },
	pickBytes:      func(t *translator, d, a, b vector) { t.emit("VTBL V%d.B16, [V%d.B16], V%d.B16", b, a, d) },
}

func named(name, lanes string) operation {
	return func(t *translator, d, a, b vector) {
		t.emit("%s V%d.%s, V%d.%[3]s, V%[5]d.%[3]s", name, b, lanes, a, d)
	}
}

func encoded(name string) operation {
	return func(t *translator, d, a, b vector) { t.word(name, d, a, uint32(b), fmt.Sprintf(", v%d.4s", b)) }
}

var greater = encoded("fcmgt")

// x86's minimum and maximum give b if either is NaN, or if both are zeros. The
// kernels rely on the first to clamp a NaN, and neither FMIN nor FMINNM does both.
func minimum(t *translator, d, a, b vector) {
	t.choose(d, a, b, func(mask vector) { greater(t, mask, b, a) })
}

func maximum(t *translator, d, a, b vector) {
	t.choose(d, a, b, func(mask vector) { greater(t, mask, a, b) })
}

// choose emits d = yes in the lanes that test marks, and no in the others. Each
// of NEON's three selections overwrites another of its operands.
func (t *translator) choose(d, yes, no vector, test func(mask vector)) {
	switch d {
	case no:
		test(temporary)
		named("VBIT", "B16")(t, d, yes, temporary)
	case yes:
		test(temporary)
		named("VBIF", "B16")(t, d, no, temporary)
	default:
		test(d)
		named("VBSL", "B16")(t, d, yes, no)
	}
}

// Immediate operands of VCMPPS and VPERMILPS.
const (
	lessOrdered    = 0x11
	swapHalves     = 0x4e
	swapNeighbours = 0xb1
)

// vectorInstruction translates an instruction on vectors, and reports whether it knows it.
func (t *translator) vectorInstruction(opcode string, o []op) bool {
	in := func(i int) vector {
		if strings.HasSuffix(opcode, "SS") {
			return t.source(o[i], "FMOVS")
		}
		return t.source(o[i], "FMOVQ")
	}
	out := func() vector { return t.vector(o[len(o)-1]) }
	if operate, ok := binary[opcode]; ok {
		operate(t, out(), t.vector(o[1]), in(0))
		return len(o) == 3 // a fourth is a mask
	}
	switch opcode {
	case "VMOVUPS":
		t.move(o[0], o[1])
		return len(o) == 2
	case "VMOVSS":
		t.moveScalar("FMOVS", o[0], o[1])
		return len(o) == 2
	case "VMOVSD":
		t.moveScalar("FMOVD", o[0], o[1])
		return len(o) == 2
	case "VMOVDDUP":
		t.emit("VLD1R %s, [V%d.D2]", t.pointer(o[0]), t.vector(o[1]))
	case "VMOVD":
		t.emit("FMOVS %s, F%d", t.general(o[0]), out())
	case "VBROADCASTSS":
		if operand.IsMem(o[0]) {
			t.emit("VLD1R %s, [V%d.S4]", t.pointer(o[0]), t.vector(o[1]))
		} else {
			t.emit("VDUP V%d.S[0], V%d.S4", in(0), t.vector(o[1]))
		}
	case "VFMADD213PS":
		t.copy(temporary, o[0])
		named("VFMLA", "S4")(t, temporary, t.vector(o[2]), in(1))
		t.emit("VMOV V%d.B16, V%d.B16", temporary, out())
	case "VSQRTPS":
		t.word("fsqrt", t.vector(o[1]), in(0), 0, "")
	case "VCVTDQ2PS":
		t.word("scvtf", t.vector(o[1]), in(0), 0, "")
	case "VPSLLD":
		t.emit("VSHL $%d, V%d.S4, V%d.S4", t.shift(o[0], 32), in(1), t.vector(o[2]))
	case "VPSRLD":
		t.emit("VUSHR $%d, V%d.S4, V%d.S4", t.shift(o[0], 32), in(1), t.vector(o[2]))
	case "VPSRAD":
		n := t.shift(o[0], 32)
		t.word("sshr", t.vector(o[2]), in(1), uint32(64-n), fmt.Sprint(", #", n))
	case "VBLENDVPS":
		t.choose(out(), in(1), in(2), func(mask vector) { t.word("cmlt", mask, in(0), 0, ", #0") })
	case "VCMPPS":
		greater(t, out(), in(1), in(2))
		return t.constant(o[0]) == lessOrdered
	case "VPERMILPS":
		return t.permute(t.vector(o[2]), in(1), t.constant(o[0]))
	case sumLanes:
		t.emit("VADDV V%d.S4, V%d", in(0), temporary)
		t.emit("FMOVS F%d, %s", temporary, t.general(o[1]))
	default:
		return false
	}
	return true
}

func (t *translator) permute(d, x vector, order int) bool {
	switch order {
	case swapHalves:
		t.emit("VEXT $8, V%d.B16, V%[1]d.B16, V%d.B16", x, d)
	case swapNeighbours:
		t.emit("VREV64 V%d.S4, V%d.S4", x, d)
	default:
		return false
	}
	return true
}

func (t *translator) move(from, to op) {
	if operand.IsMem(to) {
		t.emit("FMOVQ F%d, %s", t.vector(from), t.memory(to))
	} else {
		t.copy(t.vector(to), from)
	}
}

func (t *translator) moveScalar(name string, from, to op) {
	if operand.IsMem(to) {
		t.emit("%s F%d, %s", name, t.vector(from), t.memory(to))
	} else {
		t.emit("%s %s, F%d", name, t.memory(from), t.vector(to))
	}
}

func (t *translator) copy(d vector, from op) {
	if operand.IsMem(from) {
		t.emit("FMOVQ %s, F%d", t.memory(from), d)
	} else {
		t.emit("VMOV V%d.B16, V%d.B16", t.vector(from), d)
	}
}
