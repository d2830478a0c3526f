package recursion

import (
	"cmp"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/paper"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Report returns the current estimates. It never changes later results. During
// a pilot it makes a provisional fit, which takes far longer than usual.
func (e *Estimator) Report() *Report { return e.view(provisional).report() }

// Final is Report for a stream that has ended: if the pilot is not yet full,
// the events so far get a proper fit. More events may still be added. A held
// event that proves absurd is withdrawn for good, and nothing else changes.
func (e *Estimator) Final() *Report { return e.view(closing).report() }

// estimate returns nil if there is none yet.
func (v view) estimate() *infer.Estimate {
	if v.whole == nil {
		return nil
	}
	o := infer.Options{Level: v.options.Level, AnytimeScale: float64(v.setup.usualPilot)}
	if n := v.whole.Events; v.span != nil {
		o.AnytimeScale, o.Earlier = n/window.Steps, max(0, math.Floor(float64(v.events)/n)-1)
	} else if v.fit != nil {
		o.Fit = &v.fit.Fit
	}
	return infer.New(v.setup.Problem, v.whole, o)
}

func (v view) report() *Report {
	spec := v.Model().Spec()
	r := &Report{
		Schema: 1, Name: spec.Name, Family: spec.Family, Covariance: v.covariance(), Method: v.method, Level: v.options.Level,
		Skipped: v.Skipped(), Interval: "random-scaling", Offsets: map[string]int64{}, Diagnostics: v.diagnostics(),
	}
	if r.Events, r.Rejected = v.Counts(); r.Rejected > 0 {
		r.RejectedBy = v.rejectedBy()
	}
	if v.joint() {
		r.Likelihood = Joint
	} else if len(spec.Random) > 0 {
		r.Likelihood = PerEvent
	}
	est := v.estimate()
	r.Parameters, r.Derived, r.Correlations = v.parameters(est)
	r.Tests, r.Scenarios = v.tests(est), scenariosOf(v.forecasts.Report(est))
	if v.fit != nil {
		k, deviance := float64(v.fit.Free), -2*v.fit.LogLik
		r.Interval, r.LogLik = "plug-in", number(v.fit.LogLik)
		if !v.setup.hasWeight { // whose sum is no likelihood
			r.AIC, r.BIC = number(2*k+deviance), number(k*math.Log(float64(v.events))+deviance)
		}
	}
	found := v.diagnose(est)
	if r.Status, r.Warnings = v.status(found), found.warnings; v.span != nil {
		v.addWindow(r)
	}
	return r
}

func (v view) status(found alerts) Status {
	switch {
	case v.warming:
		return WarmingUp
	case found.untrusted:
		return Unreliable
	}
	return OK
}

// parameters returns the model's own parameters, and the quantities computed from them.
func (v view) parameters(est *infer.Estimate) (own, derived, correlations []Parameter) {
	m := v.model
	names, others := m.Names(), slices.Concat(m.Derived(), m.Correlations())
	n, firstCorrelation := len(names), len(names)+len(m.Derived())
	var values []infer.Value
	if est == nil {
		for _, q := range others {
			names = append(names, q.Name)
		}
		for _, name := range names {
			values = append(values, infer.Unknown(name))
		}
	} else {
		values = est.Parameters(others)
		v.useRunningStatistic(values, est)
	}
	all := parametersOf(values)
	for _, c := range all[firstCorrelation:] {
		for _, end := range []*float64{c.Lower, c.Upper, c.AnytimeLower, c.AnytimeUpper} {
			if end != nil {
				*end = min(max(*end, -1), 1)
			}
		}
	}
	return all[:n:n], all[n:firstCorrelation:firstCorrelation], all[firstCorrelation:]
}

// useRunningStatistic gives the paper's own intervals, from every step of its
// path, to the coefficients that are reported as they are.
func (v view) useRunningStatistic(values []infer.Value, est *infer.Estimate) {
	if v.paper == nil {
		return
	}
	for i, b := range est.Valid[:v.setup.Coefficients] {
		if q := &values[i]; q.Estimate == b {
			q.Lower, q.Upper = q.Around(rsinfer.Critical(est.Level) * v.paper.Running.Scale(i))
		}
	}
}

func (v view) tests(est *infer.Estimate) []Test {
	tests := []Test{}
	for _, h := range v.Model().Tests() {
		test := Test{Name: h.Name, Restrictions: len(h.Restrictions)}
		if est != nil {
			restrictions, statistic, p := est.Test(h)
			test.Restrictions, test.Statistic, test.PValue = restrictions, number(statistic), number(p)
		}
		tests = append(tests, test)
	}
	return tests
}

func (v view) diagnostics() Diagnostics {
	d := Diagnostics{
		ProposalsPerAccept: number(float64(v.effort.Proposals) / float64(v.effort.Accepted)),
		PartialCap:         v.effort.PartialCap, NoAccept: v.effort.NoAccept, Tilted: v.effort.Tilted,
		Draws: v.setup.Draws(), Kernel: vec.Kernel(), Shards: v.merged.shards, Held: v.waiting,
	}
	switch {
	case v.fit != nil:
		d.Draws, d.Passes = v.fit.Draws, v.fit.Passes
	case v.method == Paper:
		d.Draws = cmp.Or(v.setup.Tuning.Draws, paper.Draws)
	default:
		d.Pilot = v.pilotLength()
		if v.stage != nil {
			d.Draws = v.stage.draws
		}
	}
	return d
}
