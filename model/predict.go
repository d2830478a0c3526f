package model

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Prediction is one outcome's probability, or expected value, for one event.
type Prediction struct {
	// Value is NaN for a panel's period that the event does not have.
	Value float64
	// Noise is the variance of Value's simulation error, where that is not negligible.
	Noise float64
	// Gradient is in the working parameters θ.
	Gradient []float64
}

// Predictor predicts the outcomes of events at working parameters θ, and does
// not read the outcome that an event has. Only estimators need it. It is not
// safe for concurrent use.
type Predictor struct {
	// Draws is the number of accepted draws for a gradient that must be simulated.
	Draws int

	model    *Model
	scorer   *Scorer
	theta    []float64
	outcomes []string
	kind     outcomeKind
	inputs   []input
	censored censoredNormal

	event   Event // the last event, with an outcome of its own
	mean    []float64
	locals  []local // the last event's, by outcome
	shifted [2]local
	curve   [][]float64 // by row, for AddSlopes
	unit    float64     // the errors' scale, in the units of mean
	results []Prediction
}

type outcomeKind int

const (
	oneOfSeveral outcomeKind = iota // alternatives or levels
	eachPeriod
	censoredNumber
	anyNumber // of a registered family
)

// local is a prediction with its derivatives in the latent mean and the shape.
type local struct {
	value         float64
	dMean, dShape []float64
	simulated     bool
}

// NewPredictor returns a predictor in the scorer's working parameters, which
// must be Set before use. It takes the scorer over.
func (sc *Scorer) NewPredictor() *Predictor {
	m, s := sc.model, &sc.model.spec
	p := &Predictor{Draws: 256, model: m, scorer: sc, event: m.NewEvent(), inputs: m.findInputs()}
	switch {
	case s.Family == "mnp":
		p.outcomes = m.rows
	case s.Family == "panel":
		p.kind, p.outcomes = eachPeriod, m.rows
	case s.Family == "tobit":
		p.kind, p.censored = censoredNumber, newCensoredNormal(m)
		p.outcomes = p.censored.outcomes
	case len(s.Levels) > 0:
		p.outcomes = s.Levels
	case s.Family == "probit":
		p.outcomes = []string{"0", "1"}
	default:
		p.kind, p.outcomes = anyNumber, []string{expectedValue}
	}
	rows, size := len(p.scorer.mean), p.scorer.size
	newLocal := func() local {
		return local{dMean: make([]float64, rows), dShape: make([]float64, size-len(m.terms))}
	}
	p.mean, p.shifted = make([]float64, rows), [2]local{newLocal(), newLocal()}
	for range p.outcomes {
		p.locals = append(p.locals, newLocal())
		p.results = append(p.results, Prediction{Gradient: make([]float64, size)})
	}
	return p
}

// Outcomes names what is predicted: the alternatives, the levels, or a panel's
// periods (the probability of the second level in each). For tobit they are
// "left" and "right" if it has those limits, "uncensored", and "expected".
func (p *Predictor) Outcomes() []string { return slices.Clone(p.outcomes) }

// IsProbability reports whether an outcome's prediction is a probability, and
// not an expected value.
func (p *Predictor) IsProbability(outcome int) bool {
	return p.kind == oneOfSeveral || p.kind == eachPeriod || outcome < len(p.outcomes)-1
}

// Set fixes θ, and reports whether it is valid.
func (p *Predictor) Set(theta []float64) bool {
	p.theta = append(p.theta[:0], theta...)
	if !p.scorer.Set(theta) {
		return false
	}
	k := len(p.model.terms)
	p.unit = p.scorer.family.Natural(make([]float64, len(p.model.names)-k), theta[k:])
	if p.kind == censoredNumber {
		p.censored.set(p.scorer.family, theta[k:])
		p.unit *= p.censored.sigma
	}
	return true
}

func (p *Predictor) load(e *Event) {
	copy(p.event.Values, e.Values)
	p.event.Absent = e.Absent
	p.model.latentMean(p.mean, p.theta, e)
}

