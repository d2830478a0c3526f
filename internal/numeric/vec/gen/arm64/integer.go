package arm64

import (
	"strings"

	"github.com/mmcloughlin/avo/operand"
)

// arithmetic has the instructions that both sets write as operand, destination.
var arithmetic = map[string]string{"ADDQ": "ADD", "SUBQ": "SUB", "ANDQ": "AND", "ORQ": "ORR", "XORQ": "EOR"}

// conditions has the signed conditions, which mean the same in both sets.
var conditions = map[string]bool{"EQ": true, "NE": true, "LT": true, "LE": true, "GT": true, "GE": true}

// integerInstruction translates an instruction on integers, addresses or the flow
// of control, and reports whether it knows it.
func (t *translator) integerInstruction(opcode string, o []op) bool {
	switch {
	case t.keepingFlags(opcode, o):
	case t.comparison(opcode, o):
		t.compared = true
	case t.computation(opcode, o):
		t.compared = false
	default:
		return false
	}
	return true
}

// keepingFlags translates the instructions that leave the flags alone in both sets.
func (t *translator) keepingFlags(opcode string, o []op) bool {
	switch opcode {
	case "MOVQ":
		from := t.place
		if operand.IsMem(o[1]) {
			from = t.integer // arm64 stores only registers
		}
		t.emit("MOVD %s, %s", from(o[0]), t.place(o[1]))
	case "LEAQ":
		t.emit("MOVD $%s, %s", t.memory(o[0]), t.general(o[1]))
	case "PREFETCHT0":
		t.emit("PRFM %s, PLDL1KEEP", t.pointer(o[0]))
	case "JMP":
		t.emit("B %s", o[0].Asm())
	case "RET":
		t.emit("RET")
	default:
		return t.conditional(opcode, o)
	}
	return true
}

func (t *translator) conditional(opcode string, o []op) bool {
	if condition, ok := strings.CutPrefix(opcode, "J"); ok && conditions[condition] {
		t.emit("B%s %s", condition, o[0].Asm())
	} else if condition, ok := strings.CutPrefix(opcode, "CMOVQ"); ok && conditions[condition] {
		t.emit("CSEL %s, %s, %s, %[3]s", condition, t.integer(o[0]), t.general(o[1]))
	} else {
		return false
	}
	if !t.compared {
		t.fail("its flags must come from CMPQ, CMPB, TESTQ or DECQ, with no arithmetic or label between")
	}
	return true
}

// comparison translates the instructions that set the flags in both sets.
func (t *translator) comparison(opcode string, o []op) bool {
	switch opcode {
	case "CMPQ":
		t.emit("CMP %[2]s, %[1]s", t.integer(o[0]), t.term(o[1]))
	case "CMPB":
		t.emit("MOVB %s, %s", t.memory(o[0]), spare)
		t.emit("CMP $%d, %s", int8(t.constant(o[1])), spare)
	case "TESTQ":
		t.emit("TST %s, %s", t.term(o[0]), t.integer(o[1]))
	case "DECQ":
		t.emit("SUBS $1, %s", t.general(o[0]))
	default:
		return false
	}
	return true
}

// computation translates the instructions after which the two sets' flags differ.
func (t *translator) computation(opcode string, o []op) bool {
	if name, ok := arithmetic[opcode]; ok {
		t.emit("%s %s, %s", name, t.term(o[0]), t.general(o[1]))
		return true
	}
	switch opcode {
	case "INCQ":
		t.emit("ADD $1, %s", t.general(o[0]))
	case "SHLQ":
		t.emit("LSL $%d, %s", t.shift(o[0], 64), t.general(o[1]))
		return len(o) == 2 // a third supplies the bits shifted in
	case "SHRQ":
		t.emit("LSR $%d, %s", t.shift(o[0], 64), t.general(o[1]))
		return len(o) == 2
	case "IMULQ":
		t.emit("MUL %s, %s", t.integer(o[0]), t.general(o[len(o)-1]))
		return len(o) == 2 // with one, the product has 128 bits
	case "IMUL3Q":
		t.emit("MOVD %s, %s", t.place(o[1]), t.general(o[2]))
		t.emit("MUL %s, %s", t.integer(o[0]), t.general(o[2]))
	case "POPCNTQ":
		t.emit("FMOVD %s, F%d", t.integer(o[0]), temporary)
		t.emit("VCNT V%d.B8, V%[1]d.B8", temporary)
		t.emit("VUADDLV V%d.B8, V%[1]d", temporary)
		t.emit("FMOVD F%d, %s", temporary, t.general(o[1]))
	case "BZHIQ":
		// A count from 64 to 255 clears nothing, where LSL would wrap it.
		t.emit("TST $0xc0, %s", t.general(o[0]))
		t.emit("CSETM EQ, %s", spare)
		t.emit("LSL %s, %s", t.general(o[0]), spare)
		t.emit("BIC %s, %s, %s", spare, t.general(o[1]), t.general(o[2]))
	default:
		return false
	}
	return true
}
