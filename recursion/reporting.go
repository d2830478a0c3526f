package recursion

import (
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Report returns the current estimates. It never changes later results. During
// a pilot it makes a provisional fit, which takes far longer than usual.
func (e *Estimator) Report() *Report { return e.settled(false).report() }

// Final is Report for a stream that has ended: if the pilot is not yet full,
// the events so far get a proper fit. More events may still be added.
func (e *Estimator) Final() *Report { return e.settled(true).report() }

// summary covers all the events but the held ones. It is nil if there are none.
func (e *Estimator) summary() *summary {
	switch {
	case e.Paper != nil && e.Paper.Path.Count > 0:
		return e.Paper.summary().after(e.Past)
	case e.Stage != nil:
		return e.Stage.summary().after(e.Past)
	}
	return e.Past
}

// view is an estimator with no event left waiting, ready to be reported.
type view struct {
	*Estimator
	summary *summary // nil without an estimate
	warming bool
	shards  int
	// disagree and keyed say that the shards differ in their estimates, and in their outcomes.
	disagree []int
	keyed    bool
}

// settled returns a view of e. Held events are fitted on a copy.
func (e *Estimator) settled(final bool) view {
	e.collectEffort()
	warming := e.Stage == nil && e.Past == nil && !final
	// A few events would add little to a past, and could give a new variable a wild interval.
	const fewestAdded = 100
	if len(e.buffer) < 2 || e.Past != nil && len(e.buffer) < fewestAdded {
		s := e.summary()
		return view{Estimator: e, summary: s, warming: warming && s == nil}
	}
	c := e.Clone()
	if !final {
		c.options.Withdrawn = nil
	}
	if final && c.Past == nil && len(c.buffer) < c.pilot {
		c.screenBuffer(nil)
		_ = c.fitBuffer(nil) // only the paper's method can fail, and it holds no events
		return view{Estimator: c, summary: c.Past}
	}
	if most := c.provisionalEvents(); !final && len(c.buffer) > most {
		c.buffer = thinned(slices.Clone(c.buffer), most)
	}
	why := provisional
	if final {
		why = closing
	}
	c.startStage(c.screenBuffer(nil), why)
	c.Stage.Pilot = int64(e.pilotLength())
	if !final {
		// Rejections made on the copy are not yet the estimator's own.
		c.Events, c.Rejected, c.Withdrawn = e.Events, e.Rejected, e.Withdrawn
	}
	return view{Estimator: c, summary: c.summary(), warming: warming}
}

// estimate returns nil if there is none yet.
func (v view) estimate() *estimate {
	if v.summary == nil {
		return nil
	}
	sh, sc := *v.shape, v.model.NewScorer()
	if v.Method == Paper && v.Fit == nil {
		sc = v.model.NewPaperScorer()
		sh.size, _ = sc.Size() // it always fixes the scale, which a wide model leaves free
	}
	return newEstimate(&sh, v.summary, sc, v.options.Level, v.Fit)
}

func (v view) report() *Report {
	spec := v.model.Spec()
	r := &Report{
		Schema: 1, Name: spec.Name, Family: spec.Family, Status: OK, Method: v.Method, Level: v.options.Level,
		Interval: "random-scaling", Tests: []Test{}, Offsets: map[string]int64{}, Diagnostics: v.diagnostics(),
	}
	if r.Events, r.Rejected = v.Counts(); r.Rejected > 0 {
		r.RejectedBy = maps.Clone(v.Rejected)
	}
	est := v.estimate()
	v.describe(r, est)
	r.Scenarios = v.Scenarios.report(est)
	if v.Fit != nil {
		r.Interval, r.LogLik = "plug-in", number(v.Fit.LogLik)
		r.AIC, r.BIC = v.Fit.criteria(v.Events)
	}
	f := v.diagnose(est)
	r.Warnings = f.warnings
	if v.warming {
		r.Status = WarmingUp
	} else if f.untrusted {
		r.Status = Unreliable
	}
	return r
}

// describe fills in the parameters and all that is computed from them.
func (v view) describe(r *Report, est *estimate) {
	names, derived := v.model.Names(), v.model.Derived()
	own, others := len(names), slices.Concat(derived, v.model.Correlations())
	for _, q := range others {
		names = append(names, q.Name)
	}
	all := make([]Parameter, len(names))
	if est == nil {
		for i, name := range names {
			all[i].Name = name
		}
	} else {
		all = est.describe(names, func(dst, theta []float64) {
			est.scorer.Natural(dst[:own], theta)
			for i, q := range others {
				dst[own+i] = q.Value(dst[:own])
			}
		})
		if v.Paper != nil && v.Past == nil && v.Fit == nil {
			v.Paper.sharpen(all, est)
		}
	}
	r.Parameters, r.Derived, r.Correlations = all[:own:own], slices.Clip(all[own:][:len(derived)]), all[own+len(derived):]
	for _, c := range r.Correlations {
		for _, end := range []*float64{c.Lower, c.Upper, c.AnytimeLower, c.AnytimeUpper} {
			if end != nil {
				*end = min(max(*end, -1), 1)
			}
		}
	}
	for _, h := range v.model.Tests() {
		test := Test{Name: h.Name, Restrictions: len(h.Restrictions)}
		if est != nil {
			test = est.test(h)
		}
		r.Tests = append(r.Tests, test)
	}
}

func (v view) diagnostics() Diagnostics {
	d := Diagnostics{
		ProposalsPerAccept: number(float64(v.Effort.Proposals) / float64(v.Effort.Accepted)),
		PartialCap:         v.Effort.PartialCap, NoAccept: v.Effort.NoAccept, Tilted: v.Effort.Tilted,
		Draws: v.draws(), Kernel: vec.Kernel(), Shards: v.shards,
	}
	switch {
	case v.Fit != nil:
		d.Draws, d.Passes = v.Fit.Draws, v.Fit.Passes
	case v.Method == Paper:
		d.Draws = orDefault(v.tuning.Draws, paperDraws)
	default:
		d.Pilot = v.pilotLength()
		if v.Stage != nil {
			d.Draws = v.Stage.Draws
		}
	}
	return d
}
