package orthant

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// Sampler draws z exactly, given z < 0, at a cost that does not grow as 1/P. It
// is accept–reject with minimax tilting: Botev (2017), "The normal law under
// linear restrictions".
//
// With S = LL′ and x standard normal, the event is x_k < u_k − (Cx)_k for each
// k in turn, where I + C is L with its rows scaled to a unit diagonal. The
// proposal draws x_k from N(m_k, 1) below that limit, which is t_k above m_k.
// Take the tangent of log Φ at any a_k, with slope λ_k, and let m = −C′λ. Then
// a proposal's weight is a constant bound times the product of Φ(t_k) over its
// tangent. So the draws are exact for every a, and the search for the least
// bound affects only their cost.
type Sampler struct {
	d     int
	order []int     // the variable in each place
	c, q  []float64 // C, and (I+C)(I+C)′
	sd, u []float64 // L's diagonal, and −μ over it
	best  tangent

	now, next                 tangent
	system, root, step, x, at []float64
	uniforms, slack           []float64
}

// tangent is one choice of a, and what follows from it.
type tangent struct {
	a, logCDF, slope, gap, variance []float64 // log Φ(a), and normal.Moments(a)
	shift                           []float64 // m
	bound                           float64   // on log P; convex in λ
}

// resize gives each slice the length n.
func resize(n int, each ...*[]float64) {
	for _, s := range each {
		*s = slices.Grow((*s)[:0], n)[:n]
	}
}

// Set fixes the mean mu and the covariance s, and reports whether s is
// positive definite.
func (t *Sampler) Set(mu, s []float64) bool {
	d := len(mu)
	t.d, t.order = d, slices.Grow(t.order[:0], d)[:d]
	resize(d*d, &t.c, &t.q, &t.system)
	resize(d, &t.sd, &t.u, &t.root, &t.step, &t.x, &t.at, &t.uniforms, &t.slack)
	for _, p := range [...]*tangent{&t.best, &t.now, &t.next} {
		resize(d, &p.a, &p.logCDF, &p.slope, &p.gap, &p.variance, &p.shift)
	}
	if !t.prepare(mu, s, nil) {
		return false
	}
	// Far in the tail of a nearly singular S, a limit that binds may be all but
	// fixed by earlier ones that do not. Then try the tightest limits first.
	bound, fixed := t.best.bound, false
	for k, i := range t.order {
		own := t.sd[k] / math.Sqrt(s[i*d+i])
		t.slack[i], fixed = own*t.best.gap[k], fixed || own < 0.1
	}
	if fixed && bound < -10 && (!t.prepare(mu, s, t.slack) || !(t.best.bound < bound)) {
		t.prepare(mu, s, nil)
	}
	return true
}

func (t *Sampler) prepare(mu, s, rank []float64) bool {
	if !t.factor(mu, s, rank) {
		return false
	}
	t.solve()
	return true
}

// factor is Cholesky's method, taking next the variable that is least likely
// to be below its limit when those before it are at their truncated means.
// Those limits are the first a. If rank is given, it takes the lowest instead.
// That choice needs every remaining variance at each step, so it goes by
// columns, where package cholesky goes by rows.
func (t *Sampler) factor(mu, s, rank []float64) bool {
	d, l, mean, variance := t.d, t.c, t.x, t.at
	for i := range d {
		t.order[i], mean[i], variance[i] = i, mu[i], s[i*d+i]
	}
	for k := range d {
		pick, least := k, math.Inf(1)
		for i := k; i < d; i++ {
			if !(variance[i] > 0) {
				return false
			}
			key := -mean[i] / math.Sqrt(variance[i])
			if rank != nil {
				key = rank[t.order[i]]
			}
			if key < least {
				pick, least = i, key
			}
		}
		limit := -mean[pick] / math.Sqrt(variance[pick])
		t.order[k], t.order[pick] = t.order[pick], t.order[k]
		mean[k], mean[pick], variance[k], variance[pick] = mean[pick], mean[k], variance[pick], variance[k]
		row := l[k*d:][:k]
		for j := range row {
			row[j], l[pick*d+j] = l[pick*d+j], row[j]
		}
		sd, mills := math.Sqrt(variance[k]), normal.Mills(limit)
		for i := k + 1; i < d; i++ {
			v := (s[t.order[i]*d+t.order[k]] - floats.Dot(l[i*d:][:k], row)) / sd
			l[i*d+k], mean[i], variance[i] = v, mean[i]-v*mills, variance[i]-v*v
		}
		floats.Scale(1/sd, row)
		t.sd[k], t.u[k], t.now.a[k] = sd, -mu[t.order[k]]/sd, limit
		for j := range k + 1 {
			t.q[k*d+j] = s[t.order[k]*d+t.order[j]] / (sd * t.sd[j])
		}
	}
	return true
}

