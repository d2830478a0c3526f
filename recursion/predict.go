package recursion

import (
	"errors"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/family"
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
	// Events counts the events predicted. The caller fills Rejected and Skipped.
	Events   int64   `json:"events"`
	Rejected int64   `json:"rejected"`
	Skipped  int64   `json:"skipped"`
	Level    float64 `json:"level"`
	Interval string  `json:"interval"`
	// Shares holds each outcome's average probability, or average expected value.
	// Averages are weighted if the model has `weight`.
	Shares       []Parameter  `json:"shares"`
	Elasticities []Elasticity `json:"elasticities"`
	// MarginalEffects holds the average change in each share for a unit of each variable.
	MarginalEffects []Elasticity `json:"marginal_effects"`
	Scenarios       []Scenario   `json:"scenarios"`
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

// Predictor applies an estimate to events, whose outcomes it does not read. Its
// memory does not grow with them. It is not safe for concurrent use.
type Predictor struct {
	model *model.Model
	guard outlier.Guard
	sums  *forecast.Fixed
	// estimate has the fields that do not depend on the events.
	estimate Prediction
	outcome  []float64 // for check
	// far counts the events far outside the estimate's data, and farIndex is the last one's value at fault.
	far      int64
	farIndex int

	// For Tastes: the structure that the estimate has, its θ, and a scorer once one is needed.
	fitted *model.Model
	theta  []float64
	joint  *family.Joint
}

// Predictor returns a predictor at the estimate that Final reports. It also
// predicts the model's scenarios and then the ones given.
func (e *Estimator) Predictor(scenarios ...model.Scenario) (*Predictor, error) {
	m, v := e.Model(), e.view(closing)
	r, est := v.report(), v.estimate()
	if est == nil {
		return nil, errors.New("there is no estimate yet; give the estimator more events first")
	}
	return &Predictor{
		model: m, guard: v.guard.Clone(), sums: forecast.NewFixed(m, est, slices.Concat(m.Scenarios(), scenarios)), outcome: m.NewEvent().Outcome,
		fitted: v.setup.Model, theta: est.Valid,
		estimate: Prediction{
			Schema: 1, Name: r.Name, Family: r.Family, Status: r.Status, EstimatedFrom: r.Events,
			Level: r.Level, Interval: r.Interval, Warnings: r.Warnings,
		},
	}, nil
}

// Outcomes names what is predicted, as [model.Predictor.Outcomes] does.
func (p *Predictor) Outcomes() []string { return slices.Clone(p.sums.Outcomes) }

// Add predicts one event. The only error is a [*model.Rejection].
func (p *Predictor) Add(ev *model.Event) error {
	if err := p.check(ev); err != nil {
		return err
	}
	p.sums.Add(ev)
	return nil
}

// check is the estimator's, on a copy of ev that is given a possible outcome.
func (p *Predictor) check(ev *model.Event) error {
	e := model.Event{Values: ev.Values, Outcome: p.outcome, Absent: ev.Absent}
	family.Of(p.model).GivePossible((*family.Event)(&e))
	if err := p.model.Check(&e); err != nil {
		return err
	}
	e.Outcome[0] = 0 // which is no outlier
	switch worst, _ := p.guard.Judge(&e); worst.Verdict {
	case outlier.Absurd:
		return p.guard.Rejection(p.model, &e, worst)
	case outlier.Suspect:
		p.far++
		p.farIndex = worst.Index
	case outlier.Ordinary:
	}
	return nil
}

// Last returns the predictions for the event last added, one for each of
// Outcomes or, if its offers are unlabelled, for each offer by its position.
func (p *Predictor) Last() []Parameter { return parametersOf(p.sums.Last()) }

// Utilities returns the systematic utility of each alternative of the event last
// added, or the latent index of a family that has none.
func (p *Predictor) Utilities() []Parameter { return parametersOf(p.sums.Utilities()) }

// Summary returns the shares, elasticities and scenarios of the events so far.
func (p *Predictor) Summary() *Prediction {
	out := p.estimate
	out.Events, out.Shares = p.sums.Events, parametersOf(p.sums.Shares())
	out.Elasticities, out.Scenarios = []Elasticity{}, append([]Scenario{}, scenariosOf(p.sums.Scenarios())...)
	for variable, shares := range p.sums.Elasticities() {
		out.Elasticities = append(out.Elasticities, Elasticity{variable, parametersOf(shares)})
	}
	out.MarginalEffects = []Elasticity{}
	for variable, shares := range p.sums.MarginalEffects() {
		out.MarginalEffects = append(out.MarginalEffects, Elasticity{variable, parametersOf(shares)})
	}
	f := alerts{warnings: append([]Warning{}, out.Warnings...)}
	if p.far > 0 {
		f.note(CodeExtrapolation, "%d of the events have a value, such as that of %q, far beyond any that the estimate came from. Check its units.", p.far, p.model.ValueName(p.farIndex))
	}
	for i, n := range p.sums.Stranded {
		if n > 0 {
			f.note(CodeEmptyChoiceSet, "%q leaves %d of the events with nothing to choose, so its shares add up to less than 1. An outside option would give them a choice.", out.Scenarios[i].Name, n)
		}
	}
	for i, n := range p.sums.Undefined {
		if n > 0 {
			f.note(CodeExtrapolation, "%q makes an expression undefined for %d of the events, as the log of 0 is, so it has no shares. Use a smaller change.", out.Scenarios[i].Name, n)
		}
	}
	out.Warnings = f.warnings
	return &out
}
