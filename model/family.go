package model

import (
	"sync"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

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

// The built-in families add what they can of the following.
type (
	outcomeChecker interface {
		// checkOutcome refuses an impossible outcome or set of rows. It does
		// not depend on Set, and is safe for concurrent use.
		checkOutcome(e *Event) *Rejection
	}
	exactScorer interface {
		// exactScore is Score without simulation, and also returns LogProb. It
		// returns false, having done nothing, if e has too many dimensions.
		exactScore(dMean, dShape, mean []float64, e *Event) (logProb float64, ok bool)
	}
	puller interface {
		// pull overwrites grad with the gradient, at the shape last Set, of a
		// log prior worth about one observation, and returns its value. It is
		// largest at independent errors and falls without bound at the edge of
		// the valid shapes.
		pull(grad []float64) float64
	}
	bounded interface {
		// margin is the distance of the shape last Set from a singular
		// covariance: near 1 for independent errors, 0 when singular.
		margin() float64
	}
	invertible interface {
		// working inverts Natural. It writes the shape with the given reported
		// values and returns its scale, or says why there is none.
		working(shape, natural []float64) (scale float64, err error)
	}
)

// Random is a family's source of randomness for one event. The same event is
// scored with the same stream at nearby parameters to find the curvature, so a
// family should use its numbers in a fixed order.
type Random struct {
	src    rng.Source
	draws  int // the accepted draws wanted
	effort Effort
}

// Float64 returns a uniform number strictly between 0 and 1.
func (r *Random) Float64() float64 { return r.src.Float64() }

// Normal returns a standard normal number.
func (r *Random) Normal() float64 { return r.src.Normal() }

// Draws is the number of accepted draws that a simulated score should average.
func (r *Random) Draws() int { return r.draws }

// Effort counts the samplers' work.
type Effort struct {
	Proposals, Accepted int64
	// Tilted counts the scores that needed the exact sampler for improbable outcomes.
	Tilted int64
	// PartialCap and NoAccept count the scores that reached the last cap on
	// proposals with too few accepted draws, and with none.
	PartialCap, NoAccept int64
}

// Add adds other's counts to e's.
func (e *Effort) Add(other Effort) {
	e.Proposals += other.Proposals
	e.Accepted += other.Accepted
	e.Tilted += other.Tilted
	e.PartialCap += other.PartialCap
	e.NoAccept += other.NoAccept
}

// builder makes a family for a specification whose defaults are filled in.
type builder func(Spec) (Family, error)

var registry = struct {
	sync.RWMutex
	builders map[string]builder
}{builders: map[string]builder{}}

// Register adds a family that model files can name. Its events have one row,
// read from `variables`, and one outcome, read from `outcome`: the index of a
// level if the file lists `levels`, and otherwise a number. build is called
// once for each goroutine that needs the family. Register panics if the name
// is taken.
func Register(name string, build func(Spec) (Family, error)) {
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.builders[name]; taken {
		panic("model: family " + name + " is already registered")
	}
	registry.builders[name] = build
}

func lookupFamily(name string) builder {
	registry.RLock()
	defer registry.RUnlock()
	return registry.builders[name]
}
