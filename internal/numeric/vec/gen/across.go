package main

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec/gen/arm64"
)

// The operations across lanes, which each instruction set does in its own way.

// markLess sets a bit of mask for each lane with a < b, from that of the part
// at the given offset.
func (m *machine) markLess(mask gpr, offset int, a vec, b op) {
	const lessOrdered = operand.U8(0x11)
	found := m.GP64()
	switch m.set {
	case avx512:
		k := m.K()
		m.VCMPPS(lessOrdered, b, a, k)
		m.KMOVW(k, found.As32())
	case avx2:
		r := m.register()
		m.VCMPPS(lessOrdered, b, a, r)
		m.VMOVMSKPS(r, found.As32())
	case neon:
		r := m.register()
		m.VCMPPS(lessOrdered, b, a, r)
		laneBits := m.table("laneBits", 4, func(i int) uint32 { return 1 << i })
		m.Instruction(arm64.SumLanes(m.and(r, laneBits), found))
	}
	if offset == 0 {
		m.MOVQ(found, mask)
		return
	}
	m.SHLQ(operand.U8(offset/4), found)
	m.ORQ(found, mask)
}

// packer returns a function that moves the lanes marked in the low bits of mask
// to the front of a register, and the number of those lanes.
func (m *machine) packer(mask gpr) (pack func(vec) vec, count gpr) {
	count = m.GP64()
	switch m.set {
	case avx512:
		k := m.K()
		m.KMOVW(mask.As32(), k)
		m.MOVWQZX(mask.As16(), count)
		pack = func(x vec) vec {
			m.VCOMPRESSPS(x, k, x)
			return x
		}
	case avx2:
		m.MOVBQZX(mask.As8(), count)
		order := m.register()
		m.VPMOVZXBD(at(m.address(m.table("orders", 512, packOrder))).Idx(count, 8), order)
		pack = func(x vec) vec { return m.apply(m.VPERMPS, order, x) }
	case neon:
		m.MOVQ(mask, count)
		m.ANDQ(imm(0xf), count)
		// An index has a scale of at most 8, and an entry has 16 bytes.
		entry := m.address(at(count).Idx(count, 1))
		order := m.load(at(m.address(m.table("orders", 64, packBytes))).Idx(entry, 8))
		pack = func(x vec) vec {
			r := m.register()
			m.Instruction(arm64.PickBytes(order, x, r))
			return r
		}
	}
	m.POPCNTQ(count, count)
	return pack, count
}

// packOrder gives word i of a table with eight bytes for each mask: its set bits' places.
func packOrder(i int) uint32 {
	var places uint64
	for bit := 7; bit >= 0; bit-- {
		if i/2>>bit&1 == 1 {
			places = places<<8 | uint64(bit)
		}
	}
	return uint32(places >> (i % 2 * 32))
}

// packBytes gives word i of a table with four words for each mask of four lanes:
// the places of its marked lanes' bytes.
func packBytes(i int) uint32 {
	lane := packOrder(i/4*2) >> (i % 4 * 8) & 0xff
	return 0x03020100 + 0x04040404*lane
}

// total returns the sum of a vector's lanes, in the first lane of a short register.
func (m *machine) total(v []vec) vec { return m.reduce(m.VADDPS, v) }

// reduce is total for any operation. Every instruction set joins the lanes 8
// apart, and then those 4, 2 and 1 apart.
func (m *machine) reduce(join func(...op), v []vec) vec {
	eight, four, other := m.YMM(), m.XMM(), m.XMM()
	switch m.set {
	case avx512:
		m.VEXTRACTF32X8(operand.U8(1), v[0], eight)
		join(v[0].AsY(), eight, eight)
		m.VEXTRACTF32X4(operand.U8(1), eight, four)
	case avx2:
		join(v[0], v[1], eight)
		m.VEXTRACTF128(operand.U8(1), eight, four)
	case neon:
		join(v[0], v[2], eight.AsX())
		join(v[1], v[3], four)
	}
	join(eight.AsX(), four, four)
	for _, swap := range []operand.U8{0x4e, 0xb1} {
		m.VPERMILPS(swap, four, other)
		join(other, four, four)
	}
	return four
}
