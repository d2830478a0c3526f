// Package arm64 translates avo's x86 instructions on 128-bit vectors into Go
// assembly for NEON.
//
// avo allocates the registers: X0 to X29 become V0 to V29, and the sixteen
// general registers become R0 to R15. Each instruction then becomes a few that
// give the same bits, with two exceptions. A NaN may differ in its sign and
// payload, and scalar arithmetic defines only the first lane of its result.
// Whatever has no translation is an error.
package arm64

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
)

// The translation's own registers. They avoid the linker's R16 and R17, the
// platform's R18, the assembler's R27, and Go's R28 to R30. An assembly function
// need not preserve any of the others.
const (
	indexed  = "R19" // a base plus a scaled index
	spare    = "R20" // an integer or an address, within one instruction
	poolBase = "R21"

	temporary vector = 30 // a mask or a partial result, within one instruction
	loaded    vector = 31 // an operand from memory
)

// translator writes one function.
type translator struct {
	out  bytes.Buffer
	pool *pool
	// resident has the constants that stay in registers, by their place in the pool.
	resident map[int]vector
	// sum is the base and index whose sum is in the register indexed, if any.
	sum operand.Mem
	// compared is true while the flags are those that x86 would have.
	compared bool
	err      error // the first
}

// Translate returns the assembly for a file that avo has not yet compiled.
func Translate(file *ir.File) ([]byte, error) {
	for _, f := range file.Functions() {
		accumulateInAddends(f)
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	var b bytes.Buffer
	for _, name := range file.Includes {
		fmt.Fprintf(&b, "#include %q\n", name)
	}
	constants := newPool(file)
	for _, f := range file.Functions() {
		t := translator{pool: constants}
		if err := t.function(f); err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		b.Write(t.out.Bytes())
	}
	constants.write(&b)
	return b.Bytes(), nil
}

func (t *translator) function(f *ir.Function) error {
	fmt.Fprintf(&t.out, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", f.Name, f.ArgumentBytes())
	t.loadConstants(f)
	for _, node := range f.Nodes {
		switch node := node.(type) {
		case ir.Label:
			fmt.Fprintf(&t.out, "\n%s:\n", node)
			t.sum, t.compared = operand.Mem{}, false
		case *ir.Comment:
			fmt.Fprintf(&t.out, "\n\t// %s\n", strings.Join(node.Lines, " "))
		case *ir.Instruction:
			if t.instruction(node); t.err != nil {
				return fmt.Errorf("no NEON for %q: %w", spell(node), t.err)
			}
		}
	}
	return nil
}

func (t *translator) instruction(i *ir.Instruction) {
	if len(i.Suffixes) > 0 || !t.vectorInstruction(i.Opcode, i.Operands) && !t.integerInstruction(i.Opcode, i.Operands) {
		t.fail("gen/arm64 lacks this operation; add it there")
	}
	for _, r := range i.OutputRegisters() {
		if r.Kind() == reg.KindGP {
			t.sum = operand.Mem{}
		}
	}
}

func spell(i *ir.Instruction) string {
	var operands []string
	for _, o := range i.Operands {
		operands = append(operands, o.Asm())
	}
	return i.OpcodeWithSuffixes() + " " + strings.Join(operands, ", ")
}

func (t *translator) emit(format string, args ...any) {
	fmt.Fprintf(&t.out, "\t"+format+"\n", args...)
}

func (t *translator) fail(format string, args ...any) {
	if t.err == nil {
		t.err = fmt.Errorf(format, args...)
	}
}
