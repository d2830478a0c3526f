package recursion

import (
	"time"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Report is a whole snapshot of the estimates. A number that does not exist
// yet is nil; none is ever NaN or infinite. docs/report.md describes each field.
type Report struct {
	Schema int    `json:"schema"`
	Name   string `json:"name"`
	Family string `json:"family"`
	// Covariance is the structure in use, if the family has a choice of them.
	Covariance string `json:"covariance,omitempty"`
	// Likelihood is given if the model has random coefficients.
	Likelihood Likelihood `json:"likelihood,omitempty"`
	// Time is left zero by the estimator, which reads no clock.
	Time     time.Time `json:"time"`
	Status   Status    `json:"status"`
	Events   int64     `json:"events"`
	Rejected int64     `json:"rejected"`
	// RejectedBy splits Rejected by reason.
	RejectedBy map[model.Reason]int64 `json:"rejected_by,omitempty"`
	// Skipped counts the events that `keep` or `offered` left out.
	Skipped int64   `json:"skipped"`
	Method  Method  `json:"method"`
	Level   float64 `json:"level"`
	// Interval is "random-scaling" or "plug-in".
	Interval   string      `json:"interval"`
	Parameters []Parameter `json:"parameters"`
	// Derived holds the model file's expressions.
	Derived []Parameter `json:"derived"`
	// Correlations holds the errors' correlations, named as in "corr:bus:rail".
	Correlations []Parameter `json:"correlations,omitempty"`
	Tests        []Test      `json:"tests"`
	Scenarios    []Scenario  `json:"scenarios,omitempty"`
	Warnings     []Warning   `json:"warnings"`
	Diagnostics  Diagnostics `json:"diagnostics"`
	// Offsets is the next offset to read, by partition. The service fills it.
	Offsets map[string]int64 `json:"offsets"`

	// Window is given if the model has one. Status and the estimates, tests and scenarios above then describe it.
	Window *Window `json:"window,omitempty"`
	// Change holds each parameter and derived quantity less its value in the
	// window before. It is given when both windows can be trusted.
	Change []Parameter `json:"change,omitempty"`
	// Overall describes the whole stream, beside the latest window.
	Overall *Overall `json:"overall,omitempty"`

	// LogLik, AIC and BIC are given when all the events were fitted together.
	LogLik *float64 `json:"loglik,omitempty"`
	AIC    *float64 `json:"aic,omitempty"`
	BIC    *float64 `json:"bic,omitempty"`
}

// Window is the stretch of events that a report describes.
type Window struct {
	// A timed window has the events dated from From up to, but not at, To. For one
	// by count they are its earliest and latest times, and nil if there are none.
	From *time.Time `json:"from"`
	To   *time.Time `json:"to"`
	// FirstEvent is the number of a window's first event, from 1, if it is by count.
	FirstEvent int64 `json:"first_event,omitempty"`
	Events     int64 `json:"events"`
}

// Overall is what a report would say without a window.
type Overall struct {
	Status     Status      `json:"status"`
	Parameters []Parameter `json:"parameters"`
	Derived    []Parameter `json:"derived"`
	Warnings   []Warning   `json:"warnings"`
}

// Status says whether a report's intervals can be used.
type Status string

// The statuses of a report.
const (
	WarmingUp  Status = "warming_up" // provisional: the pilot is still filling
	OK         Status = "ok"
	Unreliable Status = "unreliable" // a warning says why
)

// Likelihood says which one random coefficients were estimated from.
type Likelihood string

// The likelihoods.
const (
	PerEvent Likelihood = "per_event" // each event's own, as if its tastes were drawn afresh
	Joint    Likelihood = "joint"     // that of all of each person's choices, who keeps their tastes
)

// Parameter is an estimated quantity and its uncertainty.
type Parameter struct {
	Name     string   `json:"name"`
	Estimate *float64 `json:"estimate"`
	Lower    *float64 `json:"lower"`
	Upper    *float64 `json:"upper"`
	// SE is the sandwich standard error, the algorithm's own noise included. On a
	// stream it also allows for returning persons and for common shocks.
	SE *float64 `json:"se"`
	// AnytimeLower and AnytimeUpper hold at all of a stream's reports at once.
	AnytimeLower *float64 `json:"anytime_lower"`
	AnytimeUpper *float64 `json:"anytime_upper"`

	// SECluster is clustered by person alone. The rest are given by a fit, where
	// SE² = SESampling² + SEAlgorithm².
	SEModel     *float64 `json:"se_model,omitempty"`
	SECluster   *float64 `json:"se_cluster,omitempty"`
	SESampling  *float64 `json:"se_sampling,omitempty"`
	SEAlgorithm *float64 `json:"se_algorithm,omitempty"`
	// SEWithin is the part of SEAlgorithm from simulating each event's score,
	// and SEBetween the part from resampling the events. Their squares add up.
	SEWithin  *float64 `json:"se_within,omitempty"`
	SEBetween *float64 `json:"se_between,omitempty"`
}

// Test is a joint Wald test.
type Test struct {
	Name         string   `json:"name"`
	Restrictions int      `json:"restrictions"`
	Statistic    *float64 `json:"statistic"`
	PValue       *float64 `json:"p_value"`
}

// Scenario is the predicted effect of changing some variables.
type Scenario struct {
	Name string `json:"name"`
	// Shares holds each outcome's share under the scenario, and Changes its
	// difference from the share without it.
	Shares  []Parameter `json:"shares"`
	Changes []Parameter `json:"changes"`
}

// Warning says what was seen, and what to do.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Diagnostics describes the samplers' and the estimator's work.
type Diagnostics struct {
	ProposalsPerAccept *float64 `json:"proposals_per_accept"`
	// PartialCap and NoAccept count the scores that reached the cap on
	// proposals with too few accepted draws, and with none.
	PartialCap int64 `json:"partial_cap"`
	NoAccept   int64 `json:"no_accept"`
	// Tilted counts the scores that needed the sampler for improbable outcomes.
	Tilted int64 `json:"tilted"`
	// Draws is the number of accepted draws now wanted for each score.
	Draws int `json:"draws"`
	// Kernel is the vector code in use: avx512, avx2 or go.
	Kernel string `json:"kernel"`
	// Pilot is the number of events after which the recursion starts.
	Pilot int `json:"pilot,omitempty"`
	// Held counts the events whose values are held now.
	Held int `json:"held"`
	// Passes is the number of times that a fit scored each event.
	Passes int `json:"passes,omitempty"`
	// Shards is the number of recursions merged, when more than one.
	Shards int `json:"shards,omitempty"`
}

// number returns x, or nil if it is not finite.
func number(x float64) *float64 {
	if !sym.Finite(x) {
		return nil
	}
	return new(x)
}

func parametersOf(values []infer.Value) []Parameter {
	all := make([]Parameter, len(values))
	for i, v := range values {
		all[i] = Parameter{
			Name: v.Name, Estimate: number(v.Estimate), Lower: number(v.Lower), Upper: number(v.Upper), SE: number(v.SE),
			AnytimeLower: number(v.AnytimeLower), AnytimeUpper: number(v.AnytimeUpper),
			SEModel: number(v.SEModel), SECluster: number(v.SECluster), SESampling: number(v.SESampling),
			SEAlgorithm: number(v.SEAlgorithm), SEWithin: number(v.SEWithin), SEBetween: number(v.SEBetween),
		}
	}
	return all
}

func scenariosOf(found []forecast.Scenario) (all []Scenario) {
	for _, s := range found {
		all = append(all, Scenario{s.Name, parametersOf(s.Shares), parametersOf(s.Changes)})
	}
	return all
}
