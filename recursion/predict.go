package recursion

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Prediction sums up the predictions for a set of events. Its intervals hold
// those events fixed, and show the uncertainty of the parameters.
type Prediction struct {
	Schema int    `json:"schema"`
	Name   string `json:"name"`
	Family string `json:"family"`
	// Status is the estimate's, and EstimatedFrom counts the events behind it.
	Status        Status `json:"status"`
	EstimatedFrom int64  `json:"estimated_from"`
	// Events counts the events predicted. The caller fills Rejected.
	Events   int64   `json:"events"`
	Rejected int64   `json:"rejected"`
	Level    float64 `json:"level"`
	Interval string  `json:"interval"`
	// Shares holds each outcome's average probability, or average expected value.
	Shares       []Parameter  `json:"shares"`
	Elasticities []Elasticity `json:"elasticities"`
	Scenarios    []Scenario   `json:"scenarios"`
	// Warnings holds the estimate's, then the prediction's own.
	Warnings []Warning `json:"warnings"`
}

// Elasticity holds the percentage change in each share when a variable rises
// by one percent in every event.
type Elasticity struct {
	// Variable is as in "income", or "cost:rail" for one alternative's value.
	Variable string      `json:"variable"`
	Shares   []Parameter `json:"shares"`
}

const denseSlopes = 10_000

// Predictor applies an estimate to events, whose outcomes it does not read. Its
// memory does not grow with them. It is not safe for concurrent use.
type Predictor struct {
	model     *model.Model
	intervals *intervals
	guard     guard
	core      *model.Predictor
	outcomes  []string
	summary   Prediction

	shares    []total
	scenarios []scenarioTotals
	stranded  []int64 // by scenario, the events left with nothing to choose
	changed   model.Event
	last      []model.Prediction
	// far counts the events far outside the estimate's data, and farIndex is the last one's value at fault.
	far      int64
	farIndex int

	// Elasticities are sums over every event. Their gradients cost far more, and
	// come from a subsample that starts to thin after denseSlopes events.
	slopes, sampledSlopes []model.Prediction
	sampledShares         []total
	// firstDraws is the draws for the first event's simulated gradients. Their
	// noise averages out, so later events need fewer.
	firstDraws int64
}

// Predictor returns a predictor at the estimate that Final reports. It also
// predicts the model's scenarios and then the ones given.
func (e *Estimator) Predictor(scenarios ...model.Scenario) (*Predictor, error) {
	v := e.settled(true)
	report, estimate := v.report(), v.estimate()
	if estimate == nil {
		return nil, errors.New("there is no estimate yet; give the estimator more events first")
	}
	core := estimate.scorer.NewPredictor()
	core.Set(estimate.theta)
	outcomes, size := core.Outcomes(), len(estimate.theta)
	p := &Predictor{
		model: e.model, intervals: newIntervals(estimate), guard: v.Guard.clone(), core: core, outcomes: outcomes, changed: e.model.NewEvent(),
		shares: newTotals(len(outcomes), size), last: newPredictions(len(outcomes), size),
		slopes: newPredictions(len(core.Inputs())*len(outcomes), 0),
		summary: Prediction{
			Schema: 1, Name: report.Name, Family: report.Family, Status: report.Status, EstimatedFrom: report.Events,
			Level: report.Level, Interval: report.Interval, Warnings: report.Warnings,
		},
	}
	for _, s := range slices.Concat(e.model.Scenarios(), scenarios) {
		p.scenarios = append(p.scenarios, newScenarioTotals(s, len(outcomes), size))
	}
	p.stranded = make([]int64, len(p.scenarios))

	const slopesUpTo, maxNumbers = 16, 1 << 22
	choices := len(e.model.Spec().Alternatives)
	if p.firstDraws = 4096; choices > 0 {
		p.firstDraws = int64((1 << 20) / (choices * choices))
	}
	if choices <= slopesUpTo && len(p.slopes)*size <= maxNumbers {
		p.sampledSlopes, p.sampledShares = newPredictions(len(p.slopes), size), newTotals(len(outcomes), size)
	}
	return p, nil
}

// Outcomes names what is predicted, as [model.Predictor.Outcomes] does.
func (p *Predictor) Outcomes() []string { return slices.Clone(p.outcomes) }

