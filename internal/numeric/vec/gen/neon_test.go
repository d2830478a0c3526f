package main

import (
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mmcloughlin/avo/operand"
	"golang.org/x/arch/arm64/arm64asm"
)

func neonText(t *testing.T, routines ...routine) string {
	t.Helper()
	text, err := assembly(neon, routines)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// onVector makes a routine of a body that is given a vector's address.
func onVector(body func(m *machine, v gpr)) routine {
	return routine{name: "trial", params: "v *vector", emit: func(m *machine) { body(m, m.param("v")) }}
}

func TestTheNEONKernel(t *testing.T) {
	text := neonText(t, routines...)

	t.Run("words disassemble to their comments", func(t *testing.T) {
		words := regexp.MustCompile(`WORD \$0x(\w+) // (.*)`).FindAllStringSubmatch(text, -1)
		if len(words) == 0 || len(words) != strings.Count(text, "WORD") {
			t.Fatalf("%d of %d words have a comment", len(words), strings.Count(text, "WORD"))
		}
		for _, word := range words {
			bits, err := strconv.ParseUint(word[1], 16, 32)
			if err != nil {
				t.Fatal(err)
			}
			decoded, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, uint32(bits)))
			if got := arm64asm.GNUSyntax(decoded); err != nil || got != word[2] {
				t.Fatalf("%s disassembles to %q (error %v)", word[0], got, err)
			}
		}
	})

	t.Run("reserved registers are left alone", func(t *testing.T) {
		if found := regexp.MustCompile(`.*\b(R1[678]|R2[789]|R30|RSP|g)\b.*`).FindString(text); found != "" {
			t.Errorf("found %q", found)
		}
	})
}

func TestWhatNEONLacksStopsTheGenerator(t *testing.T) {
	for want, body := range map[string]func(m *machine, v gpr){
		`"VRCPPS (AX), X0": gen/arm64 lacks`:        func(m *machine, v gpr) { m.VRCPPS(at(v), m.register()) },
		`"VPERMILPS $0x1b, (AX), X0": gen/arm64`:    func(m *machine, v gpr) { m.VPERMILPS(operand.U8(0x1b), at(v), m.register()) },
		`"VADDPS.BCST (AX), X0, X0": gen/arm64`:     func(m *machine, v gpr) { m.VADDPS_BCST(at(v), m.zero(), m.register()) },
		"Y0 must be a register of 128 bits":         func(m *machine, v gpr) { m.VMOVUPS(at(v), m.YMM()) },
		"(AX) must be a general register":           func(m *machine, v gpr) { m.ADDQ(imm(1), at(v)) },
		"the count must be from 1 to 31":            func(m *machine, _ gpr) { m.left(m.zero(), 32) },
		"its flags must come from CMPQ, CMPB, TEST": flagsFromAddition,
		"more than 30 vectors are live":             tooManyVectors,
	} {
		_, err := assembly(neon, []routine{onVector(body)})
		if err == nil || !strings.HasPrefix(err.Error(), "trialNEON: no NEON for") || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %s", err, want)
		}
	}
}

func flagsFromAddition(m *machine, v gpr) {
	m.TESTQ(v, v)
	m.ADDQ(imm(1), v)
	m.CMOVQNE(at(v), v)
}

func tooManyVectors(m *machine, v gpr) {
	var live []vec
	for range 31 {
		live = append(live, m.load(at(v)))
	}
	for _, x := range live {
		m.store(at(v), x)
	}
}

// A product may move to its addend's register only where nothing else looks for either.
func TestMultiplyAddKeepsWhatIsStillNeeded(t *testing.T) {
	const loads = "FMOVQ 0(R0), F0; FMOVQ 16(R0), F1; "
	for name, c := range map[string]struct {
		body func(m *machine, v gpr, a, c vec)
		want string
	}{
		"nothing": {
			func(m *machine, v gpr, a, c vec) { m.store(at(v), m.mulAdd(a, a, c)) },
			loads + "VFMLA V0.S4, V0.S4, V1.S4; FMOVQ F1, 0(R0)",
		},
		"the addend": {
			func(m *machine, v gpr, a, c vec) {
				m.store(at(v), m.mulAdd(a, a, c))
				m.store(at(v), c)
			},
			loads + "VMOV V1.B16, V2.B16; VFMLA V0.S4, V0.S4, V2.S4; FMOVQ F2, 0(R0); FMOVQ F1, 0(R0)",
		},
		"the product, by the next turn of a loop": {
			func(m *machine, _ gpr, a, c vec) { m.repeat("turn", imm(2), func() { m.mulAdd(a, a, c) }) },
			"VMOV V1.B16, V30.B16; VFMLA V0.S4, V0.S4, V30.S4; VMOV V30.B16, V0.B16; SUBS",
		},
	} {
		text := neonText(t, onVector(func(m *machine, v gpr) { c.body(m, v, m.load(at(v)), m.load(at(v).Offset(16))) }))
		if got := strings.ReplaceAll(text, "\n\t", "; "); !strings.Contains(got, c.want) {
			t.Errorf("needing %s: got %s, want %s", name, got, c.want)
		}
	}
}
