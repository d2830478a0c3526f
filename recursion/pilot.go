package recursion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	// firstLook is the number of events from which the guard first learns. So
	// few may not be typical, and until the pilot is full it is more lenient.
	firstLook, leniency = 64, 100
	// carried is the past's worth, in events, in a new stage's curvature.
	carried = 20
)

// holdEvent adds an event to the pilot, and starts a stage if that fills it.
func (e *Estimator) holdEvent(ev *model.Event) {
	e.buffer = append(e.buffer, ev.Clone())
	if len(e.buffer) == firstLook && e.Past == nil {
		e.Guard.learn(e.model, e.buffer)
		floats.Scale(leniency, e.Guard.Usual)
	}
	if len(e.buffer) < e.pilotLength() {
		return
	}
	before := e.Guard.clone()
	if findings := e.screenBuffer(nil); len(e.buffer) >= e.pilotLength() {
		e.startStage(findings, lasting)
	}
	if e.Stage == nil {
		e.Guard = before
	}
}

// pilotLength is the number of events in the current or latest pilot, when full.
func (e *Estimator) pilotLength() int {
	switch {
	case e.Stage != nil:
		return int(e.Stage.Pilot)
	case e.Extending:
		return e.longPilot
	}
	return e.pilot
}

// screenBuffer rejects the held events that are absurd beside the others, and
// returns the findings on the rest.
func (e *Estimator) screenBuffer(rejected func(int, *model.Rejection)) []finding {
	if e.Past == nil {
		clear(e.Guard.Usual)
	}
	findings := e.Guard.screen(e.model, e.buffer)
	if !slices.ContainsFunc(findings, func(f finding) bool { return f.verdict == absurd }) {
		return findings
	}
	var events []model.Event
	var kept []finding
	first := e.Events - int64(len(e.buffer))
	for i, f := range findings {
		if f.verdict != absurd {
			events, kept = append(events, e.buffer[i]), append(kept, f)
			continue
		}
		r := e.Guard.rejection(e.model, &e.buffer[i], f)
		if rejected != nil {
			rejected(i, r)
			e.Events--
			e.Reject(r.Reason)
		} else {
			e.withdraw(first+int64(i), len(findings)-1-i, r)
		}
	}
	e.buffer = events
	return kept
}

// withdraw rejects an event that Add had accepted. Its place is no longer
// known, so the first few are described in a warning.
func (e *Estimator) withdraw(ordinal int64, later int, r *model.Rejection) {
	e.announce(later, r)
	e.Events--
	e.Reject(r.Reason)
	if len(e.Withdrawn) < 3 {
		e.Withdrawn = append(slices.Clip(e.Withdrawn), fmt.Sprintf("in accepted event number %d, %s", ordinal+1, r.Message))
	}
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
func (e *Estimator) startStage(findings []finding, why purpose) {
	events, options := e.buffer, e.options
	if why == provisional {
		options.Progress = nil
	}
	all := newSample(e.shape, events, options, e.model.NewScorer)
	all.setDraws(e.draws())
	defer all.meter.set(1)
	key := rng.Key(e.Seed, pilotStreams+uint64(e.Events))

	all.meter.phase(0.8)
	a := all.with(unsuspected(events, findings)).approach(e.Past, key)
	s := e.newStage(a, len(events))

	// Suspects are judged at the others' maximum.
	n, lengths, refused := float64(len(events)), make([]float64, len(events)), make([]bool, len(events))
	plan := surveyPlan{rough: a.rough(s.prior()), key: rng.Key(key, 2), visit: func(i int, g []float64, length float64) bool {
		if refused[i] = findings[i].verdict == suspect && !(length <= n); refused[i] {
			clear(g)
			return true
		}
		if lengths[i] = length; length <= longest*n {
			return false
		}
		shorten(g, length, n)
		return true
	}}
	if why != provisional && !e.wide() {
		plan.probes, plan.repeats = min(1000, 3*len(events)/(2*e.size)+1), max(1000, len(events)/8)
		if e.Extending {
			plan.probes = min(16_000, 2*len(events)/e.size+1)
		}
	}
	all.meter.phase(1)
	v := all.survey(s.Theta, plan)
	e.Effort.add(all.takeEffort())
	s.Curvature, s.Probed, s.Path = v.curvature, v.trust != unprobed, all.path(s.Theta, v)
	curved := s.renew()
	s.Noise = curved.worstNoise
	if why == lasting && len(events) < e.longPilot && (curved.misspecified || curved.least < 0.7 || all.dominated(s.Theta, lengths) || e.shaky(s)) {
		e.Extending = true
		return
	}
	s.refactor()
	e.Stage, e.buffer, e.Extending = s, nil, false

	first := e.Events - int64(len(events))
	for i := range events {
		if refused[i] {
			e.withdraw(first+int64(i), len(events)-1-i, e.Guard.rejection(e.model, &events[i], findings[i]))
			continue
		}
		e.Guard.admit(&events[i])
		e.observe(s.Theta, &events[i])
	}
}

// unsuspected returns the ordinary events, or all if none is.
func unsuspected(events []model.Event, findings []finding) []model.Event {
	var plain []model.Event
	for i, f := range findings {
		if f.verdict == ordinary {
			plain = append(plain, events[i])
		}
	}
	if len(plain) == 0 {
		return events
	}
	return plain
}

// newStage returns a stage at the top of a pilot of n events, with no curvature yet.
func (e *Estimator) newStage(a *approach, n int) *stage {
	s := &stage{
		Count: int64(n), Pilot: int64(n), Theta: a.top.theta, At: slices.Clone(a.top.theta),
		Frozen: a.separated, Carried: e.matrix(), Draws: e.draws(),
	}
	if e.Past != nil {
		s.Carried.Add(carried/e.Past.Events, e.Past.Bread)
	}
	for _, i := range s.Frozen {
		s.Wake = append(s.Wake, math.Sqrt(0.05**a.blank.Diag(i)/float64(n)))
	}
	s.attach(e.shape)
	s.Pull = e.pullCurvature(s.scorer, s.Theta).Scaled(e.pull)
	return s
}

// shaky reports whether a first pilot has left some parameter too loose for the
// likelihood to be nearly quadratic across its interval.
func (e *Estimator) shaky(s *stage) bool {
	if e.Past != nil {
		return false
	}
	fragility, _ := newEstimate(e.shape, s.summary(), s.spare, 0, nil).fragility()
	return fragility != sound || s.Frozen != nil
}

// provisionalEvents is the most events that a report made during a pilot fits.
func (s *shape) provisionalEvents() int { return max(1000, 100_000/s.size, min(20*s.size, 4000)) }
