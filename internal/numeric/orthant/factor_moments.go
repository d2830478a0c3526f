package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// moments holds expectations under p, from which the gradient follows.
type moments struct {
	mills, timesA, timesX []float64 // of mills_j, a_j mills_j and x_k mills_j
	wall                  float64   // the density of the height at 0
	wallX                 []float64 // that, times the mean of x on the wall

	bend, onWall, residual []float64 // for the control variates
}

func (m *moments) reset(q, n int) {
	resize(n, &m.mills, &m.timesA, &m.bend, &m.onWall)
	resize(q*n, &m.timesX)
	resize(q, &m.wallX, &m.residual)
	for _, s := range [...][]float64{m.mills, m.timesA, m.bend, m.onWall, m.timesX, m.wallX, m.residual} {
		clear(s)
	}
	m.wall = 0
}

// add adds a point with a weight, with x standing for the point's own.
func (m *moments) add(p *point, x []float64, weight float64) {
	n := len(p.a)
	mills, timesA, bend := m.mills[:n], m.timesA[:n], m.bend[:n]
	for j, v := range p.mills[:n] {
		a, weighted := p.a[j], weight*v
		mills[j] += weighted
		timesA[j] += weighted * a
		bend[j] += weighted * (a + v)
	}
	for k, v := range x {
		floats.AddScaled(m.timesX[k*n:][:n], weight*v, p.mills)
	}
}

// addCentre makes the centre the only point.
func (f *Factor) addCentre() {
	c, m, last := &f.centre, &f.sums, f.q-1
	m.add(c, c.x, 1)
	if f.height(c.x) < 1+1e-6*math.Abs(c.x[last]) {
		m.wall = max(0, c.x[last]-c.tilt[last])
		floats.ScaleTo(m.wallX, m.wall, c.x)
	}
}

// gradient writes g from the sums, times scale.
func (f *Factor) gradient(g *Gradient, scale float64) {
	resize(f.d, &g.Mu, &g.SD)
	resize(f.q*f.d, &g.B)
	m := &f.sums
	for i, j := range f.rows {
		s := -scale * f.inverse[i]
		g.Mu[j], g.SD[j] = s*m.mills[i], s*m.timesA[i]
		for k := range f.q {
			g.B[k*f.d+j] = s * m.timesX[k*f.n+i]
		}
	}
	if f.wall >= 0 {
		s := -scale * f.wallScale
		g.Mu[f.wall], g.SD[f.wall] = s*m.wall, 0
		for k, v := range m.wallX {
			g.B[k*f.d+f.wall] = s * v
		}
	}
}
