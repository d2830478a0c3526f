package model

import "github.com/sauss-stream/sauss-stream/internal/family"

// Family is a kind of outcome: a region of a latent normal vector. The model
// supplies that vector's mean, one entry for each row of the event, from the
// variables and their coefficients. The family owns every other parameter
// (covariances, cuts, a scale), called its shape, in working coordinates of
// its own choice.
//
// A Family is used by one goroutine; each gets its own. No method will be
// added to this interface.
type Family interface {
	// Names lists the shape's parameters as they are reported.
	Names() []string
	// Start returns a valid shape to start from, given the first events, of
	// which there may be none. Its length does not depend on them.
	Start(events []Event) []float64
	// Natural writes the reported value of each of Names to dst, and returns
	// the scale by which the coefficients are divided when they are reported.
	// It is smooth, and does not depend on Set.
	Natural(dst, shape []float64) (scale float64)
	// Set fixes the shape for the methods below, and reports whether it is
	// valid. After false, they are not called until a Set succeeds.
	Set(shape []float64) bool
	// Score overwrites dMean and dShape with an unbiased estimate of the
	// gradient of LogProb. All randomness comes from r.
	Score(dMean, dShape, mean []float64, e *Event, r *Random)
	// LogProb returns the log of the probability, or density, of e's outcome.
	// It is a deterministic function of its arguments and the shape.
	LogProb(mean []float64, e *Event) float64
	// Draw overwrites e's outcome with a simulated one.
	Draw(mean []float64, e *Event, r *Random)
}

// Random is a family's source of randomness for one event. The same event is
// scored with the same stream at nearby parameters to find the curvature, so a
// family should use its numbers in a fixed order.
type Random family.Random

// Float64 returns a uniform number strictly between 0 and 1.
func (r *Random) Float64() float64 { return (*family.Random)(r).Float64() }

// Normal returns a standard normal number.
func (r *Random) Normal() float64 { return (*family.Random)(r).Normal() }

// Draws is the number of accepted draws that a simulated score should average.
func (r *Random) Draws() int { return (*family.Random)(r).Draws() }