// evaluate fills in p from p.a.
func (t *Sampler) evaluate(p *tangent) {
	clear(p.shift)
	p.bound = 0
	for k := t.d - 1; k >= 0; k-- {
		a, m := p.a[k], p.shift[k]
		p.slope[k], p.gap[k], p.variance[k] = normal.Moments(a)
		p.logCDF[k] = normal.LogCDF(a)
		p.bound += m*m/2 + p.logCDF[k] + p.slope[k]*(t.u[k]-m-a)
		floats.AddScaled(p.shift[:k], -p.slope[k], t.c[k*t.d:][:k])
	}
}

func (p *tangent) copyFrom(o *tangent) {
	copy(p.a, o.a)
	copy(p.logCDF, o.logCDF)
	copy(p.slope, o.slope)
	copy(p.gap, o.gap)
	copy(p.shift, o.shift)
	p.bound = o.bound
}

// solve minimises the bound by Newton's method in a. Far from the solution a
// full step acts as an exchange of the binding limits, which is quick even
// when the bound rises on the way, so steps are damped only if that fails.
func (t *Sampler) solve() {
	const fullSteps, allSteps = 25, 150
	t.evaluate(&t.now)
	t.best.copyFrom(&t.now)
	for i := range allSteps {
		if i == fullSteps {
			copy(t.now.a, t.best.a)
			t.evaluate(&t.now)
		}
		if !(t.newton() > 1e-3+1e-15*math.Abs(t.now.bound)) {
			return
		}
		for length := 1.0; ; length /= 2 {
			floats.AddScaledTo(t.next.a, t.now.a, length, t.step)
			if t.evaluate(&t.next); i < fullSteps || t.next.bound < t.now.bound {
				break
			}
			if length < 1e-12 {
				return
			}
		}
		t.now, t.next = t.next, t.now
		if t.now.bound < t.best.bound+1e-14*math.Abs(t.best.bound) {
			t.best.copyFrom(&t.now)
		}
	}
}

// newton writes Newton's step from t.now, and returns a measure of how far
// the bound is from its least value.
func (t *Sampler) newton() (distance float64) {
	d, p, residual, y := t.d, &t.now, t.at, t.step
	floats.SubTo(t.x, p.shift, p.slope) // the proposal's mean
	for k := range d {
		residual[k] = t.u[k] - floats.Dot(t.c[k*d:][:k], t.x[:k]) - p.shift[k] - p.a[k]
		t.root[k] = math.Sqrt(p.slope[k] * p.gap[k])
		y[k] = t.root[k] * residual[k]
		if p.a[k] > 0 {
			// The tangent is flat here, and hides a limit that has come to bind.
			distance += max(0, p.logCDF[k]+p.slope[k]*residual[k]-normal.LogCDF(p.a[k]+residual[k]))
		}
		for j := range k + 1 {
			t.system[k*d+j] = t.root[k] * t.root[j] * t.q[k*d+j]
		}
		t.system[k*d+k] += p.variance[k]
	}
	if !cholesky.Factor(t.system, d, 0) {
		return 0
	}
	cholesky.Forward(y, t.system)
	distance += floats.Dot(y, y)
	cholesky.Backward(y, t.system)
	// y is the step times root, which cannot be divided out where it is tiny.
	floats.MulTo(t.x, t.root, y)
	for k := range d {
		if t.root[k] > 0.1 {
			y[k] /= t.root[k]
			continue
		}
		sum := residual[k]
		for j, x := range t.x {
			sum -= t.q[max(j, k)*d+min(j, k)] * x
		}
		y[k] = sum / p.variance[k]
	}
	return distance
}
