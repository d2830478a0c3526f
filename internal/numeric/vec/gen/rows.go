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

func (m *machine) addLogCDFs() {
	sum := m.param("sum")
	a, rows := m.list("a")
	m.repeat("row", rows, func() {
		for _, offset := range m.parts {
			logCDF, mills := m.logCDFOf(m.load(at(a).Offset(offset)), weightedLimit)
			m.store(at(a).Offset(offset), mills)
			m.store(at(sum).Offset(offset), m.add(logCDF, at(sum).Offset(offset)))
		}
		m.ADDQ(imm(vectorSize), a)
	})
}

func (m *machine) densities() {
	v, top := m.param("v"), m.broadcast(m.argument("top"))
	for _, offset := range m.parts {
		x := m.max(m.sub(m.load(at(v).Offset(offset)), top), m.number(leastExponent))
		m.store(at(v).Offset(offset), m.power(m.mul(x, m.number(math.Log2E))))
	}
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
