package main

import "math"

// addBells is the routine of ../bells.go.
func (m *machine) addBells() {
	sum, x := m.param("sum"), m.param("x")
	bell, n := m.list("bells")
	const bellSize = 10 * vectorSize
	m.inGroups("bells", m.integer(imm(0)), n, 2, func(n int) {
		for _, offset := range m.parts {
			values := make([]vec, n)
			m.together(n, func(i int) {
				own := func(name string) mem { return field(bell, "Bell_"+name).Offset(i*bellSize + offset) }
				form := func(name string) vec {
					y := m.mul(m.broadcast(at(x)), own(name))
					for k := 1; k < 3; k++ {
						m.VFMADD231PS(own(name).Offset(k*vectorSize), m.broadcast(at(x).Offset(4*k)), y)
					}
					return y
				}
				first, second := form("First"), form("Second")
				squares := m.mul(first, first)
				m.VFMADD231PS(second, second, squares)
				bump := m.power(m.mul(m.min(squares, m.number(-leastExponent)), m.number(-math.Log2E)))
				bump = m.bySign(m.sub(squares, m.number(-leastExponent)), bump, m.zero())
				values[i] = m.mul(m.mul(bump, own("Weight")), m.cdfOf(form("Limit")))
			})
			total := m.load(at(sum).Offset(offset))
			for _, v := range values {
				total = m.add(total, v)
			}
			m.store(at(sum).Offset(offset), total)
		}
		m.ADDQ(imm(n*bellSize), bell)
	})
}

func (m *machine) cdfOf(a vec) vec {
	t := m.abs(a)
	phi := m.bySign(m.sub(t, m.number(weightedLimit)), m.density(t, weightedLimit), m.zero())
	num, den := m.tailRatio(t)
	tail := m.div(m.mul(phi, num), den)
	return m.bySign(a, tail, m.sub(m.load(m.number(1)), tail))
}
