package model

import "github.com/sauss-stream/sauss-stream/internal/family"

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

	inner   *family.Predictor
	results []Prediction
	sums    []family.Prediction
}

// NewPredictor returns a predictor in the scorer's working parameters, which
// must be Set before use. It takes the scorer over.
func (s *Scorer) NewPredictor() *Predictor {
	const draws = 256
	return &Predictor{Draws: draws, inner: family.NewPredictor(s.design, s.family, s.model.inputs(), family.Event(s.model.NewEvent()), s.model.spec.Outside)}
}

// Outcomes names what is predicted: the alternatives, the levels, or a panel's
// periods (the probability of the second level in each). For tobit they are
// "left" and "right" if it has those limits, "uncensored", and "expected". A
// ranking's are the alternatives, as first choices. Those of unlabelled offers
// are the outside option if there is one, the positions "1" to "10", and "11+".
func (p *Predictor) Outcomes() []string { return p.inner.Outcomes() }

// IsProbability reports whether an outcome's prediction is a probability, and
// not an expected value.
func (p *Predictor) IsProbability(outcome int) bool { return p.inner.IsProbability(outcome) }

// Set fixes θ, and reports whether it is valid.
func (p *Predictor) Set(theta []float64) bool { return p.inner.Set(theta) }

// Predict returns a prediction for each of Outcomes, valid until the next
// call. An alternative that is not on offer has probability 0. key names the
// random stream.
func (p *Predictor) Predict(e *Event, key uint64) []Prediction {
	p.inner.Draws = p.Draws
	p.results = appendPredictions(p.results[:0], p.inner.Predict(e.inner(), key))
	return p.results
}

// Sample is Predict for averaging over many events: unbiased and quick, but
// noisy where a probability has no cheap formula. Equal keys give an event and
// a changed copy of it the same errors.
func (p *Predictor) Sample(e *Event, key uint64) []Prediction {
	p.inner.Draws = p.Draws
	p.results = appendPredictions(p.results[:0], p.inner.Sample(e.inner(), key))
	return p.results
}

// Offers returns a prediction for each of an event's unlabelled offers, after the
// outside option if there is one. It is valid until the next call.
func (p *Predictor) Offers(e *Event) []Prediction {
	return appendPredictions([]Prediction{}, p.inner.Offers(e.inner()))
}

// Utilities returns the latent mean of each of an event's rows, on the scale of
// the reported coefficients. It is NaN for a row that is absent.
func (p *Predictor) Utilities(e *Event) []Prediction {
	return appendPredictions([]Prediction{}, p.inner.Utilities(e.inner()))
}

// Inputs names the numbers that AddSlopes varies: each numeric variable or field
// that one is computed from, and in a choice model each alternative's value of
// it, as in "cost:rail". It is empty for a registered family without levels.
func (p *Predictor) Inputs() []string { return p.inner.Inputs() }

// Applies reports whether an input suits the events given to AddSlopes so far. A
// field that only expressions read is listed both as a whole and by alternative,
// until the events show whether it varies by alternative.
func (p *Predictor) Applies(input int) bool { return p.inner.Applies(input) }

// AddSlopes adds to sums[i·len(Outcomes)+j] the derivative of outcome j's
// prediction in the log of input i, times weight, for the event last given to
// Predict. It adds the derivative's gradient too where sums have a Gradient,
// which costs two more scores for each pair of alternatives. If sums is twice as
// long as that needs, its second half gets the derivatives in the inputs themselves.
func (p *Predictor) AddSlopes(sums []Prediction, weight float64, key uint64) {
	p.inner.Draws, p.sums = p.Draws, appendPredictions(p.sums[:0], sums)
	p.inner.AddSlopes(p.sums, weight, key)
	for i, sum := range p.sums {
		sums[i] = Prediction(sum)
	}
}

// appendPredictions appends predictions of the other type, which share their gradients.
func appendPredictions[To, From Prediction | family.Prediction](dst []To, src []From) []To {
	for _, r := range src {
		dst = append(dst, To(r))
	}
	return dst
}