// Predict returns a prediction for each of Outcomes, valid until the next
// call. An alternative that is not on offer has probability 0. key names the
// random stream.
func (p *Predictor) Predict(e *Event, key uint64) []Prediction {
	p.load(e)
	if p.kind == anyNumber {
		return p.simulate(16*p.Draws, 16*p.Draws, key)
	}
	for j := range p.locals {
		p.derive(&p.locals[j], j, math.NaN(), rng.Key(key, uint64(j)))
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
	clear(likeliest.dMean)
	clear(likeliest.dShape)
	for j := range p.locals {
		l := &p.locals[j]
		if l == likeliest {
			l.value /= total
			continue
		}
		l.scale(1 / total)
		floats.Sub(likeliest.dMean, l.dMean)
		floats.Sub(likeliest.dShape, l.dShape)
	}
}

// Sample is Predict for averaging over many events: unbiased and quick, but
// noisy where a probability has no cheap formula. Equal keys give an event and
// a changed copy of it the same errors.
func (p *Predictor) Sample(e *Event, key uint64) []Prediction {
	const draws, cheapRows = 16, 4
	_, exact := p.scorer.family.(exactScorer)
	if p.kind == eachPeriod || p.kind == censoredNumber || p.kind == oneOfSeveral && (exact && len(p.mean) <= cheapRows || p.offered(e) < 2) {
		return p.Predict(e, key)
	}
	p.load(e)
	return p.simulate(draws, 2, key)
}

// offered counts the outcomes that e could have.
func (p *Predictor) offered(e *Event) int { return len(p.outcomes) - bits.OnesCount64(e.Absent) }

func (l *local) scale(by float64) {
	l.value *= by
	floats.Scale(by, l.dMean)
	floats.Scale(by, l.dShape)
}

func (p *Predictor) gradient(dst []float64, l *local) {
	k := len(p.model.terms)
	clear(dst[:k])
	p.model.addCoefficientScore(dst, l.dMean, &p.event, p.scorer.differenced)
	copy(dst[k:], l.dShape)
}

func (p *Predictor) stream(key uint64, draws int) *Random {
	r := &p.scorer.random
	r.src, r.draws = rng.New(key), draws
	return r
}

// derive fills l for an outcome at p.mean. The gradient of a probability is the
// probability times its score. known, unless NaN, saves integrating for it.
func (p *Predictor) derive(l *local, outcome int, known float64, key uint64) {
	clear(l.dMean)
	clear(l.dShape)
	l.value, l.simulated = 0, false
	e := p.event
	switch {
	case p.kind == censoredNumber:
		p.censored.derive(l, outcome, p.mean[0])
		return
	case p.kind == eachPeriod && !e.has(outcome):
		l.value = math.NaN()
		return
	case p.kind == eachPeriod:
		e.Absent = ^uint64(0) >> (64 - len(p.mean)) &^ (1 << outcome)
		e.Outcome[outcome] = 1
	case e.Absent != 0 && !e.has(outcome):
		return
	case p.offered(&e) == 1:
		l.value = 1
		return
	default:
		e.Outcome[0] = float64(outcome)
	}
	family := p.scorer.family
	var logProb float64
	var exact bool
	if f, ok := family.(exactScorer); ok {
		logProb, exact = f.exactScore(l.dMean, l.dShape, p.mean, &e)
	}
	if l.simulated = !exact; l.simulated {
		if logProb = math.Log(known); math.IsNaN(known) {
			logProb = family.LogProb(p.mean, &e)
		}
		family.Score(l.dMean, l.dShape, p.mean, &e, p.stream(key, p.Draws))
	}
	if l.value = 1; math.Exp(logProb) > 0 {
		l.scale(math.Exp(logProb))
		return
	}
	l.value = 0
	clear(l.dMean)
	clear(l.dShape)
}

// simulate predicts by drawing outcomes. The gradient of a mean is the
// covariance of the drawn value and its score, and uses the first few draws.
func (p *Predictor) simulate(draws, scored int, key uint64) []Prediction {
	family, e := p.scorer.family, &p.event
	for j := range p.results {
		r := &p.results[j]
		r.Value, r.Noise = 0, 0
		clear(r.Gradient)
	}
	draw := func(i int) (outcome int, y float64) {
		family.Draw(p.mean, e, p.stream(rng.Key(key, uint64(i)), 1))
		if p.kind == anyNumber {
			return 0, e.Outcome[0]
		}
		return int(e.Outcome[0]), 1
	}
	// A number is measured from a separate estimate of its mean, to cut the noise.
	var origin float64
	if p.kind == anyNumber {
		for i := range draws {
			_, y := draw(draws + i)
			origin += y / float64(draws)
		}
	}
	score := &p.shifted[0]
	for j := range p.locals {
		clear(p.locals[j].dMean)
		clear(p.locals[j].dShape)
	}
	for i := range draws {
		j, y := draw(i)
		y -= origin
		p.results[j].Value += y / float64(draws)
		p.results[j].Noise += y * y / float64(draws)
		if i < scored {
			family.Score(score.dMean, score.dShape, p.mean, e, p.stream(rng.Key(^key, uint64(i)), 8))
			floats.AddScaled(p.locals[j].dMean, y/float64(scored), score.dMean)
			floats.AddScaled(p.locals[j].dShape, y/float64(scored), score.dShape)
		}
	}
	for j := range p.results {
		r := &p.results[j]
		if r.Value != 0 {
			p.gradient(r.Gradient, &p.locals[j])
		}
		r.Value, r.Noise = origin+r.Value, max(0, r.Noise-r.Value*r.Value)/float64(draws-1)
	}
	return p.results
}
