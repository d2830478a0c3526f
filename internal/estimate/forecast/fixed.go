package forecast

import (
	"iter"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Fixed predicts given events at one estimate.
type Fixed struct {
	// Outcomes names what is predicted, and Events counts the events so far.
	Outcomes []string
	Events   int64
	// Stranded counts, by scenario, the events left with nothing to choose, and
	// Undefined those for which an expression then has no value.
	Stranded, Undefined []int64

	model  *model.Model
	design *family.Design
	event  model.Event // the last
	// shown is the number of outcomes to report: of unlabelled offers, the positions that some event had.
	shown     int
	linear    *infer.Linear
	predictor *model.Predictor
	shares    []Total
	scenarios []ScenarioTotals
	changed   model.Event
	last      []model.Prediction

	// Elasticities are sums over every event. Their gradients cost far more, and
	// come from a subsample. The second half of each list is for the marginal effects.
	slopes, sampledSlopes []model.Prediction
	sampledShares         []Total
	firstDraws            int64
}

// NewFixed returns a predictor of m's events at e, whose Scorer it takes over.
func NewFixed(m *model.Model, e *infer.Estimate, scenarios []model.Scenario) *Fixed {
	predictor := e.Scorer.NewPredictor()
	predictor.Set(e.Valid)
	outcomes, size := predictor.Outcomes(), len(e.Valid)
	f := &Fixed{
		Outcomes: outcomes, Stranded: make([]int64, len(scenarios)), Undefined: make([]int64, len(scenarios)),
		model: m, design: family.Of(m).Design, shown: len(outcomes), linear: infer.NewLinear(e), predictor: predictor, changed: m.NewEvent(),
		shares: newTotals(len(outcomes), size), last: newPredictions(len(outcomes), size),
		slopes: newPredictions(2*len(predictor.Inputs())*len(outcomes), 0), firstDraws: firstDraws,
	}
	for _, s := range scenarios {
		f.scenarios = append(f.scenarios, newScenarioTotals(s, len(outcomes), size))
	}
	choices := len(m.Spec().Alternatives)
	if f.Unlabelled() {
		f.shown = 0
	} else if choices > 0 {
		f.firstDraws = int64(firstWork / (choices * choices))
	}
	if choices <= slopesUpTo && len(f.slopes)/2*size <= maxSlopeNumbers {
		f.sampledSlopes, f.sampledShares = newPredictions(len(f.slopes), size), newTotals(len(outcomes), size)
	}
	return f
}

// Add predicts one event, which has been checked.
func (f *Fixed) Add(ev *model.Event) {
	p, n, theta := f.predictor, f.Events, f.linear.Valid
	f.Events++
	f.event.Values, f.event.Absent = append(f.event.Values[:0], ev.Values...), ev.Absent
	f.shown = min(max(f.shown, f.design.RowsOf((*family.Event)(ev))), len(f.Outcomes))
	w := f.model.Weight(ev)
	key := rng.Key(predictionStream, uint64(n))
	draws := int(max(fewestDraws, f.firstDraws/(n+1)))
	p.Draws = draws
	copyPredictions(f.last, p.Predict(ev, key))
	addTotals(f.shares, f.last, w, theta)
	p.AddSlopes(f.slopes, w, key)
	if weight := w * thin(key, n, denseSlopes, math.MaxInt64); weight > 0 && f.sampledSlopes != nil {
		p.Draws = int(max(fewestSlopeDraws, f.firstDraws/(slopeShare*(n+1))))
		p.AddSlopes(f.sampledSlopes, weight, ^key)
		addTotals(f.sampledShares, f.last, weight, theta)
	}
	// With the same key and draws, a change is not lost in the noise.
	p.Draws = draws
	for i := range f.scenarios {
		s := &f.scenarios[i]
		s.apply(&f.changed, ev)
		after := p.Predict(&f.changed, key)
		switch {
		case !slices.ContainsFunc(after, func(r model.Prediction) bool { return !math.IsNaN(r.Value) }):
			f.Undefined[i]++
		case f.design.Differenced && !slices.ContainsFunc(after, func(r model.Prediction) bool { return r.Value > 0 }):
			f.Stranded[i]++
		}
		s.add(f.last, after, w, theta)
	}
}

// Unlabelled reports whether the events' offers are, so that Last has an entry for each.
func (f *Fixed) Unlabelled() bool { return f.design.Unlabelled() }

// Index names the one latent mean of a family without alternatives or periods.
const Index = "index"

// byRow gives the predictions for the last event's rows their names and intervals.
func (f *Fixed) byRow(predictions []model.Prediction, probabilities bool) []infer.Value {
	values, names := make([]infer.Value, len(predictions)), f.model.Rows()
	for r, prediction := range predictions {
		name := Index
		switch plan := family.Of(f.model).Formulas; {
		case len(names) > 0:
			name = names[r]
		case f.Unlabelled() && r == plan.Outside:
			name = f.Outcomes[r]
		case f.Unlabelled():
			name = strconv.Itoa(plan.Position(r))
		}
		values[r] = f.linear.Of(name, prediction, probabilities)
	}
	return values
}

// Utilities returns the latent means of the event last added.
func (f *Fixed) Utilities() []infer.Value { return f.byRow(f.predictor.Utilities(&f.event), false) }

// each gives every outcome's prediction its interval.
func (f *Fixed) each(prediction func(outcome int) model.Prediction) []infer.Value {
	values := make([]infer.Value, f.shown)
	for j, name := range f.Outcomes[:f.shown] {
		values[j] = f.linear.Of(name, prediction(j), f.predictor.IsProbability(j))
	}
	return values
}

// Last returns the predictions for the event last added.
func (f *Fixed) Last() []infer.Value {
	if f.Unlabelled() {
		return f.byRow(f.predictor.Offers(&f.event), true)
	}
	return f.each(func(j int) model.Prediction { return f.last[j] })
}

// Shares returns the average predictions.
func (f *Fixed) Shares() []infer.Value {
	return f.each(func(j int) model.Prediction { return f.shares[j].mean() })
}

// Scenarios returns the average predictions under each scenario.
func (f *Fixed) Scenarios() (all []Scenario) {
	for i := range f.scenarios {
		s := f.scenarios[i].report(f.linear, f.predictor, (*Total).mean)
		all = append(all, Scenario{s.Name, s.Shares[:f.shown], s.Changes[:f.shown]})
	}
	return all
}

// Elasticities yields each input x with, for each outcome, Σ ∂P/∂log x over ΣP.
func (f *Fixed) Elasticities() iter.Seq2[string, []infer.Value] { return f.byInput(f.elasticity) }

// MarginalEffects yields each input x with, for each outcome, the mean of ∂P/∂x.
func (f *Fixed) MarginalEffects() iter.Seq2[string, []infer.Value] {
	return f.byInput(f.marginalEffect)
}

func (f *Fixed) byInput(effect func(at, outcome int) model.Prediction) iter.Seq2[string, []infer.Value] {
	return func(yield func(string, []infer.Value) bool) {
		for i, input := range f.predictor.Inputs() {
			values := make([]infer.Value, f.shown)
			for j, name := range f.Outcomes[:f.shown] {
				values[j] = f.linear.Of(name, effect(i*len(f.Outcomes)+j, j), false)
			}
			if f.predictor.Applies(i) && !yield(input, values) {
				return
			}
		}
	}
}

func (f *Fixed) marginalEffect(at, outcome int) model.Prediction {
	at += len(f.slopes) / 2
	value := model.Prediction{Value: f.slopes[at].Value / f.shares[outcome].Weight}
	if f.sampledSlopes != nil && f.sampledShares[outcome].Weight > 0 {
		gradient := f.sampledSlopes[at].Gradient
		value.Gradient = floats.ScaleTo(make([]float64, len(gradient)), 1/f.sampledShares[outcome].Weight, gradient)
	}
	return value
}

func (f *Fixed) elasticity(at, outcome int) model.Prediction {
	value := model.Prediction{Value: f.slopes[at].Value / f.shares[outcome].Sum}
	if f.sampledSlopes != nil {
		if slope, share := f.sampledSlopes[at], &f.sampledShares[outcome]; share.Sum != 0 {
			value.Gradient = floats.AddScaledTo(make([]float64, len(slope.Gradient)), slope.Gradient, -slope.Value/share.Sum, share.Gradient)
			floats.Scale(1/share.Sum, value.Gradient)
		}
	}
	return value
}
