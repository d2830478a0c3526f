package family

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Prediction is model.Prediction.
type Prediction struct {
	Value, Noise float64
	Gradient     []float64
}

// Predictor does the work of model.Predictor, which documents its methods.
type Predictor struct {
	// Draws is the number of accepted draws for a gradient that must be simulated.
	Draws int

	design   *Design
	family   Family
	random   Random
	theta    []float64
	outcomes []string
	kind     outcomeKind
	inputs   *Inputs
	formulas formulas // if kind is byFormula

	event   Event // the last event, with an outcome of its own
	mean    []float64
	locals  []local // the last event's, by outcome
	shifted [2]local
	unit    float64 // the errors' scale, in the units of mean
	results []Prediction

	// For AddSlopes.
	curves []float64 // by row and entry of θ; for unlabelled offers, by outcome first
	moves  [][]move  // by input
	moved  []local
	// For Utilities.
	scale     float64
	dLogScale []float64

	grid offerGrid // if kind is byPosition

	// mixed is the family if it has random coefficients, and blend then serves unlabelled offers.
	mixed        *mixed
	blend        *blend
	spreadCurves []float64 // by row, taste and entry of θ
}

// A family whose predictions are not the probabilities of Traits.Outcomes is one of these.
type (
	// marginal predicts the probability of the outcome 1 in each row alone.
	marginal interface{ marginals() (outcomes []string) }
	// ranking predicts the first choice.
	ranking interface{ firstChoice() Family }
	// closedForm predicts by formulas of its own.
	closedForm interface{ formulas() formulas }
)

// formulas predicts some probabilities, and last an expected value, from one latent mean.
type formulas interface {
	names() []string
	// set fixes the shape, and returns the errors' standard deviation as it is reported.
	set(shape []float64) (sigma float64)
	derive(l *local, outcome int, mean float64)
}

type outcomeKind int

const (
	oneOfSeveral outcomeKind = iota // alternatives or levels
	eachPeriod
	byFormula
	byPosition // unlabelled offers
	anyNumber  // of a registered family
)

// NewPredictor returns a predictor for events of blank's size. It takes over f,
// inputs and blank. outside names the outside option, if there is one.
func NewPredictor(design *Design, f Family, inputs Inputs, blank Event, outside string) *Predictor {
	if r, ok := f.(ranking); ok {
		f = r.firstChoice()
	}
	p := &Predictor{design: design, family: f, event: blank, inputs: &inputs, outcomes: f.Traits().Outcomes}
	switch f := f.(type) {
	case *mixed:
		if p.mixed = f; design.Unlabelled() {
			p.kind, p.outcomes = byPosition, positionNames(outside)
			p.blend = p.newBlend(blank)
		}
	case *offers:
		p.kind, p.outcomes = byPosition, positionNames(outside)
	case marginal:
		p.kind, p.outcomes = eachPeriod, f.marginals()
	case closedForm:
		p.kind, p.formulas = byFormula, f.formulas()
		p.outcomes = p.formulas.names()
	default:
		if len(p.outcomes) == 0 {
			p.kind, p.outcomes = anyNumber, []string{expectedValue}
		}
	}
	p.allocate()
	return p
}

func (p *Predictor) allocate() {
	shape := len(p.family.Start(nil))
	p.locals, p.results = make([]local, len(p.outcomes)), zeroPredictions(nil, len(p.outcomes), len(p.design.Terms)+shape)
	p.eachLocal(func(l *local) { l.dShape = make([]float64, shape) })
	p.resize(p.design.Rows)
}

func (p *Predictor) eachLocal(visit func(*local)) {
	for _, list := range [...][]local{p.locals, p.shifted[:]} {
		for i := range list {
			visit(&list[i])
		}
	}
}

// resize makes room for an event with so many rows.
func (p *Predictor) resize(rows int) {
	p.mean = Sized(p.mean, rows)
	p.eachLocal(func(l *local) {
		if l.dMean = Sized(l.dMean, rows); p.mixed != nil {
			l.dSpread = Sized(l.dSpread, rows*len(p.mixed.tastes.Terms))
		}
	})
}

