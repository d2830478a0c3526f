package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	op  = operand.Op
	mem = operand.Mem
	vec = reg.VecVirtual
	gpr = reg.GPVirtual
)

// machine emits one instruction set. A vector of 16 lanes is one register with
// AVX-512, two parts with AVX2 and four with NEON. Only exactly rounded operations
// are used, in the same order, so that all three agree to the bit. For NEON it
// emits x86's instructions on 128 bits, which package arm64 then translates.
type machine struct {
	*build.Context
	set      instructionSet
	parts    []int // each part's offset in a vector, in bytes
	tables   map[string]mem
	labels   int
	function *ir.Function // the one being emitted
}

func newMachine(set instructionSet) *machine {
	m := &machine{Context: build.NewContext(), set: set, tables: map[string]mem{}}
	for offset := 0; offset < vectorSize; offset += set.registerSize {
		m.parts = append(m.parts, offset)
	}
	return m
}

func imm(n int) op { return operand.I32(n) }

// at is the memory that a register points to.
func at(base gpr) mem { return mem{Base: base} }

// field is a field of the struct at base, named as in go_asm.h.
func field(base gpr, name string) mem { return mem{Symbol: operand.Symbol{Name: name}, Base: base} }

func (m *machine) param(name string) gpr {
	r := m.GP64()
	m.Load(m.Param(name), r)
	return r
}

