package orthant

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Factor is the event z < 0 for z = μ + Bx + sd∘ε, where x has a few standard
// normal entries and ε has one for each of z's. Its cost grows as d, not d².
//
// Given x, the entries of z are independent. So x, given the event, has the
// log-concave density p(x) ∝ φ(x) ∏ Φ(a_j), with a_j = −(μ_j + B_j x)/sd_j.
//
// One entry may have sd = 0 if its loading on the last of x is negative. It is
// a wall: a lower limit on the last of x, which depends on the others.
type Factor struct {
	d, q, n int   // the entries of z and of x, and those of z that are not the wall
	rows    []int // the entry of z behind each a_j
	wall    int   // the wall's entry of z, or −1

	// a = offset + Σ x_k slope_k. The height above the wall is wallOffset + wallSlope·x.
	offset, slope, inverse []float64 // slope is q×n; inverse is 1/sd
	wallOffset, wallScale  float64
	wallSlope              []float64

	centre, trial, edge point
	// The normal approximation to p at the centre, without its wall.
	precision, covariance, mean []float64
	root, bend, step            []float64

	sums   moments
	newton []float64
	drop   drop
	line   Line
	single [2][vec.MaxDim]float32
}

// point is a value of x and what follows from it.
type point struct {
	x, a, mills []float64
	logCDF      float64   // Σ log Φ(a_j)
	tilt        []float64 // the gradient of logCDF, after differentiate
}

func (p *point) logDensity() float64 { return p.logCDF - floats.Dot(p.x, p.x)/2 }

// Gradient holds the derivatives of log P by a [Factor]'s μ, B and sd, laid
// out as they are.
type Gradient struct{ Mu, B, SD []float64 }

// Set fixes the event. b is B transposed: len(mu) loadings for each entry of x.
func (f *Factor) Set(mu, b, sd []float64) {
	d := len(mu)
	q := len(b) / d
	f.d, f.q, f.wall, f.rows = d, q, slices.Index(sd, 0), f.rows[:0]
	for j := range d {
		if j != f.wall {
			f.rows = append(f.rows, j)
		}
	}
	n := len(f.rows)
	f.n = n
	resize(n, &f.offset, &f.inverse, &f.bend)
	resize(q*n, &f.slope)
	resize(q, &f.wallSlope, &f.mean, &f.step, &f.newton)
	resize(q*q, &f.precision, &f.covariance, &f.root)
	for _, p := range [...]*point{&f.centre, &f.trial, &f.edge} {
		resize(q, &p.x, &p.tilt)
		resize(n, &p.a, &p.mills)
	}
	for i, j := range f.rows {
		inverse := 1 / sd[j]
		f.inverse[i], f.offset[i] = inverse, -mu[j]*inverse
		for k := range q {
			f.slope[k*n+i] = -b[k*d+j] * inverse
		}
	}
	clear(f.wallSlope)
	if f.wall >= 0 {
		f.wallScale = -1 / b[(q-1)*d+f.wall]
		f.wallOffset = -mu[f.wall] * f.wallScale
		for k := range q {
			f.wallSlope[k] = -b[k*d+f.wall] * f.wallScale
		}
	}
	f.findCentre()
}

func (f *Factor) slopes(k int) []float64 { return f.slope[k*f.n:][:f.n] }

// height is the distance of x above the wall.
func (f *Factor) height(x []float64) float64 {
	if f.wall < 0 {
		return math.Inf(1)
	}
	return f.wallOffset + floats.Dot(f.wallSlope, x)
}

func (f *Factor) locate(p *point) {
	floats.AddScaledTo(p.a, f.offset, p.x[0], f.slopes(0))
	for k := 1; k < f.q; k++ {
		floats.AddScaled(p.a, p.x[k], f.slopes(k))
	}
}

// evaluate fills in p from p.x.
func (f *Factor) evaluate(p *point) {
	f.locate(p)
	p.logCDF = normal.SumLogCDF(p.mills, p.a)
}

// evaluateQuickly is evaluate in single precision, where that is faster and
// its relative error of 1e-6 is a small absolute one.
func (f *Factor) evaluateQuickly(p *point) {
	const lanes = 16
	if !vectorised || f.n < lanes/2 || f.n > vec.MaxDim {
		f.evaluate(p)
		return
	}
	f.locate(p)
	logCDF, mills, whole := f.single[0][:f.n], f.single[1][:f.n], (f.n+lanes-1)&^(lanes-1)
	for j, a := range p.a[:f.n] {
		logCDF[j] = float32(a)
	}
	clear(f.single[0][f.n:whole])
	vec.LogCDF(f.single[0][:whole], f.single[1][:whole], f.single[0][:whole])
	var sum float32
	for j, v := range logCDF {
		sum += v
		p.mills[j] = float64(mills[j])
	}
	if p.logCDF = float64(sum); !(sum > -50) {
		p.logCDF = normal.SumLogCDF(p.mills, p.a)
	}
}

