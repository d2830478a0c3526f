package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Score overwrites g with an unbiased estimate of the gradient of log P, from
// the given number of exact draws of x. It gives up after limit proposals; if
// it then has no draw, g is the gradient at the centre. Like [Sampler.Sample],
// it takes one number from src and gives each proposal its own stream.
//
// The tangent plane of Σ log Φ(a_j) at the centre lies above that sum, so
// N(tilt, I), kept above the wall, is an envelope for p.
//
// A plain average over the draws is far too noisy for loadings, about which an
// event says little. Integration by parts gives, for any function h and with
// r = ∇log p, E[∇h + hr] + wallSlope·W[h] = 0, where W integrates hp over the
// wall. With h = 1 and h = mills_j these are control variates that cancel most
// of the noise. Their coefficients come from the centre and not from the
// draws, so they add no bias.
func (f *Factor) Score(g *Gradient, draws, limit int, src *rng.Source) (accepted, proposals int) {
	key, c, p := src.Uint64(), &f.centre, &f.trial
	f.sums.reset(f.q, f.n)
	if f.absurd() {
		limit = 0
	}
	if f.wall >= 0 {
		f.aimDrop()
	}
	plane := c.logCDF - floats.Dot(c.tilt, c.x)
	for ; accepted < draws && proposals < limit; proposals++ {
		own := rng.New(rng.Key(key, uint64(proposals)))
		height := f.propose(p.x, &own)
		f.evaluateQuickly(p)
		if own.Float64() < math.Exp(p.logCDF-plane-floats.Dot(c.tilt, p.x)) {
			accepted++
			f.addDraw(height)
		}
	}
	if accepted == 0 {
		f.addCentre()
	} else {
		f.control()
	}
	f.gradient(g, 1/float64(max(1, accepted)))
	return accepted, proposals
}

// propose draws x from the envelope, and returns its height.
func (f *Factor) propose(x []float64, src *rng.Source) (height float64) {
	tilt, last := f.centre.tilt, f.q-1
	if f.wall < 0 {
		for k, mean := range tilt {
			x[k] = mean + src.Normal()
		}
		return math.Inf(1)
	}
	// Draw the height, and the rest given it, by reflecting the last axis onto
	// the wall's normal.
	length := math.Sqrt(floats.Dot(f.wallSlope, f.wallSlope))
	down, gap := normal.Below(f.height(tilt)/length, src.Float64())
	var along float64
	for k := range last {
		x[k] = src.Normal()
		along += x[k] * f.wallSlope[k]
	}
	x[last] = down
	along = (along + down*(1+length)) / (length * (1 + length))
	for k, w := range f.wallSlope {
		x[k] += tilt[k] - along*w
	}
	x[last] -= along * length
	return gap * length
}

// drop says how a draw x is moved onto the wall. For any direction, and any
// density k of the height, k(height) p(dropped)/p(x) averages to p's density on
// the wall. With k and the direction taken from the normal approximation, that
// weight would be constant if p were normal.
type drop struct {
	direction          []float64 // for a unit of height
	mean, sd, logAbove float64   // k is this normal, given that it is above 0
}

func (f *Factor) aimDrop() {
	d := &f.drop
	resize(f.q, &d.direction)
	f.timesCovariance(d.direction, f.wallSlope)
	variance := floats.Dot(d.direction, f.wallSlope)
	floats.Scale(1/variance, d.direction)
	d.mean, d.sd = f.height(f.mean), math.Sqrt(variance)
	d.logAbove = normal.LogCDF(d.mean / d.sd)
}

// addDraw adds the accepted trial to the sums.
func (f *Factor) addDraw(height float64) {
	p, m := &f.trial, &f.sums
	f.differentiate(p)
	floats.SubTo(f.step, p.tilt, p.x)
	floats.Add(m.residual, f.step)
	f.timesCovariance(f.newton, f.step)
	floats.Add(f.newton, p.x)
	m.add(p, f.newton, 1)
	if f.wall < 0 {
		return
	}
	d, edge := &f.drop, &f.edge
	floats.AddScaledTo(edge.x, p.x, -height, d.direction)
	f.evaluateQuickly(edge)
	logK := normal.LogPDF((height-d.mean)/d.sd) - d.logAbove
	weight := math.Exp(logK+edge.logDensity()-p.logDensity()) / d.sd
	m.wall += weight
	floats.AddScaled(m.wallX, weight, edge.x)
	floats.AddScaled(m.onWall, weight, edge.mills)
}

// control completes the control variates in the sums.
func (f *Factor) control() {
	c, m, n := &f.centre, &f.sums, f.n
	// The shift estimates how far the draws fell from p's mean.
	floats.AddScaled(m.residual, m.wall, f.wallSlope)
	f.timesCovariance(f.step, m.residual)
	shift, dMills := f.edge.a, f.edge.mills
	clear(shift)
	for k, v := range f.step {
		floats.AddScaled(shift, v, f.slopes(k))
	}
	for j, s := range shift {
		a, mills, bend := c.a[j], c.mills[j], f.bend[j]
		dMills[j] = -bend * s
		m.mills[j] += dMills[j]
		m.timesA[j] += (mills - a*bend) * s
		if a > -30 { // below which the bend is constant
			m.bend[j] += (mills*(1-bend) - bend*(a+mills)) * s
		}
	}
	f.timesCovariance(f.step, f.wallSlope)
	for k := range f.q {
		timesX := m.timesX[k*n:][:n]
		floats.AddScaled(timesX, c.x[k], dMills)
		floats.AddScaled(timesX, f.step[k], m.onWall)
	}
	for l := range f.q {
		bent := floats.MulTo(shift, m.bend, f.slopes(l))
		for k := range f.q {
			floats.AddScaled(m.timesX[k*n:][:n], -f.covariance[k*f.q+l], bent)
		}
	}
}
