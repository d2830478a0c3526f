// Package infer turns a block of events into intervals, tests and judgements of
// what the events identify. docs/methods.md gives the formulas.
package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Fit is what a fit of all the events together knows beyond its block. Each
// matrix is a variance of the total score, and the first three add up to the
// block's Variance.
type Fit struct {
	Sampling sym.Matrix
	// Within is the algorithm's noise from simulating the scores, and Between
	// its noise from resampling the events.
	Within, Between sym.Matrix
	// Clustered, if not nil, takes Sampling's place in intervals and tests.
	Clustered *sym.Matrix
	// Weak is true when the prior had to be kept, or some direction has no curvature.
	Weak bool
	// InOrder is true for the events of a stream that goes on, in the order in which they came.
	InOrder bool
}

// Options say which intervals are wanted. The judgements need none.
type Options struct {
	Level float64
	// AnytimeScale is the confidence sequence's m, in events. Earlier counts the
	// windows before this estimate's, each of which has spent some of α.
	AnytimeScale, Earlier float64
	// Fit, if not nil, asks for plug-in intervals instead of random scaling.
	Fit *Fit
}

// Estimate gives intervals for any smooth function of the parameters.
type Estimate struct {
	*block.Block
	Options
	// Valid is Theta made valid, and Scorer is set to it.
	Valid  []float64
	Scorer *model.Scorer
	// Spread is that of Persons, or of countless strangers.
	Spread persons.Spread

	problem *problem.Problem
	moved   bool // Theta has no valid covariance of the errors
	// factor is Hessian's, and inverse its inverse.
	factor  *sym.Factor
	inverse sym.Matrix
	// covariance is the sandwich, the algorithm's noise included, and root its
	// factor. root is nil for a block without a Variance.
	covariance sym.Matrix
	root       *sym.Factor
	// byPerson and bursts are covariance with the block's other variances in the middle.
	byPerson, bursts sym.Matrix
	// ofTastes keeps what tasteVariances has found.
	ofTastes []Value
	// z is the normal critical value, and sequence the anytime interval's radius in standard errors.
	z, sequence float64
}

// New returns the estimate from b.
func New(p *problem.Problem, b *block.Block, o Options) *Estimate {
	e := &Estimate{Block: b, Options: o, Scorer: b.NewScorer(p.Model), problem: p, factor: sym.Factorize(b.Hessian)}
	e.Valid, e.moved = b.ValidTheta(p, e.Scorer)
	e.inverse = e.factor.Inverse()
	if e.covariance = sym.Sandwich(e.inverse, b.Variance); floats.Norm(b.Variance.Data, 1) > 0 || len(e.factor.Dropped) > 0 {
		e.root = sym.Factorize(e.covariance)
	}
	e.byPerson, e.bursts, e.Spread = e.covariance, e.covariance, persons.Spread{Equivalent: math.Inf(1), Freedom: math.Inf(1), Bias: 1}
	if e.isClustered() {
		e.byPerson = sym.Sandwich(e.inverse, e.clustered())
	}
	if b.Persons != nil {
		if e.Spread = b.Persons.Spread(); e.inTime() {
			e.bursts = sym.Sandwich(e.inverse, b.Bursts.Plus(1, b.Prior))
		}
	}
	e.z, e.sequence = normal.Quantile((1+o.Level)/2), math.NaN()
	// Window k takes 2/((k+1)(k+2)) of what a whole stream would, so that they all spend no more than α.
	if alpha := 2 * anytimeShare * (1 - o.Level) / ((o.Earlier + 1) * (o.Earlier + 2)); o.Fit == nil || o.Fit.InOrder {
		e.sequence = rsinfer.Anytime(1-alpha, b.Events, o.AnytimeScale)
	}
	return e
}

// isClustered is also true of a fit saved in version 1, which has its variance by person but not their sums.
func (e *Estimate) isClustered() bool {
	return e.Persons != nil || e.Fit != nil && e.Fit.Clustered != nil
}

// clustered is the total score's variance by person. A fit knows it exactly.
func (e *Estimate) clustered() sym.Matrix {
	if e.Fit == nil || e.Fit.Clustered == nil {
		return e.ByPerson()
	}
	return e.Fit.Clustered.Plus(1, e.Fit.Within).Plus(1, e.Fit.Between)
}

// Function writes several quantities' values at a θ in the block's coordinates.
type Function func(dst, theta []float64)

// slope returns the derivatives of f, whose values are given, along a direction of about a standard error.
func (e *Estimate) slope(f Function, values, direction []float64) []float64 {
	moved := make([]float64, len(values))
	f(moved, floats.AddScaledTo(make([]float64, len(e.Valid)), e.Valid, slopeStep, direction))
	floats.Sub(moved, values)
	floats.Scale(1/slopeStep, moved)
	return moved
}

// spread returns each quantity's standard deviation under the covariance that root factors.
func (e *Estimate) spread(f Function, values []float64, root *sym.Factor) []float64 {
	sd := make([]float64, len(values))
	for column := range root.Columns() {
		for i, d := range e.slope(f, values, column) {
			sd[i] += d * d
		}
	}
	for i, v := range sd {
		sd[i] = math.Sqrt(v)
	}
	return sd
}

// bridges returns each quantity's transformed path.
func (e *Estimate) bridges(f Function, values []float64) []rsinfer.Bridge {
	bridges := make([]rsinfer.Bridge, len(values))
	for i := range bridges {
		bridges[i] = make(rsinfer.Bridge, len(e.Bridge))
	}
	at, moved := make([]float64, len(e.Valid)), make([]float64, len(values))
	for k, point := range e.Bridge {
		f(moved, floats.AddTo(at, e.Valid, point))
		for i, x := range moved {
			bridges[i][k] = x - values[i]
		}
	}
	return bridges
}

// identified returns f's values at the estimate, with NaN for each that depends
// on a direction about which the events say nothing.
func (e *Estimate) identified(f Function, n int) []float64 {
	values, moved, at := make([]float64, n), make([]float64, n), make([]float64, len(e.Valid))
	f(values, e.Valid)
	known := slices.Clone(values)
	for _, i := range e.factor.Dropped {
		step := 1 + math.Abs(e.Valid[i])
		if scale := e.factor.Scale(i); scale > 0 {
			step = 1 / scale
		}
		f(moved, floats.AddScaledTo(at, e.Valid, step, e.factor.Null(i)))
		for q, x := range moved {
			if !(math.Abs(x-values[q]) <= unmoved*math.Abs(values[q])) {
				known[q] = math.NaN()
			}
		}
	}
	return known
}
