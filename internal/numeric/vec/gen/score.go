package main

// The three arrays of Sampler.work, as condition uses them.
const (
	alphas = iota * maxDim * vectorSize
	ratios
	slacks
)

func (m *machine) condition() {
	s, c := m.param("s"), m.param("c")
	dim := field(c, "Links_dim")
	kept := m.address(field(s, "Sampler_main+pool_kept").Idx(m.param("from"), 4))
	size, row := m.times(dim, 4), m.integer(field(c, "Links_rows"))

	m.Comment("The other coordinates' part in each α.")
	k, work := m.integer(imm(0)), m.address(field(s, "Sampler_work"))
	m.loop("links", k, 4, dim, func() {
		m.storeRows(at(work), vectorSize, m.product(fourRows{at(row), size, 4, at(kept), keptRow, dim}), nil)
		m.LEAQ(at(row).Idx(size, 4), row)
		m.ADDQ(imm(4*vectorSize), work)
	})

	n := m.spread(m.param("n"))
	valid := m.each(func(offset int) vec { return m.signed(m.subInt(m.load(m.ramp("counts", 0, 1).Offset(offset)), n), 31) })
	// accumulate adds up the lanes that hold draws.
	accumulate := func(to mem, v []vec) {
		for i := range v {
			v[i] = m.and(v[i], valid[i])
		}
		sum := m.total(v)
		m.VADDSS(to, sum, sum)
		m.VMOVSS(sum, to)
	}
	k, work = m.integer(imm(0)), m.address(field(s, "Sampler_work"))
	roots := m.integer(field(c, "Links_root"))
	m.inGroups("first", k, dim, 3, func(n int) {
		m.together(n, func(i int) {
			own := at(work).Offset(i * vectorSize)
			top := m.negate(m.broadcast(field(s, "Sampler_main+pool_gap").Offset(4+4*i).Idx(k, 4)))
			accumulate(field(s, "Sampler_first").Offset(4*i).Idx(k, 4), m.each(func(offset int) vec {
				alpha := m.mulAdd(m.broadcast(at(roots).Offset(4*i).Idx(k, 4)), top, own.Offset(alphas+offset))
				m.store(own.Offset(alphas+offset), alpha)
				m.store(own.Offset(slacks+offset), m.sub(top, at(kept).Offset(i*keptRow+offset)))
				ratio := m.inverseMills(alpha)
				m.store(own.Offset(ratios+offset), ratio)
				return ratio
			}))
		})
		m.ADDQ(imm(n*vectorSize), work)
		m.ADDQ(imm(n*keptRow), kept)
	})
	m.secondMoments(s, c, size, accumulate)
}

func (m *machine) secondMoments(s, c, size gpr, accumulate func(mem, []vec)) {
	k, workK := m.integer(imm(0)), m.address(field(s, "Sampler_work"))
	row, out := m.integer(field(c, "Links_rows")), m.address(field(s, "Sampler_second"))
	// term is one coordinate's ratio, times another's when the first is at its bound.
	term := func(link, one, other mem) []vec {
		return m.each(func(offset int) vec {
			alpha := m.mulAdd(m.broadcast(link), m.load(one.Offset(slacks+offset)), other.Offset(alphas+offset))
			return m.mul(m.inverseMills(alpha), one.Offset(ratios+offset))
		})
	}
	m.loop("row", k, 1, field(c, "Links_dim"), func() {
		m.unlessZero(k, func() {
			l, workL := m.integer(imm(0)), m.address(field(s, "Sampler_work"))
			column := m.address(at(m.integer(field(c, "Links_rows"))).Idx(k, 4))
			m.inGroups("pairs", l, k, 2, func(n int) {
				m.together(n, func(i int) {
					var terms [2][]vec
					m.together(2, func(side int) {
						switch own := at(workL).Offset(i * vectorSize); {
						case side == 1:
							terms[1] = term(at(row).Offset(4*i).Idx(l, 4), own, at(workK))
						case i == 0:
							terms[0] = term(at(column), at(workK), own)
						default:
							terms[0] = term(at(column).Idx(size, 1), at(workK), own)
						}
					})
					for part := range m.parts {
						terms[0][part] = m.add(terms[0][part], terms[1][part])
					}
					accumulate(at(out).Offset(4*i), terms[0])
				})
				m.ADDQ(imm(4*n), out)
				m.ADDQ(imm(n*vectorSize), workL)
				m.LEAQ(at(column).Idx(size, uint8(n)), column)
			})
		})
		m.ADDQ(imm(vectorSize), workK)
		m.ADDQ(size, row)
	})
}

func (m *machine) addOuter() {
	b, dim := m.param("b"), m.param("dim")
	column, step := m.integer(imm(0)), m.integer(imm(4))
	m.loop("columns", column, lanes, dim, func() {
		i, draws := m.integer(column), field(b, "Batch_draws")
		m.loop("rows", i, 4, dim, func() {
			sums := m.product(fourRows{draws.Idx(i, 4), step, fullRow, draws.Idx(column, 4), fullRow, field(b, "Batch_count")})
			m.addRows(at(m.address(field(b, "Batch_sum").Idx(m.times(i, fullRow), 1))).Idx(column, 4), fullRow, sums)
		})
	})
}

func (m *machine) solve() {
	x, f, first := m.param("x"), m.param("f"), m.param("first")
	size := m.times(field(f, "Factor_width"), 4)
	i := m.integer(field(f, "Factor_dim"))
	row := m.integer(i)
	m.IMULQ(size, row)
	m.ADDQ(field(f, "Factor_rows"), row)
	m.LEAQ(at(x).Idx(m.param("column"), 4), x)
	rowOf := func(i gpr) gpr { return m.address(at(x).Idx(m.times(i, fullRow), 1)) }
	next, done := m.label("row"), m.label("done")
	m.place(next)
	m.DECQ(i)
	own, inverse := rowOf(i), m.div(m.load(m.number(1)), m.broadcast(at(row).Idx(i, 4)))
	solved := m.each(func(offset int) vec {
		v := m.mul(inverse, at(own).Offset(offset))
		m.store(at(own).Offset(offset), v)
		return v
	})
	m.CMPQ(i, first)
	m.JEQ(done)
	k, other := m.integer(first), rowOf(first)
	m.loop("above", k, 1, i, func() {
		c := m.broadcast(at(row).Idx(k, 4))
		for p, offset := range m.parts {
			v := m.load(at(other).Offset(offset))
			m.VFNMADD231PS(solved[p], c, v)
			m.store(at(other).Offset(offset), v)
		}
		m.ADDQ(imm(fullRow), other)
	})
	m.SUBQ(size, row)
	m.JMP(next)
	m.place(done)
}
