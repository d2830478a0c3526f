package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// The covariance Σ of random coefficients has no prior. Its best value is often
// singular, and is found as a constrained maximum. Sizes are in standard errors.
const (
	// A projection ends within nearEnough of the constraint, after at most mostCuts
	// cuts with mostSweeps sweeps each. Independent tastes need a cut each at most.
	nearEnough, mostCuts, mostSweeps = 0.002, 100, 30
	// roundingRoom keeps correlated tastes a covariance through their rounding.
	roundingRoom = 1e-7
)

// tastesOf returns Σ's part of θ.
func (p *Problem) tastesOf(theta []float64) []float64 { return theta[p.Coefficients:p.Errors] }

func (p *Problem) isCovariance(shape []float64) bool {
	t := p.Traits.Tastes
	n := len(t.Terms)
	both := make([]float64, 2*n*n)
	t.Fill(both[:n*n], shape)
	return t.Factor(both[n*n:], both[:n*n])
}

// cut is the constraint normal′θ ≥ 0, which every covariance meets. move is the
// cheapest way to raise that by 1, and taken says how much of it has been.
type cut struct {
	normal, move []float64
	taken        float64
}

// Constrain moves theta to the nearest point at which Σ is a covariance, and reports
// whether it had to. solve applies the inverse of the total Hessian that measures distance.
//
// Σ is a covariance when u′Σu ≥ 0 for every u. Those constraints are linear in θ. The
// worst is added in turn, and Hildreth's method projects onto all so far.
func (p *Problem) Constrain(theta []float64, solve func([]float64) []float64) bool {
	t, shape := p.Traits.Tastes, p.tastesOf(theta)
	if t == nil || !sym.Finite(floats.Sum(shape)) || p.isCovariance(shape) {
		return false
	}
	units := make([]float64, len(t.Terms))
	for k := range units {
		axis := make([]float64, p.Size)
		axis[p.Coefficients+k] = 1
		units[k] = math.Pow(max(0, solve(axis)[p.Coefficients+k]), 0.25)
	}
	var cuts []cut
	for len(cuts) < mostCuts {
		spectrum := t.InUnits(shape, units)
		least := spectrum.Values[0]
		if !(least < -nearEnough) {
			break
		}
		worst := spectrum.Map(func(x float64) float64 {
			if x == least {
				return 1
			}
			return 0
		})
		c := cut{normal: make([]float64, p.Size)}
		for i, at := range t.Entries() {
			if unit := units[at[0]] * units[at[1]]; unit > 0 {
				p.tastesOf(c.normal)[i] = worst.Row(at[0])[at[1]] / unit * at.Times()
			}
		}
		c.move = solve(c.normal)
		cost := floats.Dot(c.move, c.normal)
		if !(cost > 0) {
			break
		}
		floats.Scale(1/cost, c.move)
		cuts = append(cuts, c)
		sweep(theta, cuts)
	}
	least := 0.0
	if t.Correlated {
		least = roundingRoom
	}
	t.Raise(shape, units, least)
	return true
}

// sweep meets each cut in turn, or gives back what it no longer needs. It stops just
// short of each, so that a variance at its bound is then raised to exactly 0.
func sweep(theta []float64, cuts []cut) {
	for sweeps, largest := 0, 1.0; sweeps < mostSweeps && largest > nearEnough/4; sweeps++ {
		largest = 0
		for i := range slices.Backward(cuts) {
			c := &cuts[i]
			more := max(-c.taken, -nearEnough/2-floats.Dot(c.normal, theta))
			floats.AddScaled(theta, more, c.move)
			c.taken, largest = c.taken+more, max(largest, math.Abs(more))
		}
	}
}

// Step returns the step from theta that a quadratic with the given gradient takes, within the constraint.
func (p *Problem) Step(theta, gradient []float64, solve func([]float64) []float64) []float64 {
	step := solve(gradient)
	if p.Traits.Tastes != nil {
		if to := floats.AddTo(slices.Clone(step), step, theta); p.Constrain(to, solve) {
			floats.SubTo(step, to, theta)
		}
	}
	return step
}

// Inside returns theta, or a copy whose Σ has been raised, so that it stays a
// covariance after any move of the given length in a total Hessian's metric.
func (p *Problem) Inside(theta []float64, metric *sym.Factor, length float64) []float64 {
	const spare = 1.5 // a move can lower an eigenvalue through several entries at once
	t := p.Traits.Tastes
	if t == nil {
		return theta
	}
	units, raised := make([]float64, len(t.Terms)), slices.Clone(theta)
	shape := p.tastesOf(raised)
	for k := range units {
		for row := range p.Size {
			units[k] += math.Pow(metric.Whiten.Row(row)[p.Coefficients+k], 2)
		}
		units[k] = math.Pow(units[k], 0.25)
		shape[k] -= spare * length * units[k] * units[k]
	}
	if p.isCovariance(shape) {
		return theta
	}
	copy(raised, theta)
	t.Raise(shape, units, spare*length)
	return raised
}
