package recursion

import (
	"time"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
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
	kept := ev.Clone()
	if kept.Person = persons.Blurred(ev.Person); !e.byPerson() {
		kept.Person = 0
	}
	if e.panes == nil {
		kept.Time = time.Time{}
	}
	e.held = append(e.held, kept)
	if len(e.held) == outlier.FirstLook && e.past == nil {
		e.guard.Glance(e.model, e.held)
	}
	if len(e.held) < e.pilotLength() && !e.outOfRoom() {
		return
	}
	before := e.guard.Clone()
	if findings := e.screenHeld(e.withdraw); len(e.held) >= e.pilotLength() || e.outOfRoom() {
		e.startStage(findings, lasting)
	}
	if e.stage == nil {
		e.guard = before
	}
}

// outOfRoom reports whether a pilot of unlabelled offers, whose size no model
// can foresee, has taken all its room. Counting takes time, so it is seldom done.
func (e *Estimator) outOfRoom() bool {
	if n := len(e.held); !e.setup.Traits.Design.Unlabelled() || n%weighEvery != 0 || n < fewestInPilot*e.setup.Size {
		return false
	}
	values := 0
	for i := range e.held {
		values += len(e.held[i].Values)
	}
	return 8*values >= pilotBytes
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
	interim                    // for as good a report, of a stream that goes on
	provisional                // for a quick report
)

// startStage fits the held events, counts them into a new stage's average, and
// releases them. It may instead decide that a lasting stage needs a longer pilot.
func (e *Estimator) startStage(findings []outlier.Finding, why purpose) {
	e.reweigh()
	lead := e.fitPilot(e.track, findings, why)
	if why == lasting && len(e.held) < e.setup.longPilot && !e.outOfRoom() && (lead.unsettled || e.past == nil && lead.loose()) {
		e.extending = true
		return
	}
	e.rejectHeld(findings, func(i int) bool { return lead.refused[i] }, e.withdraw)
	first, enough := e.track, infer.Sound
	if why == lasting {
		enough = infer.Secure
	}
	e.choose(enough, func(t *track) {
		if t.stage = lead.stage; t != first {
			t.stage = e.fitPilot(t, make([]outlier.Finding, len(e.held)), why).stage
		}
		t.stage.refactor()
		t.release(e.held, t.stage.theta)
		if t.panes != nil && why == lasting {
			t.stage.goOnFrom(t.stage.retrace([]backlog{{e.held, rng.Key(e.eventKey, uint64(e.events)), t.panes}}, e.sampleOptions()))
		}
	})
	e.extending = false
	e.release()
}

// pilot is a new stage, and what else the fit of its first events showed.
type pilot struct {
	*stage
	// refused marks the suspects that would dominate the estimate.
	refused []bool
	// unsettled is true when the events seem too few for their Hessian to be typical.
	unsettled bool
}

// fitPilot fits the held events under t's structure.
func (e *Estimator) fitPilot(t *track, findings []outlier.Finding, why purpose) pilot {
	options := e.sampleOptions()
	if why == provisional {
		options.Progress = nil
	}
	all := mle.NewSample(t.setup.Problem, e.held, options)
	defer all.Meter.Set(1)
	key := rng.Key(e.options.Seed, pilotStreams+uint64(e.events))

	all.Meter.Phase(0.8)
	top := all.With(unsuspected(e.held, findings)).FindMaximum(t.past, key)
	s := newStage(t.setup, top, len(e.held), t.past)

	// Every event is then scored there, and is treated as a step would treat it.
	n, lengths, isRefused := float64(len(e.held)), make([]float64, len(e.held)), make([]bool, len(e.held))
	plan := mle.Plan{Rough: top.Rough(s.priors()), Key: rng.Key(key, 2), ByPerson: e.byPerson(), Visit: func(i int, g []float64, length float64) bool {
		if isRefused[i] = findings[i].Verdict == outlier.Suspect && dominates(length, n); isRefused[i] {
			clear(g)
			return true
		}
		lengths[i] = length
		return clip(g, length, n)
	}}
	if why != provisional && !t.setup.Diagonal() {
		plan.Probes, plan.Repeats = e.pilotProbes(t), max(pilotRepeats, len(e.held)/repeatShare)
	}
	all.Meter.Phase(1)
	measured := all.Measure(s.theta, plan)
	e.effort.Add(all.TakeEffort())
	s.evidence, s.probed, s.path = measured.Evidence, measured.Coverage != hessian.Unprobed, all.Path(s.theta, measured)
	h := s.renew()
	if s.noise, s.persons = h.WorstNoise, measured.Persons; t.panes != nil {
		s.follower = window.NewFollower(s.Matrix(), s.typical, float64(t.panes.Usual(e.held)), h.Least < wellCurved)
	}
	return pilot{s, isRefused, why == lasting && (h.Misspecified || h.Least < wellCurved || all.Dominated(s.theta, lengths))}
}

func (e *Estimator) sampleOptions() mle.Options {
	return mle.Options{Workers: e.options.Workers, Progress: e.options.Progress, Stop: e.stop}
}

// release notes some held events as used at theta.
func (t *track) release(events []model.Event, theta []float64) {
	t.codes.Learn(events)
	for i := range events {
		t.observe(theta, &events[i])
	}
}

// release lets the held events go, once every track has used them.
func (e *Estimator) release() {
	for i := range e.held {
		e.guard.Admit(&e.held[i])
		e.tally.add(&e.held[i])
		e.noteWeight(&e.held[i])
	}
	e.held = nil
}

// pilotProbes is the number of held events to probe, at 2p scores each.
func (e *Estimator) pilotProbes(t *track) int {
	passes, most := pilotProbePasses, pilotProbes
	if e.extending {
		passes, most = longProbePasses, longPilotProbes
	}
	return min(most, passes*len(e.held)/(2*t.setup.Size)+1)
}

// loose reports whether some parameter is too uncertain for the likelihood to be
// nearly quadratic across its interval.
func (s *stage) loose() bool {
	fragility, _ := infer.New(s.Problem, s.block(), infer.Options{}).Fragility()
	return fragility > infer.Sound || s.frozen != nil
}
