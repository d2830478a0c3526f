package main

import "github.com/mmcloughlin/avo/operand"

// The routines of ../doubles.go. Each result has its own chain of multiply-adds,
// in the order of the terms, so no bit depends on the width of a register.

// span is some registers' worth of adjacent doubles. The size is in bytes, and 8 is half of a short register.
type span struct{ registers, size int }

// spans lists the widest first. Four registers at a time hide the latency of their chains.
func (m *machine) spans() []span {
	spans := []span{{4, m.set.registerSize}}
	for size := m.set.registerSize; size >= 8; size /= 2 {
		spans = append(spans, span{1, size})
	}
	return spans
}

func (m *machine) loadDoubles(from op, size int) vec {
	r := m.sized(size)
	if size == 8 {
		m.VMOVSD(from, r)
	} else {
		m.VMOVUPS(from, r)
	}
	return r
}

func (m *machine) storeDoubles(to mem, x vec, size int) {
	if size == 8 {
		m.VMOVSD(x, to)
	} else {
		m.VMOVUPS(x, to)
	}
}

func (m *machine) broadcastDouble(from mem, size int) vec {
	r := m.sized(size)
	if size <= 16 {
		m.VMOVDDUP(from, r)
	} else {
		m.VBROADCASTSD(from, r)
	}
	return r
}

// weightedRows describes dst = start + Σ scalar·row. Its lengths and steps are in bytes.
type weightedRows struct {
	dst, start, scalars, rows gpr
	length, rowStep           gpr
	scalarStep, terms         op
	// scale, if not nil, multiplies every scalar.
	scale *mem
}

func (m *machine) addWeightedRows(w weightedRows) {
	done := m.integer(imm(0))
	for _, s := range m.spans() {
		top, next := m.label("span"), m.label("narrower")
		m.place(top)
		end := m.address(at(done).Offset(s.registers * s.size))
		m.CMPQ(end, w.length)
		m.JGT(next)
		var sums []vec
		for i := range s.registers {
			sums = append(sums, m.loadDoubles(at(w.start).Idx(done, 1).Offset(i*s.size), s.size))
		}
		var scale vec
		if w.scale != nil {
			scale = m.broadcastDouble(*w.scale, s.size)
		}
		scalar, row := m.integer(w.scalars), m.address(at(w.rows).Idx(done, 1))
		m.repeat("term", w.terms, func() {
			c := m.broadcastDouble(at(scalar), s.size)
			if scale != nil {
				m.VMULPD(scale, c, c)
			}
			for i, sum := range sums {
				m.VFMADD231PD(m.loadDoubles(at(row).Offset(i*s.size), s.size), c, sum)
			}
			m.ADDQ(w.scalarStep, scalar)
			m.ADDQ(w.rowStep, row)
		})
		for i, sum := range sums {
			m.storeDoubles(at(w.dst).Idx(done, 1).Offset(i*s.size), sum, s.size)
		}
		m.MOVQ(end, done)
		if s.size == m.set.registerSize {
			m.JMP(top)
		}
		m.place(next)
	}
}

func (m *machine) mix() {
	dst, length := m.list("dst")
	start, _ := m.list("start")
	weights, terms := m.list("weights")
	rows, _ := m.list("rows")
	m.SHLQ(operand.U8(3), length)
	m.addWeightedRows(weightedRows{dst: dst, start: start, scalars: weights, rows: rows, length: length, rowStep: length, scalarStep: imm(8), terms: terms})
}

func (m *machine) addOuters() {
	lower, _ := m.list("lower")
	rows, _ := m.list("rows")
	step, scalars, length, scale := m.times(m.param("n"), 8), m.integer(rows), m.integer(imm(8)), m.argument("w")
	m.repeat("row", m.argument("n"), func() {
		m.addWeightedRows(weightedRows{
			dst: lower, start: lower, scalars: scalars, rows: rows, length: length, rowStep: step, scalarStep: step, terms: m.argument("terms"), scale: &scale,
		})
		m.ADDQ(step, lower)
		m.ADDQ(imm(8), scalars)
		m.ADDQ(imm(8), length)
	})
}