var vectorised = vec.Kernel() != "go"

func (f *Factor) differentiate(p *point) {
	for k := range p.tilt {
		p.tilt[k] = floats.Dot(p.mills, f.slopes(k))
	}
}

// bendAt returns −(log Φ)″ at a, given the inverse Mills ratio there.
func bendAt(a, mills float64) float64 {
	if a < -1e4 {
		return 1
	}
	return mills * (a + mills)
}

// curve sets bend and precision from the centre.
func (f *Factor) curve() {
	for j, a := range f.centre.a {
		f.bend[j] = bendAt(a, f.centre.mills[j])
	}
	for k := range f.q {
		weighted := floats.MulTo(f.edge.a, f.bend, f.slopes(k))
		for l := range k + 1 {
			v := floats.Dot(weighted, f.slopes(l))
			f.precision[k*f.q+l], f.precision[l*f.q+k] = v, v
		}
		f.precision[k*f.q+k]++
	}
}

// findCentre climbs by Newton's method towards the mode of p(x) times the
// height. Where the wall binds, that is as high above it as p's mean. The
// centre need not be exact: it affects only cost and variance.
func (f *Factor) findCentre() {
	q, c := f.q, &f.centre
	f.guess(c.x)
	objective := func(p *point) float64 {
		f.evaluateQuickly(p)
		if f.wall < 0 {
			return p.logDensity()
		}
		return p.logDensity() + math.Log(f.height(p.x))
	}
	value := objective(c)
	for steps := 0; ; steps++ {
		f.differentiate(c)
		f.curve()
		push := 1 / f.height(c.x)
		for k, w := range f.wallSlope {
			f.step[k] = c.tilt[k] - c.x[k] + push*w
			floats.AddScaledTo(f.root[k*q:][:q], f.precision[k*q:][:q], push*push*w, f.wallSlope)
		}
		if floats.Dot(f.step, f.step) < 0.02 || steps == 100 || !cholesky.Factor(f.root, q, 0) {
			break
		}
		cholesky.Forward(f.step, f.root)
		cholesky.Backward(f.step, f.root)
		length := 1.0
		if fall := -push * floats.Dot(f.step, f.wallSlope); fall > 0.9 {
			length = 0.9 / fall
		}
		last := value
		for ; length > 1e-20 && !(value > last); length /= 2 {
			floats.AddScaledTo(f.trial.x, c.x, length, f.step)
			value = objective(&f.trial)
		}
		if !(value > last) {
			break
		}
		f.centre, f.trial = f.trial, f.centre
	}
	f.approximate()
}

// guess starts above the wall, with the last of x a little past its mode for
// the hardest limit alone.
func (f *Factor) guess(x []float64) {
	clear(x)
	var up, down float64
	for j, s := range f.slopes(f.q - 1) {
		if mode := s * (1.5 - f.offset[j]) / (1 + s*s); f.offset[j] < 1.5 && mode > up {
			up = mode
		} else if f.offset[j] < 1.5 && mode < down {
			down = mode
		}
	}
	x[f.q-1] = up + down
	if f.wall >= 0 {
		x[f.q-1] = max(x[f.q-1], 1-f.wallOffset+1e-9*math.Abs(f.wallOffset))
	}
}

// approximate sets the covariance and the mean from the precision.
func (f *Factor) approximate() {
	q := f.q
	copy(f.root, f.precision)
	ok := cholesky.Factor(f.root, q, 0)
	floats.SubTo(f.step, f.centre.tilt, f.centre.x)
	clear(f.covariance)
	for k := range q {
		row := f.covariance[k*q:][:q]
		if row[k] = 1; ok {
			cholesky.Forward(row, f.root)
			cholesky.Backward(row, f.root)
		}
		f.mean[k] = f.centre.x[k] + floats.Dot(row, f.step)
	}
}

func (f *Factor) timesCovariance(dst, v []float64) {
	for k := range dst {
		var sum float64
		for l, c := range f.covariance[k*f.q:][:len(v)] {
			sum += c * v[l]
		}
		dst[k] = sum
	}
}

// absurd reports whether differences of log p have lost their digits. The
// centre then stands for all of p.
func (f *Factor) absurd() bool { return !(f.centre.logDensity() > -1e11) }