// Add predicts one event. The only error is a [*model.Rejection].
func (p *Predictor) Add(ev *model.Event) error {
	if err := p.check(ev); err != nil {
		return err
	}
	n, theta := p.summary.Events, p.intervals.theta
	p.summary.Events++
	key := rng.Key(predictionStream, uint64(n))
	draws := int(max(256, p.firstDraws/(n+1)))
	p.core.Draws = draws
	copyPredictions(p.last, p.core.Predict(ev, key))
	addTotals(p.shares, p.last, 1, theta)
	p.core.AddSlopes(p.slopes, 1, key)
	if weight := thin(key, n, denseSlopes, math.MaxInt64); weight > 0 && p.sampledSlopes != nil {
		p.core.Draws = int(max(32, p.firstDraws/(4*n+4)))
		p.core.AddSlopes(p.sampledSlopes, weight, ^key)
		addTotals(p.sampledShares, p.last, weight, theta)
	}
	// With the same key and draws, a change is not lost in the noise.
	p.core.Draws = draws
	for i := range p.scenarios {
		s := &p.scenarios[i]
		s.apply(&p.changed, ev)
		if p.changed.Absent != 0 && bits.OnesCount64(p.changed.Absent) == len(p.outcomes) {
			p.stranded[i]++
		}
		s.add(p.last, p.core.Predict(&p.changed, key), 1, theta)
	}
	return nil
}

// check is the estimator's, on a copy of ev that is given a possible outcome.
func (p *Predictor) check(ev *model.Event) error {
	e, spec := model.Event{Values: ev.Values, Outcome: p.changed.Outcome, Absent: ev.Absent}, p.model.Spec()
	clear(e.Outcome)
	switch {
	case spec.Alternatives != nil:
		e.Outcome[0] = float64(bits.TrailingZeros64(^e.Absent) % len(p.outcomes))
	case spec.Left != nil:
		e.Outcome[0] = *spec.Left
	case spec.Right != nil:
		e.Outcome[0] = *spec.Right
	}
	if err := p.model.Check(&e); err != nil {
		return err
	}
	clear(e.Outcome)
	switch worst, _ := p.guard.judge(&e); worst.verdict {
	case absurd:
		return p.guard.rejection(p.model, &e, worst)
	case suspect:
		p.far++
		p.farIndex = worst.index
	}
	return nil
}

// Last returns the predictions for the event last added, one for each of Outcomes.
func (p *Predictor) Last() []Parameter {
	out := make([]Parameter, len(p.last))
	for j, r := range p.last {
		out[j] = p.intervals.of(p.outcomes[j], r, p.core.IsProbability(j))
	}
	return out
}

// Summary returns the shares, elasticities and scenarios of the events so far.
func (p *Predictor) Summary() *Prediction {
	out := p.summary
	out.Warnings = append([]Warning{}, out.Warnings...)
	out.Elasticities, out.Scenarios = []Elasticity{}, []Scenario{}
	for j, name := range p.outcomes {
		out.Shares = append(out.Shares, p.intervals.of(name, p.shares[j].mean(), p.core.IsProbability(j)))
	}
	for i, input := range p.core.Inputs() {
		e := Elasticity{Variable: input}
		for j := range p.outcomes {
			e.Shares = append(e.Shares, p.elasticity(i, j))
		}
		out.Elasticities = append(out.Elasticities, e)
	}
	if p.far > 0 {
		out.Warnings = append(out.Warnings, Warning{"extrapolation", fmt.Sprintf(
			"%d of the events have a value, such as that of %q, far beyond any that the estimate came from. Check its units.", p.far, p.model.ValueName(p.farIndex))})
	}
	for i := range p.scenarios {
		s := &p.scenarios[i]
		out.Scenarios = append(out.Scenarios, s.report(p.intervals, p.core, (*total).mean))
		if n := p.stranded[i]; n > 0 {
			out.Warnings = append(out.Warnings, Warning{"empty_choice_set", fmt.Sprintf(
				"%q leaves %d of the events with nothing to choose, so its shares add up to less than 1. An outside option would give them a choice.", s.scenario.Name, n)})
		}
	}
	return &out
}

// elasticity is Σ ∂P/∂log x over ΣP.
func (p *Predictor) elasticity(input, outcome int) Parameter {
	name, at := p.outcomes[outcome], input*len(p.outcomes)+outcome
	value := model.Prediction{Value: p.slopes[at].Value / p.shares[outcome].Sum}
	if p.sampledSlopes != nil {
		if slope, share := p.sampledSlopes[at], &p.sampledShares[outcome]; share.Sum != 0 {
			value.Gradient = floats.AddScaledTo(make([]float64, len(slope.Gradient)), slope.Gradient, -slope.Value/share.Sum, share.Gradient)
			floats.Scale(1/share.Sum, value.Gradient)
		}
	}
	return p.intervals.of(name, value, false)
}