// argument is a parameter where the caller left it, which saves a register.
func (m *machine) argument(name string) mem {
	b, err := m.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// give makes the first lane of x the function's result.
func (m *machine) give(x vec) {
	b, err := m.ReturnIndex(0).Resolve()
	if err != nil {
		panic(err)
	}
	m.VMOVSS(x, b.Addr)
}

func (m *machine) integer(from op) gpr {
	r := m.GP64()
	m.MOVQ(from, r)
	return r
}

func (m *machine) address(of mem) gpr {
	r := m.GP64()
	m.LEAQ(of, r)
	return r
}

// times returns n·factor.
func (m *machine) times(n op, factor int) gpr {
	r := m.GP64()
	m.IMUL3Q(imm(factor), n, r)
	return r
}

func (m *machine) label(name string) operand.LabelRef {
	m.labels++
	return operand.LabelRef(fmt.Sprint(name, m.labels))
}

func (m *machine) place(l operand.LabelRef) { m.Label(string(l)) }

// loop emits a body that runs at least once, and again while i, moved on by
// step, is below end.
func (m *machine) loop(name string, i gpr, step int, end op, body func()) {
	top := m.label(name)
	m.place(top)
	body()
	m.ADDQ(imm(step), i)
	m.CMPQ(i, end)
	m.JLT(top)
}

// repeat emits a body that runs n times, n > 0.
func (m *machine) repeat(name string, n op, body func()) {
	left, top := m.integer(n), m.label(name)
	m.place(top)
	body()
	m.DECQ(left)
	m.JNE(top)
}

// unlessZero emits a body that is skipped when n is 0.
func (m *machine) unlessZero(n gpr, body func()) {
	skip := m.label("skip")
	m.TESTQ(n, n)
	m.JEQ(skip)
	body()
	m.place(skip)
}

// together emits n independent runs of straight code. With registers to spare it
// interleaves them, since the processor cannot look past one long chain to the next.
func (m *machine) together(n int, run func(i int)) {
	var runs [][]ir.Node
	start := len(m.function.Nodes)
	for i := range n {
		before := len(m.function.Nodes)
		run(i)
		runs = append(runs, slices.Clone(m.function.Nodes[before:]))
	}
	if m.set != avx512 {
		return
	}
	end := len(m.function.Nodes)
	m.function.Nodes = m.function.Nodes[:start]
	for step := 0; len(m.function.Nodes) < end; step++ {
		for _, nodes := range runs {
			if step < len(nodes) {
				m.function.AddNode(nodes[step])
			}
		}
	}
}

// upTo emits body(min(n, most)), for n ≥ 1.
func (m *machine) upTo(n op, most int, body func(n int)) {
	done := m.label("joined")
	for size := most; size > 1; size-- {
		fewer := m.label("fewer")
		m.CMPQ(n, imm(size))
		m.JLT(fewer)
		body(size)
		m.JMP(done)
		m.place(fewer)
	}
	body(1)
	m.place(done)
}

// inGroups emits a loop of i up to end, in groups of at most most. The body
// handles a group of n from i on.
func (m *machine) inGroups(name string, i gpr, end op, most int, body func(n int)) {
	top := m.label(name)
	m.place(top)
	left := m.integer(end)
	m.SUBQ(i, left)
	m.upTo(left, most, func(n int) {
		body(n)
		m.ADDQ(imm(n), i)
	})
	m.CMPQ(i, end)
	m.JLT(top)
}

// table returns constant words, n of them.
func (m *machine) table(name string, n int, word func(i int) uint32) mem {
	if _, known := m.tables[name]; !known {
		m.tables[name] = m.StaticGlobal(name)
		m.DataAttributes(attr.RODATA | attr.NOPTR)
		for i := 0; i < n; i += 2 {
			m.AppendDatum(operand.U64(uint64(word(i)) | uint64(word(i+1))<<32))
		}
	}
	return m.tables[name]
}

// bits returns a register's worth of one word.
func (m *machine) bits(x uint32) mem {
	return m.table(fmt.Sprintf("c%08x", x), lanes/len(m.parts), func(int) uint32 { return x })
}

func (m *machine) number(x float32) mem { return m.bits(math.Float32bits(x)) }

func (m *machine) register() vec { return m.sized(m.set.registerSize) }

// sized returns the narrowest register that holds so many bytes.
func (m *machine) sized(size int) vec {
	switch size {
	case 64:
		return m.ZMM()
	case 32:
		return m.YMM()
	}
	return m.XMM()
}

func (m *machine) load(from op) vec {
	r := m.register()
	m.VMOVUPS(from, r)
	return r
}

func (m *machine) store(to mem, x vec) { m.VMOVUPS(x, to) }

func (m *machine) broadcast(from op) vec {
	r := m.register()
	m.VBROADCASTSS(from, r)
	return r
}

// apply returns the result of a two-operand instruction on a and b.
func (m *machine) apply(instruction func(...op), a vec, b op) vec {
	r := m.register()
	instruction(b, a, r)
	return r
}

func (m *machine) add(a vec, b op) vec     { return m.apply(m.VADDPS, a, b) }
func (m *machine) sub(a vec, b op) vec     { return m.apply(m.VSUBPS, a, b) }
func (m *machine) mul(a vec, b op) vec     { return m.apply(m.VMULPS, a, b) }
func (m *machine) div(a vec, b op) vec     { return m.apply(m.VDIVPS, a, b) }
func (m *machine) min(a vec, b op) vec     { return m.apply(m.VMINPS, a, b) }
func (m *machine) max(a vec, b op) vec     { return m.apply(m.VMAXPS, a, b) }
func (m *machine) and(a vec, b op) vec     { return m.apply(m.VANDPS, a, b) }
func (m *machine) xor(a vec, b op) vec     { return m.apply(m.VXORPS, a, b) }
func (m *machine) addInt(a vec, b op) vec  { return m.apply(m.VPADDD, a, b) }
func (m *machine) subInt(a vec, b op) vec  { return m.apply(m.VPSUBD, a, b) }
func (m *machine) mulInt(a vec, b op) vec  { return m.apply(m.VPMULLD, a, b) }
func (m *machine) left(a vec, n int) vec   { return m.apply(m.VPSLLD, a, operand.U8(n)) }
func (m *machine) right(a vec, n int) vec  { return m.apply(m.VPSRLD, a, operand.U8(n)) }
func (m *machine) signed(a vec, n int) vec { return m.apply(m.VPSRAD, a, operand.U8(n)) }
func (m *machine) negate(a vec) vec        { return m.xor(a, m.bits(1<<31)) }
func (m *machine) abs(a vec) vec           { return m.and(a, m.bits(1<<31-1)) }
func (m *machine) zero() vec               { return m.load(m.bits(0)) }

func (m *machine) sqrt(a vec) vec {
	r := m.register()
	m.VSQRTPS(a, r)
	return r
}

func (m *machine) toFloat(a vec) vec {
	r := m.register()
	m.VCVTDQ2PS(a, r)
	return r
}

// xor3 returns a ^ b ^ c, and may overwrite a.
func (m *machine) xor3(a, b, c vec) vec {
	if m.set != avx512 {
		return m.xor(a, m.xor(b, c))
	}
	m.VPTERNLOGD(operand.U8(0x96), c, b, a)
	return a
}

// mulAdd returns a·b + c, in a's register.
func (m *machine) mulAdd(a, b vec, c op) vec {
	m.VFMADD213PS(c, b, a)
	return a
}

// bySign returns negative where sign's top bit is set, and positive elsewhere.
func (m *machine) bySign(sign, negative, positive vec) vec {
	r := m.register()
	if m.set == avx512 {
		k := m.K()
		m.VPMOVD2M(sign, k)
		m.VMOVAPS(positive, r)
		m.VMOVAPS(negative, k, r)
	} else {
		m.VBLENDVPS(sign, negative, positive, r)
	}
	return r
}

// each returns a vector made part by part.
func (m *machine) each(part func(offset int) vec) []vec {
	var v []vec
	for _, offset := range m.parts {
		v = append(v, part(offset))
	}
	return v
}

func (m *machine) zeros() []vec { return m.each(func(int) vec { return m.zero() }) }

// fourRows is a block of a matrix product: four rows of scalars, times a column
// of vectors. Steps are in bytes.
type fourRows struct {
	scalars    mem
	rowStep    gpr
	scalarStep int
	vectors    mem
	vectorStep int
	terms      op // at least 1
}

// product returns the block's four vectors.
func (m *machine) product(b fourRows) (sums [4][]vec) {
	for i := range sums {
		sums[i] = m.zeros()
	}
	a, x := m.address(b.scalars), m.address(b.vectors)
	last := m.address(at(b.rowStep).Idx(b.rowStep, 2))
	m.repeat("term", b.terms, func() {
		v := m.each(func(offset int) vec { return m.load(at(x).Offset(offset)) })
		for i, scalar := range []mem{at(a), at(a).Idx(b.rowStep, 1), at(a).Idx(b.rowStep, 2), at(a).Idx(last, 1)} {
			c := m.broadcast(scalar)
			for p := range v {
				m.VFMADD231PS(v[p], c, sums[i][p])
			}
		}
		m.ADDQ(imm(b.scalarStep), a)
		m.ADDQ(imm(b.vectorStep), x)
	})
	return sums
}

// storeRows stores four vectors, a step apart, each part through combine if there is one.
func (m *machine) storeRows(to mem, step int, sums [4][]vec, combine func(sum vec, offset int) vec) {
	for i, sum := range sums {
		for p, x := range sum {
			offset := i*step + m.parts[p]
			if combine != nil {
				x = combine(x, offset)
			}
			m.store(to.Offset(offset), x)
		}
	}
}

// addRows adds four vectors to memory, a step apart.
func (m *machine) addRows(to mem, step int, sums [4][]vec) {
	m.storeRows(to, step, sums, func(sum vec, offset int) vec { return m.add(sum, to.Offset(offset)) })
}
