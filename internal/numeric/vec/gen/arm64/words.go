package arm64

// The instructions that Go's assembler lacks, on four lanes of 32 bits. Each is
// its encoding with every register 0.
var encodings = map[string]uint32{
	"fadd":  0x4e20d400,
	"fsub":  0x4ea0d400,
	"fmul":  0x6e20dc00,
	"fdiv":  0x6e20fc00,
	"fcmgt": 0x6ea0e400,
	"mul":   0x4ea09c00,
	"fsqrt": 0x6ea1f800,
	"scvtf": 0x4e21d800,
	"cmlt":  0x4ea0a800,
	"sshr":  0x4f000400,
}

// word emits an instruction from n to d. Its third operand, if any, is the field
// from bit 16 on, and rest spells it. The comment is in Arm's own syntax.
func (t *translator) word(name string, d, n vector, field uint32, rest string) {
	t.emit("WORD $%#08x // %s v%d.4s, v%d.4s%s", encodings[name]|field<<16|uint32(n)<<5|uint32(d), name, d, n, rest)
}

// multiplyDoubles is fmul on two lanes of 64 bits, which one more bit selects.
func (t *translator) multiplyDoubles(d, a, b vector) {
	t.emit("WORD $%#08x // fmul v%d.2d, v%d.2d, v%d.2d", encodings["fmul"]|1<<22|uint32(b)<<16|uint32(a)<<5|uint32(d), d, a, b)
}
