package recursion

import (
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// A stage needs a start near the maximum, and a Hessian there. It gets both from
// its pilot: its first events, which are held, fitted together, and released.

// Held returns the number of events in the pilot. They are the last that Add
// accepted, and the only ones that can be passed to [Options.Withdrawn].
func (e *Estimator) Held() int { return len(e.held) }

// hold adds an event to the pilot, and starts a stage if that fills it.
func (e *Estimator) hold(ev *model.Event) {
	e.held = append(e.held, ev.Clone())
	if len(e.held) == outlier.FirstLook && e.past == nil {
		e.guard.Glance(e.Model(), e.held)
	}
	if len(e.held) < e.pilotLength() {
		return
	}
	before := e.guard.Clone()
	if findings := e.screenHeld(e.withdraw); len(e.held) >= e.pilotLength() {
		e.startStage(findings, lasting)
	}
	if e.stage == nil {
		e.guard = before
	}
}

// pilotLength is the number of events in the current or latest pilot, when full.
func (e *Estimator) pilotLength() int {
	switch {
	case e.stage != nil:
		return int(e.stage.pilot)
	case e.extending:
		return e.setup.longPilot
	}
	return e.setup.usualPilot
}

// purpose says what a stage is started for.
type purpose int

const (
	lasting     purpose = iota // to go on with the stream
	closing                    // for a last report
	provisional                // for a quick report
)

// startStage fits the held events, counts them into a new stage's average, and
// releases them. It may instead decide that a lasting stage needs a longer pilot.
func (e *Estimator) startStage(findings []outlier.Finding, why purpose) {
	options := e.options.forSample()
	if why == provisional {
		options.Progress = nil
	}
	all := mle.NewSample(e.setup.Problem, e.held, options)
	defer all.Meter.Set(1)
	key := rng.Key(e.options.Seed, pilotStreams+uint64(e.events))

	all.Meter.Phase(0.8)
	top := all.With(unsuspected(e.held, findings)).FindMaximum(e.past, key)
	s := newStage(e.setup, top, len(e.held), e.past)

	// Every event is then scored there, and is treated as a step would treat it.
	n, lengths, isRefused := float64(len(e.held)), make([]float64, len(e.held)), make([]bool, len(e.held))
	plan := mle.Plan{Rough: top.Rough(s.priors()), Key: rng.Key(key, 2), Visit: func(i int, g []float64, length float64) bool {
		if isRefused[i] = findings[i].Verdict == outlier.Suspect && dominates(length, n); isRefused[i] {
			clear(g)
			return true
		}
		lengths[i] = length
		return clip(g, length, n)
	}}
	if why != provisional && !e.setup.Diagonal() {
		plan.Probes, plan.Repeats = e.pilotProbes(), max(pilotRepeats, len(e.held)/repeatShare)
	}
	all.Meter.Phase(1)
	measured := all.Measure(s.theta, plan)
	e.effort.Add(all.TakeEffort())
	s.evidence, s.probed, s.path = measured.Evidence, measured.Coverage != hessian.Unprobed, all.Path(s.theta, measured)
	h := s.renew()
	s.noise = h.WorstNoise
	if why == lasting && len(e.held) < e.setup.longPilot &&
		(h.Misspecified || h.Least < wellCurved || all.Dominated(s.theta, lengths) || e.past == nil && s.loose()) {
		e.extending = true
		return
	}
	s.refactor()
	e.stage, e.extending = s, false

	e.rejectHeld(findings, func(i int) bool { return isRefused[i] }, e.withdraw)
	e.release(e.held, s.theta)
}

// release notes the held events as used at theta, and lets them go.
func (e *Estimator) release(events []model.Event, theta []float64) {
	for i := range events {
		e.guard.Admit(&events[i])
		e.observe(theta, &events[i])
	}
	e.held = nil
}

// pilotProbes is the number of held events to probe, at 2p scores each.
func (e *Estimator) pilotProbes() int {
	passes, most := pilotProbePasses, pilotProbes
	if e.extending {
		passes, most = longProbePasses, longPilotProbes
	}
	return min(most, passes*len(e.held)/(2*e.setup.Size)+1)
}

// loose reports whether some parameter is too uncertain for the likelihood to be
// nearly quadratic across its interval.
func (s *stage) loose() bool {
	fragility, _ := infer.New(s.Problem, s.block(), infer.Options{}).Fragility()
	return fragility != infer.Sound || s.frozen != nil
}
