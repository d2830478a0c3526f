package main

import "math"

// The vector twins of ../scalar.go, which says what each one computes.

func (m *machine) horner(x vec, fit []float32) vec {
	last := len(fit) - 1
	var sum vec
	if fit[last] == 1 {
		last--
		sum = m.add(x, m.number(fit[last]))
	} else {
		sum = m.load(m.number(fit[last]))
	}
	for i := last - 1; i >= 0; i-- {
		sum = m.mulAdd(sum, x, m.number(fit[i]))
	}
	return sum
}

// word mixes a place in the Weyl sequence with the key's high half.
func (m *machine) word(x, high vec) vec {
	x = m.mulInt(m.xor3(m.right(x, 16), x, high), m.bits(mixer1))
	x = m.mulInt(m.xor(x, m.right(x, 15)), m.bits(mixer2))
	return m.xor(x, m.right(x, 15))
}

// steps is the distance in the Weyl sequence between counters n apart.
func (m *machine) steps(n int) mem { return m.bits(uint32(n) * weyl) }

// boxMuller takes its two words from a place in the Weyl sequence and from the
// place apart counters on.
func (m *machine) boxMuller(place, high vec, apart int) (cos, sin vec) {
	radial := m.word(place, high)
	u := m.mulAdd(m.toFloat(m.right(radial, 1)), m.load(m.number(0x1p-31)), m.number(0x1p-32))
	r := m.xor(m.sqrt(m.log(u, -2)), m.left(radial, 31))
	x := m.mul(m.toFloat(m.word(m.addInt(place, m.steps(apart)), high)), m.number(0x1p-32))
	y := m.mul(x, x)
	return m.mul(m.horner(y, cosFit), r), m.mul(m.mul(m.horner(y, sinFit), x), r)
}

// log returns scale·log x.
func (m *machine) log(x vec, scale float32) vec {
	e := m.signed(m.subInt(x, m.bits(rootHalfBits)), 23)
	f := m.sub(m.subInt(x, m.left(e, 23)), m.number(1))
	// The even and the odd powers make two short chains out of a long one.
	var halves [2][]float32
	for i, c := range logFit {
		halves[i%2] = append(halves[i%2], scale*c)
	}
	y := m.mul(f, f)
	p := m.mulAdd(m.horner(y, halves[1]), f, m.horner(y, halves[0]))
	return m.mulAdd(p, f, m.mul(m.toFloat(e), m.number(scale*math.Ln2)))
}

func (m *machine) density(t vec, limit float32) vec {
	t = m.min(t, m.number(limit))
	return m.power(m.mul(m.mul(t, t), m.number(-0.5*math.Log2E)))
}

func (m *machine) power(x vec) vec {
	const rounder = 0x1.8p23 // adding it leaves the nearest integer in the low bits
	n := m.add(x, m.number(rounder))
	f := m.sub(x, m.sub(n, m.number(rounder)))
	return m.addInt(m.horner(f, expFit), m.left(n, 23))
}

func (m *machine) tailRatio(t vec) (num, den vec) {
	t = m.min(t, m.number(ratioLimit))
	return m.horner(t, numFit), m.horner(t, denFit)
}

func (m *machine) inverseMills(a vec) vec {
	t := m.abs(a)
	phi := m.density(t, productLimit)
	num, den := m.tailRatio(t)
	above := m.bySign(a, den, m.mul(phi, den))
	m.VFNMADD231PS(phi, num, den)
	return m.max(m.div(above, m.bySign(a, num, den)), m.negate(a))
}

func (m *machine) logCDFOf(a vec, limit float32) (logCDF, mills vec) {
	t, one := m.abs(a), m.load(m.number(1))
	phi := m.bySign(m.sub(m.load(m.number(limit)), t), m.zero(), m.density(t, limit))
	num, den := m.tailRatio(t)
	tail := m.div(m.mul(phi, num), den)
	p := m.sub(one, tail)
	ratio := m.max(m.div(m.bySign(a, den, phi), m.bySign(a, num, p)), m.negate(a))
	log := m.log(m.bySign(a, ratio, p), 1)
	lower := m.sub(m.mulAdd(m.mul(a, m.number(-0.5)), a, m.number(-logRoot2Pi)), log)
	upper := m.add(log, m.sub(m.sub(one, p), tail))
	return m.bySign(a, lower, upper), ratio
}

func (m *machine) logCDF() {
	logCDF, _ := m.list("logCDF")
	mills, _ := m.list("mills")
	in, n := m.list("a")
	i := m.integer(imm(0))
	m.loop("part", i, lanes/len(m.parts), n, func() {
		log, ratio := m.logCDFOf(m.load(at(in).Idx(i, 4)), densityLimit)
		m.store(at(logCDF).Idx(i, 4), log)
		m.store(at(mills).Idx(i, 4), ratio)
	})
}