// Outcomes names what is predicted.
func (p *Predictor) Outcomes() []string { return slices.Clone(p.outcomes) }

// IsProbability reports whether an outcome's prediction is a probability, and
// not an expected value.
func (p *Predictor) IsProbability(outcome int) bool {
	return p.kind == oneOfSeveral || p.kind == byPosition || p.kind == eachPeriod || outcome < len(p.outcomes)-1
}

// Set fixes θ, and reports whether it is valid.
func (p *Predictor) Set(theta []float64) bool {
	p.theta, p.dLogScale = append(p.theta[:0], theta...), nil
	shape := theta[len(p.design.Terms):]
	if !p.family.Set(shape) {
		return false
	}
	p.unit = p.family.Natural(make([]float64, len(p.family.Names())), shape)
	if p.kind == byFormula {
		p.unit *= p.formulas.set(shape)
	}
	return true
}

// load reports whether e can be predicted. One that a what-if left undefined cannot, and gets NaN.
func (p *Predictor) load(e *Event) bool {
	p.event.Values, p.event.Absent = append(p.event.Values[:0], e.Values...), e.Absent
	if rows := p.design.RowsOf(e); rows != len(p.mean) {
		p.resize(rows)
	}
	if p.design.Mean(p.mean, p.theta, e); !floats.HasNaN(p.mean) {
		return true
	}
	for j := range p.results {
		p.results[j].Value = math.NaN()
	}
	return false
}

// Predict returns a prediction for each of Outcomes, valid until the next call.
func (p *Predictor) Predict(e *Event, key uint64) []Prediction {
	switch {
	case p.blend != nil:
		return p.predictBlend(e, key, false)
	case !p.load(e):
		return p.results
	case p.kind == anyNumber:
		return p.simulate(16*p.Draws, 16*p.Draws, key)
	case p.kind == byPosition:
		p.grid.set(p.mean)
		p.grid.derive(p.locals, len(p.mean))
	default:
		for j := range p.locals {
			p.derive(&p.locals[j], j, math.NaN(), rng.Key(key, uint64(j)))
		}
	}
	if p.kind == oneOfSeveral {
		p.sumToOne()
	}
	for j := range p.locals {
		p.results[j].Value, p.results[j].Noise = p.locals[j].value, 0
		p.gradient(p.results[j].Gradient, &p.locals[j])
	}
	return p.results
}

// sumToOne mends probabilities that were integrated one by one. The likeliest
// takes its derivatives from the others, which keep their digits when it is near 1.
func (p *Predictor) sumToOne() {
	var total float64
	likeliest := &p.locals[0]
	for j := range p.locals {
		if total += p.locals[j].value; p.locals[j].value > likeliest.value {
			likeliest = &p.locals[j]
		}
	}
	if total == 0 {
		return // nothing is on offer
	}
	likeliest.clear()
	for j := range p.locals {
		l := &p.locals[j]
		if l == likeliest {
			l.value /= total
			continue
		}
		l.scale(1 / total)
		likeliest.subtract(l)
	}
}

// Sample is Predict for averaging over many events.
func (p *Predictor) Sample(e *Event, key uint64) []Prediction {
	const draws, cheapRows = 16, 4
	if p.blend != nil {
		return p.predictBlend(e, key, true)
	}
	_, exact := p.family.(Exact)
	if p.kind == eachPeriod || p.kind == byFormula || p.kind == byPosition || p.kind == oneOfSeveral && (exact && p.design.RowsOf(e) <= cheapRows || p.offered(e) < 2) {
		return p.Predict(e, key)
	}
	if !p.load(e) {
		return p.results
	}
	return p.simulate(draws, 2, key)
}

// offered counts the outcomes that e could have.
func (p *Predictor) offered(e *Event) int { return len(p.outcomes) - bits.OnesCount64(e.Absent) }
