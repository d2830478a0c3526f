package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/operand"
)

// keyHalves returns the key's low and high halves, each in every lane.
func (m *machine) keyHalves() (low, high vec) {
	key := m.param("key")
	low = m.spread(key)
	m.SHRQ(operand.U8(32), key)
	return low, m.spread(key)
}

// spread returns the low half of n in every lane.
func (m *machine) spread(n gpr) vec {
	x := m.XMM()
	m.VMOVD(n.As32(), x)
	return m.broadcast(x)
}

// ramp returns the multiples of step from the first on, for a whole round.
func (m *machine) ramp(name string, first int, step uint32) mem {
	return m.table(name, 2*lanes, func(i int) uint32 { return uint32(first+i) * step })
}

// keep appends to the pool the proposals marked in mask. They are in the parts
// at the given offsets, and index gives their places in the sequence.
func (m *machine) keep(p, f, mask gpr, offsets []int, index func(offset int) vec) {
	from := m.address(field(p, "pool_normals"))
	m.CMPB(field(p, "pool_keep"), operand.U8(0))
	m.CMOVQNE(m.address(field(p, "pool_errors").Offset(roundRow)), from)
	count := m.integer(field(p, "pool_count"))
	// Two parts share a loop over the coordinates; more would need too many registers.
	for len(offsets) > 0 {
		group := offsets[:min(2, len(offsets))]
		offsets = offsets[len(group):]
		var packs []func(vec) vec
		var starts []gpr
		for _, offset := range group {
			pack, n := m.packer(mask)
			m.SHRQ(operand.U8(lanes/len(m.parts)), mask)
			m.store(field(p, "pool_index").Idx(count, 4), pack(index(offset)))
			packs, starts = append(packs, pack), append(starts, m.integer(count))
			m.ADDQ(n, count)
		}
		src, dst := m.integer(from), m.address(field(p, "pool_kept"))
		m.repeat("keep", field(f, "Factor_dim"), func() {
			for i, offset := range group {
				m.store(at(dst).Idx(starts[i], 4), packs[i](m.load(at(src).Offset(offset))))
			}
			m.ADDQ(imm(roundRow), src)
			m.ADDQ(imm(keptRow), dst)
		})
	}
	m.MOVQ(count, field(p, "pool_count"))
}

// chosenError returns the address of the chosen alternative's errors.
func (m *machine) chosenError(p gpr) gpr {
	return m.address(field(p, "pool_errors").Idx(m.times(field(p, "pool_chosen"), roundRow), 1))
}

// offsets lists the places of the parts that make up size bytes.
func (m *machine) offsets(size int) (offsets []int) {
	for offset := 0; offset < size; offset += vectorSize / len(m.parts) {
		offsets = append(offsets, offset)
	}
	return offsets
}

func (m *machine) zeroRound() []vec { return append(m.zeros(), m.zeros()...) }

// normals stores a round's numbers for n coordinates, a step apart.
func (m *machine) normals(to mem, step, n int, place, high vec) {
	m.together(n, func(i int) {
		for _, offset := range m.parts {
			start := m.ramp(fmt.Sprint("places", i), i*2*lanes, weyl).Offset(offset)
			cos, sin := m.boxMuller(m.addInt(place, start), high, lanes)
			m.store(to.Offset(i*step+offset), cos)
			m.store(to.Offset(i*step+vectorSize+offset), sin)
		}
	})
}

