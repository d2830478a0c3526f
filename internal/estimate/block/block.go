// Package block holds what inference needs from a stretch of events. A stage, a
// shard and a fit each yield a [Block], blocks of disjoint events combine into
// one, and package infer reads nothing else of the events.
package block

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Block sums up some events. It never changes, so it may be shared.
type Block struct {
	// Coordinates says what the vectors and matrices below are in.
	Coordinates Coordinates
	Events      float64
	// Theta is the estimate, which may lie outside the valid covariances. Safe lies inside.
	Theta, Safe []float64
	// Hessian is the total negative Hessian, and Variance the total score's
	// variance. They differ when the model is wrong or the score is simulated.
	// Prior is the part of each that comes from the prior.
	Hessian, Variance, Prior sym.Matrix
	// Persons is nil unless the events say who chose. Bursts is then as in persons.Tally, or empty without a Bridge.
	Persons *persons.Sums
	Bursts  sym.Matrix
	// Bridge is the estimate's path, as rsinfer.Path.Bridge gives it. A window has none.
	Bridge [][]float64
	// Separated lists the coefficients that were held still, on their way to infinity.
	Separated []int
	// Noise is the largest share of Variance, in any direction, that is simulation noise.
	Noise float64
	// Shifted holds the coordinate, if any, in which successive parts disagreed most.
	Shifted []int
	// Onset is Turn for a block of several stages, whose Bridge no longer shows it. It is 0 if not known.
	Onset float64
}

// Turn is about the number of events before a change, if there has been one. The path is then furthest from its chord.
func (b *Block) Turn() float64 {
	if b.Onset > 0 {
		return b.Onset
	}
	distances := make([]float64, len(b.Bridge))
	for k, point := range b.Bridge {
		distances[k] = b.Hessian.Form(point)
	}
	return b.Events * float64(floats.MaxIdx(distances)+1) / float64(len(distances))
}

// ByPerson is Variance, clustered if b has Persons.
func (b *Block) ByPerson() sym.Matrix {
	if b.Persons == nil {
		return b.Variance
	}
	variance := b.Prior.Clone()
	b.Persons.AddVariance(variance)
	return variance.Mirrored()
}

// Coordinates is a parametrisation of a model. Only blocks in the same one can be combined.
type Coordinates int

const (
	// Working is that of model.Model.NewScorer. Every fit is given in it, by either method.
	Working Coordinates = iota
	// Published is that of model.Model.NewPaperScorer, which the paper's
	// recursion on a stream keeps. It measures no curvature, so its Hessian
	// weights every coordinate by the events, and its Variance is 0.
	Published
)

// NewScorer returns a scorer of m that reads b's vectors.
func (b *Block) NewScorer(m *model.Model) *model.Scorer {
	if b.Coordinates == Published {
		return m.NewPaperScorer()
	}
	return m.NewScorer()
}

// ValidTheta returns a copy of Theta, with its random coefficients constrained. If that is
// not valid, it is moved toward Safe, in tenths, until it is. It leaves sc set to the result.
func (b *Block) ValidTheta(p *problem.Problem, sc *model.Scorer) (theta []float64, moved bool) {
	if theta = slices.Clone(b.Theta); p.Traits.Tastes != nil {
		p.Constrain(theta, sym.Factorize(b.Hessian).Solve)
	}
	if sym.Finite(floats.Sum(theta)) && sc.Set(theta) {
		return theta, false
	}
	gap := floats.SubTo(make([]float64, len(theta)), theta, b.Safe)
	for share := 0.9; share > 0.05; share -= 0.1 {
		if floats.AddScaledTo(theta, b.Safe, share, gap); sym.Finite(floats.Sum(theta)) && sc.Set(theta) {
			return theta, true
		}
	}
	sc.Set(b.Safe)
	return slices.Clone(b.Safe), true
}
