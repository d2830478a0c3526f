package forecast

import (
	"iter"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Fixed predicts given events at one estimate.
type Fixed struct {
	// Outcomes names what is predicted, and Events counts the events so far.
	Outcomes []string
	Events   int64
	// Stranded counts, by scenario, the events left with nothing to choose.
	Stranded []int64

	linear    *infer.Linear
	predictor *model.Predictor
	shares    []Total
	scenarios []ScenarioTotals
	changed   model.Event
	last      []model.Prediction

	// Elasticities are sums over every event. Their gradients cost far more, and
	// come from a subsample.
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
		Outcomes: outcomes, Stranded: make([]int64, len(scenarios)), linear: infer.NewLinear(e), predictor: predictor, changed: m.NewEvent(),
		shares: newTotals(len(outcomes), size), last: newPredictions(len(outcomes), size),
		slopes: newPredictions(len(predictor.Inputs())*len(outcomes), 0), firstDraws: firstDraws,
	}
	for _, s := range scenarios {
		f.scenarios = append(f.scenarios, newScenarioTotals(s, len(outcomes), size))
	}
	choices := len(m.Spec().Alternatives)
	if choices > 0 {
		f.firstDraws = int64(firstWork / (choices * choices))
	}
	if choices <= slopesUpTo && len(f.slopes)*size <= maxSlopeNumbers {
		f.sampledSlopes, f.sampledShares = newPredictions(len(f.slopes), size), newTotals(len(outcomes), size)
	}
	return f
}

// Add predicts one event, which has been checked.
func (f *Fixed) Add(ev *model.Event) {
	p, n, theta := f.predictor, f.Events, f.linear.Valid
	f.Events++
	key := rng.Key(predictionStream, uint64(n))
	draws := int(max(fewestDraws, f.firstDraws/(n+1)))
	p.Draws = draws
	copyPredictions(f.last, p.Predict(ev, key))
	addTotals(f.shares, f.last, 1, theta)
	p.AddSlopes(f.slopes, 1, key)
	if weight := thin(key, n, denseSlopes, math.MaxInt64); weight > 0 && f.sampledSlopes != nil {
		p.Draws = int(max(fewestSlopeDraws, f.firstDraws/(slopeShare*(n+1))))
		p.AddSlopes(f.sampledSlopes, weight, ^key)
		addTotals(f.sampledShares, f.last, weight, theta)
	}
	// With the same key and draws, a change is not lost in the noise.
	p.Draws = draws
	for i := range f.scenarios {
		s := &f.scenarios[i]
		s.apply(&f.changed, ev)
		if f.changed.Absent != 0 && bits.OnesCount64(f.changed.Absent) == len(f.Outcomes) {
			f.Stranded[i]++
		}
		s.add(f.last, p.Predict(&f.changed, key), 1, theta)
	}
}

// each gives every outcome's prediction its interval.
func (f *Fixed) each(prediction func(outcome int) model.Prediction) []infer.Value {
	values := make([]infer.Value, len(f.Outcomes))
	for j, name := range f.Outcomes {
		values[j] = f.linear.Of(name, prediction(j), f.predictor.IsProbability(j))
	}
	return values
}

// Last returns the predictions for the event last added.
func (f *Fixed) Last() []infer.Value {
	return f.each(func(j int) model.Prediction { return f.last[j] })
}

// Shares returns the average predictions.
func (f *Fixed) Shares() []infer.Value {
	return f.each(func(j int) model.Prediction { return f.shares[j].mean() })
}

// Scenarios returns the average predictions under each scenario.
func (f *Fixed) Scenarios() (all []Scenario) {
	for i := range f.scenarios {
		all = append(all, f.scenarios[i].report(f.linear, f.predictor, (*Total).mean))
	}
	return all
}

// Elasticities yields each input x with, for each outcome, Σ ∂P/∂log x over ΣP.
func (f *Fixed) Elasticities() iter.Seq2[string, []infer.Value] {
	return func(yield func(string, []infer.Value) bool) {
		for i, input := range f.predictor.Inputs() {
			values := make([]infer.Value, len(f.Outcomes))
			for j, name := range f.Outcomes {
				values[j] = f.linear.Of(name, f.elasticity(i*len(f.Outcomes)+j, j), false)
			}
			if !yield(input, values) {
				return
			}
		}
	}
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