func (m *machine) propose() {
	p, f, round := m.param("p"), m.param("f"), m.param("round")
	low, high := m.keyHalves()
	offsets := m.offsets(roundRow)
	begin, next, done := m.label("round"), m.label("next"), m.label("done")
	m.place(begin)
	m.CMPQ(round, m.argument("end"))
	m.JGE(done)
	m.CMPQ(m.integer(field(p, "pool_count")), m.argument("want"))
	m.JGE(done)

	m.Comment("Until the chosen alternative's error is drawn, no proposal has lost.")
	bar, unknown := m.chosenError(p), m.load(m.number(float32(math.Inf(1))))
	var best []vec // the best rival's utility
	for _, offset := range offsets {
		m.store(at(bar).Offset(offset), unknown)
		best = append(best, m.broadcast(field(p, "pool_gap")))
	}
	for _, offset := range offsets {
		m.store(field(p, "pool_errors").Offset(offset), m.zero())
	}
	place := m.addInt(low, m.mulInt(m.spread(round), m.steps(maxDim*2*lanes)))
	row, width := m.integer(field(f, "Factor_rows")), m.integer(field(f, "Factor_width"))
	k, here, alive := m.integer(imm(0)), m.integer(p), m.GP64()
	m.inGroups("coordinates", k, field(f, "Factor_dim"), 3, func(n int) {
		normals := field(here, "pool_normals")
		m.normals(normals, roundRow, n, place, high)
		m.VPADDD(m.steps(n*2*lanes), place, place)
		for i := range n {
			m.LEAQ(at(row).Idx(width, 4), row)
			sums := m.earlierTerms(p, row, k, offsets)
			for j := range i + 1 {
				m.addTerm(sums, at(row).Idx(k, 4).Offset(4*j), normals.Offset(j*roundRow), offsets)
			}
			gap := m.broadcast(field(p, "pool_gap").Offset(4+4*i).Idx(k, 4))
			for part, offset := range offsets {
				m.store(field(here, "pool_errors").Offset((1+i)*roundRow+offset), sums[part])
				m.VMAXPS(m.add(sums[part], gap), best[part], best[part])
			}
		}
		for part, offset := range offsets {
			m.markLess(alive, offset, best[part], at(bar).Offset(offset))
		}
		m.ADDQ(imm(n*roundRow), here)
		m.TESTQ(alive, alive)
		m.JEQ(next)
	})
	first := m.spread(m.times(round, 2*lanes))
	m.keep(p, f, alive, offsets, func(offset int) vec { return m.addInt(first, m.ramp("counts", 0, 1).Offset(offset)) })
	m.place(next)
	m.INCQ(round)
	m.JMP(begin)
	m.place(done)
	m.Store(round, m.ReturnIndex(0))
}

// earlierTerms returns the sum of the first k normal numbers times a row of L.
func (m *machine) earlierTerms(p, row, k gpr, offsets []int) []vec {
	sums := m.zeroRound()
	m.unlessZero(k, func() {
		j, normals := m.integer(imm(0)), m.address(field(p, "pool_normals"))
		m.loop("term", j, 1, k, func() {
			m.addTerm(sums, at(row).Idx(j, 4), at(normals), offsets)
			m.ADDQ(imm(roundRow), normals)
		})
	})
	return sums
}

// addTerm adds a scalar times a round's numbers to sums.
func (m *machine) addTerm(sums []vec, scalar, numbers mem, offsets []int) {
	c := m.broadcast(scalar)
	for i, offset := range offsets {
		m.VFMADD231PS(numbers.Offset(offset), c, sums[i])
	}
}

func (m *machine) orthonormalize() {
	s, f := m.param("s"), m.param("f")
	size := m.times(field(f, "Factor_width"), 4)
	loadings := func(alternative mem) gpr {
		r := m.integer(alternative)
		m.IMULQ(size, r)
		m.ADDQ(field(f, "Factor_rows"), r)
		return r
	}
	// along emits a loop over the parts of a row, giving each one's place in any row.
	along := func(body func(part int, in func(row gpr) mem)) {
		i := m.integer(imm(0))
		m.loop("along", i, vectorSize, size, func() {
			for part, offset := range m.parts {
				body(part, func(row gpr) mem { return at(row).Idx(i, 1).Offset(offset) })
			}
		})
	}
	dot := func(x, y gpr) vec {
		sum := m.zeros()
		along(func(part int, in func(gpr) mem) { m.VFMADD231PS(in(x), m.load(in(y)), sum[part]) })
		return m.total(sum)
	}
	chosen := loadings(field(s, "Sampler_main+pool_chosen"))
	q, row := m.address(field(s, "Sampler_basis")), m.integer(field(s, "Sampler_contrasts+Factor_rows"))
	k := m.integer(imm(0))
	m.loop("rival", k, 1, field(s, "Sampler_contrasts+Factor_dim"), func() {
		m.ADDQ(imm(vectorSize), row)
		rival := loadings(field(s, "Sampler_rivals").Idx(k, 8))
		along(func(_ int, in func(gpr) mem) { m.store(in(q), m.sub(m.load(in(rival)), in(chosen))) })
		m.unlessZero(k, func() {
			j, earlier := m.integer(imm(0)), m.address(field(s, "Sampler_basis"))
			m.loop("earlier", j, 1, k, func() {
				c := dot(q, earlier)
				m.VMOVSS(c, at(row).Idx(j, 4))
				c = m.broadcast(c)
				along(func(_ int, in func(gpr) mem) {
					x := m.load(in(q))
					m.VFNMADD231PS(in(earlier), c, x)
					m.store(in(q), x)
				})
				m.ADDQ(imm(fullRow), earlier)
			})
		})
		length := dot(q, q)
		m.VMAXSS(m.number(leastSquare), length, length)
		m.VSQRTSS(length, length, length)
		m.VMOVSS(length, at(row).Idx(k, 4))
		length = m.broadcast(length)
		along(func(_ int, in func(gpr) mem) { m.store(in(q), m.div(m.load(in(q)), length)) })
		m.ADDQ(imm(fullRow), q)
	})
}

