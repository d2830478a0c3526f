package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// denseRivals is the most unlabelled rivals that are scored with their whole
// covariance, whose cost grows as the cube. Beyond, the tastes are drawn instead.
const denseRivals = 32

// mixed is a choice or a ranking whose coefficients are random. With Z holding
// the random terms' values in each contrast, the contrasts stay normal, and their
// covariance gains ZΣZ′. So twice the score for Σ is Z′GZ, where G is twice that for theirs.
type mixed struct {
	*ordering
	// base is the same family with fixed coefficients.
	base   Family
	design *Design
	tastes *Tastes
	errors int // the place in the shape where the errors' part starts

	sigma, root []float64 // Σ and its Cholesky factor, at the shape last Set
	z           contrasts
	// values is Z′, and spread ΣZ′: a row for each taste, and a column for each contrast.
	values, spread []float64
	twice, work    []float64
	joint          *Joint
}

// WithTastes returns f, a choice or a ranking, with some of its design's coefficients random.
func WithTastes(f Family, design *Design, t *Tastes) Family {
	n := len(t.Terms)
	m := &mixed{base: f, design: design, tastes: t, errors: t.Size(), sigma: make([]float64, n*n), root: make([]float64, n*n), twice: make([]float64, n*n)}
	if r, ok := f.(*ranked); ok {
		m.ordering = r.ordering
	} else {
		m.ordering = newOrdering(f.(pairwise), design.Rows, false)
	}
	return m
}

func (f *mixed) firstChoice() Family { return WithTastes(f.pairwise, f.design, f.tastes) }

func (f *mixed) quicken() bool {
	f.z.exact.Rough = true
	return false
}

func (f *mixed) Traits() Traits {
	t := f.base.Traits()
	t.Tastes = f.tastes
	return t
}

func (f *mixed) CheckOutcome(e *Event) *Rejection { return f.base.CheckOutcome(e) }

func (f *mixed) Names() []string { return append(f.tastes.names(), f.base.Names()...) }

// Start gives everyone the same tastes.
func (f *mixed) Start(events []Event) []float64 {
	return append(make([]float64, f.errors), f.base.Start(events)...)
}

func (f *mixed) Natural(dst, shape []float64) float64 {
	scale := f.base.Natural(dst[f.errors:], shape[f.errors:])
	f.tastes.report(dst, shape, scale)
	return scale
}

func (f *mixed) Working(shape, natural []float64) (float64, error) {
	scale, err := f.pairwise.Working(shape[f.errors:], natural[f.errors:])
	if err != nil {
		return 0, err
	}
	return scale, f.tastes.working(shape, natural, scale)
}

// Set takes a Σ that is no covariance as one nearby. The estimators keep it one
// themselves, as only they know the metric in which to find the nearest.
func (f *mixed) Set(shape []float64) bool {
	own := shape[:f.errors]
	if !sym.Finite(floats.Sum(own)) {
		return false
	}
	if f.tastes.Fill(f.sigma, own); !f.tastes.Factor(f.root, f.sigma) {
		raised, units := append([]float64{}, own...), make([]float64, len(f.tastes.Terms))
		for k := range units {
			units[k] = math.Sqrt(max(0, own[k]))
		}
		f.tastes.Raise(raised, units, 0)
		if f.tastes.Fill(f.sigma, raised); !f.tastes.Factor(f.root, f.sigma) {
			return false
		}
	}
	if f.ranks {
		return f.base.Set(shape[f.errors:])
	}
	return f.ordering.Set(shape[f.errors:])
}

func (f *mixed) LogPrior(grad []float64) float64 {
	clear(grad[:f.errors])
	return f.pairwise.LogPrior(grad[f.errors:])
}

// valuesOf returns Z′ for a located z, in buffer if that has room.
func (f *mixed) valuesOf(buffer []float64, z *contrasts, e *Event) []float64 {
	d := len(z.mu)
	buffer = Sized(buffer, len(f.tastes.Terms)*d)
	for k, term := range f.tastes.Terms {
		t, row := f.design.Terms[term], buffer[k*d:][:d]
		for i := range row {
			row[i] = f.design.Value(t, e, z.below[i]) - f.design.Value(t, e, z.above[i])
		}
	}
	return buffer
}

