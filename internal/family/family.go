// Package family holds each kind of outcome as a region of a latent normal
// vector, with its probability, its score and its predictions. It knows nothing
// of model files: package model reads those, and is its public face.
package family

import (
	"fmt"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// Family is model.Family, with what else the estimator asks of a family. The
// family owns every parameter but the coefficients, called its shape.
//
// A Family is used by one goroutine, but for Traits and CheckOutcome, which do
// not depend on Set.
type Family interface {
	Names() []string
	Start(events []Event) []float64
	Natural(dst, shape []float64) (scale float64)
	Set(shape []float64) bool
	Score(dMean, dShape, mean []float64, e *Event, r *Random)
	LogProb(mean []float64, e *Event) float64
	Draw(mean []float64, e *Event, r *Random)

	Traits() Traits
	// CheckOutcome refuses an impossible outcome or set of rows.
	CheckOutcome(e *Event) *Rejection
}

// A family adds what it can of the following.
type (
	// Exact is a family that can score some events without simulation.
	Exact interface {
		// ExactScore is Score, and also returns LogProb. It returns false,
		// having done nothing, if e has too many dimensions.
		ExactScore(dMean, dShape, mean []float64, e *Event) (logProb float64, ok bool)
	}
	// Regularised is a family whose shape has a prior.
	Regularised interface {
		// LogPrior overwrites grad with the gradient, at the shape last Set, of
		// a log prior worth about one observation, and returns its value. It is
		// largest at independent errors and falls without bound at the edge of
		// the valid shapes.
		LogPrior(grad []float64) float64
	}
	// Bounded is a family whose covariance can become singular.
	Bounded interface {
		// Margin is the distance of the shape last Set from a singular
		// covariance: near 1 for independent errors, 0 when singular.
		Margin() float64
	}
	// Invertible is a family that can be set from reported values.
	Invertible interface {
		// Working inverts Natural. It writes the shape with the given reported
		// values and returns its scale, or says why there is none.
		Working(shape, natural []float64) (scale float64, err error)
	}
	// quickened is a family that has quicker ways to a score, which are precise enough for an estimator.
	quickened interface {
		// quicken makes it take them, and reports whether every exact score is then cheaper than a simulated one.
		quicken() bool
	}
	// Published is a family for which the paper has a score and a shape of its own.
	Published interface {
		// AsPublished returns that family, which makes at most the given
		// number of proposals for one event.
		AsPublished(proposals int) Family
	}
	// Grouped is a family that scores up to vec.BatchEvents events together,
	// and maps their scores to the shape once.
	Grouped interface {
		Begin(events int, r *Random)
		Add(mean []float64, e *Event, r *Random)
		// TakeMeans overwrites dMeans with each event's dMean, end to end.
		TakeMeans(dMeans []float64, events []*Event)
		TakeShape(dShape []float64)
	}
)

// Event is model.Event. A pointer to either converts to a pointer to the other.
type Event struct {
	Values     []float64
	Outcome    []float64
	Absent     uint64
	Person     uint64
	Time       time.Time
	WeightUnit float64
}

// Has reports whether a row was on offer, or observed.
func (e *Event) Has(row int) bool { return e.Absent>>row&1 == 0 }

// MaxValue is the largest magnitude of a value.
const MaxValue = formula.MaxValue

// Rejection says why an outcome is impossible. Its Reason is a model.Reason.
type Rejection struct{ Reason, Message string }

const (
	badOutcome   = "bad_outcome"
	missingField = "missing_field"
	outlier      = "outlier"
)

func reject(reason, format string, args ...any) *Rejection {
	return &Rejection{reason, fmt.Sprintf(format, args...)}
}
