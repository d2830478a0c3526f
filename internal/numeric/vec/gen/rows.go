package main

import "math"

// The routines of ../rows.go, on lists of vectors.

// list returns the address of a slice parameter, and its length.
func (m *machine) list(name string) (base, length gpr) {
	base, length = m.GP64(), m.GP64()
	m.Load(m.Param(name).Base(), base)
	m.Load(m.Param(name).Len(), length)
	return base, length
}

func (m *machine) combine() {
	dst, rows := m.list("dst")
	scalars, _ := m.list("scalars")
	src, terms := m.list("src")
	m.repeat("row", rows, func() {
		sum, x := m.zeros(), m.integer(src)
		m.repeat("term", terms, func() {
			c := m.broadcast(at(scalars))
			for p, offset := range m.parts {
				m.VFMADD231PS(at(x).Offset(offset), c, sum[p])
			}
			m.ADDQ(imm(4), scalars)
			m.ADDQ(imm(vectorSize), x)
		})
		for p, offset := range m.parts {
			m.store(at(dst).Offset(offset), sum[p])
		}
		m.ADDQ(imm(vectorSize), dst)
	})
}

func (m *machine) fillStrip() {
	logWeights := m.param("logWeights")
	strip, rows := m.list("strip")
	limits, _ := m.list("limits")
	nodes := m.address(at(strip).Offset(vectorSize))
	numbers := m.table("laneNumbers", lanes, func(i int) uint32 { return math.Float32bits(float32(i)) })
	for _, offset := range m.parts {
		x := m.mulAdd(m.load(numbers.Offset(offset)), m.broadcast(m.argument("step")), m.broadcast(m.argument("from")))
		m.store(at(strip).Offset(offset), m.load(m.number(1)))
		m.store(at(nodes).Offset(offset), x)
		m.store(at(logWeights).Offset(offset), m.mul(m.mul(x, x), m.number(-0.5)))
	}
	m.inGroups("limits", m.integer(imm(2)), rows, 3, func(n int) {
		for _, offset := range m.parts {
			logCDFs, sum := make([]vec, n), at(logWeights).Offset(offset)
			m.together(n, func(i int) {
				a := m.mulAdd(m.broadcast(at(limits).Offset(8*i+4)), m.load(at(nodes).Offset(offset)), m.broadcast(at(limits).Offset(8*i)))
				logCDF, mills := m.logCDFOf(a, weightedLimit)
				m.store(at(strip).Offset((2+i)*vectorSize+offset), mills)
				logCDFs[i] = logCDF
			})
			total := m.load(sum)
			for _, logCDF := range logCDFs {
				total = m.add(total, logCDF)
			}
			m.store(sum, total)
		}
		m.ADDQ(imm(n*vectorSize), strip)
		m.ADDQ(imm(8*n), limits)
	})
	m.give(m.reduce(m.VMAXPS, m.each(func(offset int) vec { return m.load(at(logWeights).Offset(offset)) })))
}

func (m *machine) densities() {
	v, top := m.param("v"), m.broadcast(m.argument("top"))
	m.give(m.total(m.each(func(offset int) vec {
		x := m.max(m.sub(m.load(at(v).Offset(offset)), top), m.number(leastExponent))
		x = m.power(m.mul(x, m.number(math.Log2E)))
		m.store(at(v).Offset(offset), x)
		return x
	})))
}

func (m *machine) dots() {
	dst, _ := m.list("dst")
	a, rows := m.list("a")
	b, columns := m.list("b")
	w := m.param("w")
	m.repeat("row", rows, func() {
		weighted := m.each(func(offset int) vec { return m.mul(m.load(at(a).Offset(offset)), at(w).Offset(offset)) })
		x := m.integer(b)
		m.repeat("column", columns, func() {
			var terms []vec
			for p, offset := range m.parts {
				terms = append(terms, m.mul(weighted[p], at(x).Offset(offset)))
			}
			m.VMOVSS(m.total(terms), at(dst))
			m.ADDQ(imm(4), dst)
			m.ADDQ(imm(vectorSize), x)
		})
		m.ADDQ(imm(vectorSize), a)
	})
}