// contrast returns e's contrasts with the tastes' part in their covariance, or nil if they are over most.
func (f *mixed) contrast(mean []float64, e *Event, most int) *contrasts {
	z := &f.z
	if f.locate(z, mean, e); len(z.mu) > most {
		return nil
	}
	f.cover(z)
	d, n := len(z.mu), len(f.tastes.Terms)
	f.values, f.spread = f.valuesOf(f.values, z, e), Sized(f.spread, n*d)
	clear(f.spread)
	for k := range n {
		values, spread := f.values[k*d:][:d], f.spread[k*d:][:d]
		for l, s := range f.sigma[k*n:][:n] {
			if s != 0 {
				addScaled(spread, s, f.values[l*d:])
			}
		}
		for i, x := range values {
			addScaled(z.cov[i*d:][:d], x, spread)
		}
	}
	return z
}

// dense is the most contrasts that are scored with their whole covariance.
func (f *mixed) dense() int { return max(f.n, denseRivals) }

// mapBack is the transpose of contrast.
func (f *mixed) mapBack(dMean, dShape []float64, z *contrasts) {
	f.ordering.mapBack(dMean, dShape[f.errors:], z)
	clear(f.twice)
	f.work = addSandwich(f.twice, f.values, z.gg, len(z.mu), f.work)
	f.tastes.gather(dShape, f.twice)
}

func (f *mixed) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	z := f.contrast(mean, e, f.dense())
	if z == nil {
		f.alone(mean, e).scoreByDraws(dMean, dShape, r)
		return
	}
	f.simulate(z.prepare(), r)
	f.mapBack(dMean, dShape, z)
}

func (f *mixed) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	z := f.contrast(mean, e, orthant.MaxExact)
	if z == nil || !z.integrable() {
		return 0, false
	}
	logProb := z.exact.Score(z.g, z.gg, z.mu)
	f.mapBack(dMean, dShape, z)
	return logProb, true
}

func (f *mixed) LogProb(mean []float64, e *Event) float64 {
	const points = 128 // which leave an error of about 0.005, as the integrator's does
	if z := f.contrast(mean, e, f.dense()); z != nil {
		return f.integrator.LogProb(z.mu, z.cov)
	}
	// The shift differs between events, or their errors would add up.
	return f.alone(mean, e).weigh(points, math.Float64bits(floats.Sum(e.Values[:f.design.Stride])))
}

// alone returns the scorer of a person whose only choice is e.
func (f *mixed) alone(mean []float64, e *Event) *Joint {
	if f.joint == nil {
		f.joint = NewJoint(f)
	}
	f.joint.begin()
	f.joint.add(mean, e)
	f.joint.findMode(0)
	return f.joint
}

func (f *mixed) Draw(mean []float64, e *Event, r *Random) {
	n := len(f.tastes.Terms)
	f.work = Sized(f.work, n+len(mean))
	normals, own := f.work[:n], f.work[n:]
	copy(own, mean)
	for k, term := range f.tastes.Terms {
		normals[k] = r.Normal()
		departure := floats.Dot(f.root[k*n:][:k+1], normals[:k+1])
		for row := range own {
			if onOffer(own[row]) {
				own[row] += departure * f.design.Value(f.design.Terms[term], e, row)
			}
		}
	}
	f.base.Draw(own, e, r)
}

// throughSpread overwrites dst, which has an entry for each row and then each taste, with the
// last dense score's part for that term's value that passes through ZΣZ′, and not through the mean.
func (f *mixed) throughSpread(dst []float64) {
	z, d, n := &f.z, len(f.z.mu), len(f.tastes.Terms)
	clear(dst)
	for i := range d {
		for k := range n {
			slope := dot(z.gg[i*d:][:d], f.spread[k*d:])
			dst[z.below[i]*n+k] += slope
			dst[z.above[i]*n+k] -= slope
		}
	}
}