func (m *machine) complete() {
	s, f := m.param("s"), m.param("f")
	p, dim := m.address(field(s, "Sampler_main")), field(f, "Factor_dim")
	index := field(s, "Sampler_screen+pool_index")

	m.Comment("ξ, two coordinates at a time.")
	low, high := m.keyHalves()
	places := m.each(func(offset int) vec { return m.addInt(low, m.mulInt(m.load(index.Offset(offset)), m.steps(maxDim))) })
	k, pairs, normals := m.integer(imm(0)), m.integer(dim), m.address(field(p, "pool_normals"))
	m.INCQ(pairs)
	m.SHRQ(operand.U8(1), pairs)
	m.inGroups("pairs", k, pairs, 4, func(n int) {
		m.together(n, func(i int) {
			for part, offset := range m.parts {
				cos, sin := m.boxMuller(m.addInt(places[part], m.steps(2*i)), high, 1)
				m.store(at(normals).Offset(2*i*roundRow+offset), cos)
				m.store(at(normals).Offset((2*i+1)*roundRow+offset), sin)
			}
		})
		for _, place := range places {
			m.VPADDD(m.steps(2*n), place, place)
		}
		m.ADDQ(imm(2*n*roundRow), normals)
	})
	m.project(s, p, dim)

	m.Comment("The errors, Lε.")
	size, row := m.times(field(f, "Factor_width"), 4), m.integer(field(f, "Factor_rows"))
	k = m.integer(imm(0))
	m.loop("errors", k, 4, dim, func() {
		terms := m.address(at(k).Offset(4))
		m.CMPQ(terms, dim)
		m.CMOVQGT(dim, terms)
		sums := m.product(fourRows{at(row).Idx(size, 1), size, 4, field(p, "pool_normals"), roundRow, terms})
		m.storeRows(field(p, "pool_errors").Offset(roundRow).Idx(m.times(k, roundRow), 1), roundRow, sums, nil)
		m.LEAQ(at(row).Idx(size, 4), row)
	})

	m.Comment("The best rival, and the proposals in which it loses.")
	best := m.each(func(int) vec { return m.broadcast(field(p, "pool_gap")) })
	k, errors := m.integer(imm(0)), m.address(field(p, "pool_errors"))
	m.loop("rival", k, 1, dim, func() {
		m.ADDQ(imm(roundRow), errors)
		gap := m.broadcast(field(p, "pool_gap").Offset(4).Idx(k, 4))
		for i, offset := range m.parts {
			m.VMAXPS(m.add(gap, at(errors).Offset(offset)), best[i], best[i])
		}
	})
	bar, won := m.chosenError(p), m.GP64()
	for i, offset := range m.parts {
		m.markLess(won, offset, best[i], at(bar).Offset(offset))
	}
	m.BZHIQ(m.param("survivors"), won, won)
	m.keep(p, f, won, m.parts, func(offset int) vec { return m.load(index.Offset(offset)) })
}

// project turns ξ into ε.
func (m *machine) project(s, p gpr, dim mem) {
	rivals := field(s, "Sampler_contrasts+Factor_dim")
	m.Comment("η − Qξ.")
	k, step := m.integer(imm(0)), m.integer(imm(fullRow))
	m.loop("residual", k, 4, rivals, func() {
		basis := field(s, "Sampler_basis").Idx(m.times(k, fullRow), 1)
		sums := m.product(fourRows{basis, step, 4, field(p, "pool_normals"), roundRow, dim})
		kept := field(s, "Sampler_screen+pool_kept").Idx(m.times(k, keptRow), 1)
		m.storeRows(field(s, "Sampler_work").Idx(m.times(k, vectorSize), 1), vectorSize, sums, func(sum vec, offset int) vec {
			return m.sub(m.load(kept.Offset(offset/vectorSize*keptRow+offset%vectorSize)), sum)
		})
	})
	m.Comment("ε = ξ + Q′(η − Qξ).")
	k, step = m.integer(imm(0)), m.integer(imm(4))
	m.loop("shift", k, 4, dim, func() {
		sums := m.product(fourRows{field(s, "Sampler_basis").Idx(k, 4), step, fullRow, field(s, "Sampler_work"), vectorSize, rivals})
		m.addRows(field(p, "pool_normals").Idx(m.times(k, roundRow), 1), roundRow, sums)
	})
}
