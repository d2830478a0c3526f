// Package problem holds what every estimator of a model shares: the sizes of θ
// and of its matrices, and the prior toward independent errors.
package problem

import (
	"cmp"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	// diagonalFrom is the number of covariance parameters from which their
	// curvature is kept as a diagonal: a full covariance of 35 alternatives. A
	// stage keeps about a dozen matrices, each of which would then pass 2.8 MB.
	diagonalFrom = 595
	// bridgePoints is the length of a path's bridge, enough for its sum of
	// squares to stand for the integral. diagonalPoints keeps a state with
	// thousands of parameters to a few megabytes.
	bridgePoints, diagonalPoints = 128, 32
	// parametersPerPriorEvent sets the prior's weight: one event for every so
	// many covariance parameters, and at least one. A larger covariance has more
	// ways to become singular, and a weight that does not grow with the events
	// leaves the limit as it is.
	parametersPerPriorEvent = 8
)

// Problem is a model with its sizes. It never changes.
type Problem struct {
	Model  *model.Model
	Traits *family.Traits
	Tuning model.Tuning
	// Size is the length of θ, and Coefficients that of its first part.
	Size, Coefficients int
	// Errors is the place where the errors' parameters start. Those of random coefficients come before it.
	Errors int
	// Dense is the order of the matrices' dense block.
	Dense int
	// Points is the length of a bridge.
	Points int
	// Quick is true if exact scores are cheaper than simulated ones, and in single precision.
	Quick bool
	// PriorWeight is the number of events that the prior is worth.
	PriorWeight float64
	draws       int
}

// New returns m's problem.
func New(m *model.Model) *Problem {
	p := &Problem{Model: m, Traits: family.Of(m), Tuning: m.Spec().Tuning, Points: bridgePoints}
	sc := m.NewScorer()
	p.Size, p.Coefficients = sc.Size()
	p.Quick, p.draws = family.Quicken(sc), cmp.Or(p.Tuning.Draws, sc.Draws)
	p.Errors, p.Dense = p.Coefficients+p.Traits.Tastes.Size(), p.Size
	if p.Size-p.Errors >= diagonalFrom {
		p.Dense, p.Points = p.Coefficients, diagonalPoints
	}
	p.PriorWeight = max(1, float64(p.Size-p.Errors)/parametersPerPriorEvent)
	return p
}

// NewScorer returns the scorer that the default method uses.
func (p *Problem) NewScorer() *model.Scorer {
	sc := p.Model.NewScorer()
	family.Quicken(sc)
	return sc
}

// Diagonal reports whether the covariance's curvature is kept as a diagonal.
func (p *Problem) Diagonal() bool { return p.Dense < p.Size }

// Matrix returns a zero matrix for θ.
func (p *Problem) Matrix() sym.Matrix { return sym.New(p.Size, p.Dense) }

// Draws is the number of accepted draws with which a score starts.
func (p *Problem) Draws() int { return p.draws }
