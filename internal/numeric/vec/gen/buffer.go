package main

const (
	bufferDim = 3
	bufferRow = 4 * (8*2*lanes + window)
	window    = 64
)

func (m *machine) refill() {
	s, f := m.param("s"), m.param("f")
	place, high := m.keyHalves()
	rows := m.integer(field(f, "Factor_rows"))
	normals, errors, offsets := field(s, "buffer_normals"), field(s, "buffer_errors"), m.offsets(roundRow)
	m.repeat("round", m.param("rounds"), func() {
		m.normals(normals, bufferRow, bufferDim, place, high)
		for k := 1; k <= bufferDim; k++ {
			sums := m.zeroRound()
			for j := range k {
				m.addTerm(sums, at(rows).Offset(k*vectorSize+4*j), normals.Offset(j*bufferRow), offsets)
			}
			for part, offset := range offsets {
				m.store(errors.Offset(k*bufferRow+offset), sums[part])
			}
		}
		m.VPADDD(m.steps(maxDim*2*lanes), place, place)
		m.ADDQ(imm(roundRow), s)
	})
}

func (m *machine) wins() {
	s := m.param("s")
	errors := m.address(field(s, "buffer_errors").Idx(m.integer(field(s, "buffer_next")), 4))
	bar, won := at(errors).Idx(m.times(m.param("chosen"), bufferRow), 1), m.GP64()
	var gaps []vec
	for j := range 1 + bufferDim {
		gaps = append(gaps, m.broadcast(field(s, "buffer_gap").Offset(4*j)))
	}
	for _, offset := range m.offsets(4 * window) {
		utility := func(j int) vec { return m.add(gaps[j], at(errors).Offset(j*bufferRow+offset)) }
		m.markLess(won, offset, m.max(m.max(gaps[0], utility(1)), m.max(utility(2), utility(3))), bar.Offset(offset))
	}
	m.Store(won, m.ReturnIndex(0))
}

// prefetch is the same for every instruction set.
func (m *machine) prefetch() {
	line, end := m.GP64(), m.GP64()
	m.Load(m.Param("x").Base(), line)
	m.Load(m.Param("x").Len(), end)
	m.LEAQ(at(line).Idx(end, 8), end)
	m.ANDQ(imm(-64), line)
	m.loop("line", line, 64, end, func() { m.PREFETCHT0(at(line)) })
}
