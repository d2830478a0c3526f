package recursion

import (
	"errors"
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/paper"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// The seed's random streams.
const (
	eventStream = iota
	fitStream
	shuffleStream
	pilotStreams // plus the number of events so far
)

// keysPerEvent is the number of random streams set aside for each event.
const keysPerEvent = 4

// Estimator is one recursion. It is not safe for concurrent use.
type Estimator struct {
	model    *model.Model
	options  Options
	eventKey uint64
	// method is that of the events so far.
	method Method

	// track is the recursion under the model's covariance or, with `auto`, the
	// richest that is still in question. It decides which events are used and when
	// a stage ends. simpler holds the others, and setAside says why richer ones were dropped.
	*track
	simpler  []*track
	setAside []string

	// held events wait until there are enough for the pilot that starts a stage.
	// They never change, so clones share them.
	held []model.Event
	// extending is true while a pilot that proved too short fills further.
	extending bool

	// clustered is true after a fit by clusters that events do not name, and
	// outgrown once a stream has gone on from it.
	clustered, outgrown bool

	// weightUnit is 0 without weights, and until the first are fitted. weighing is the event in hand, in that unit.
	weightUnit float64
	weighing   model.Event
	// weights is of the events that have been used.
	weights weightSums

	guard    outlier.Guard
	tally    tally
	calendar calendar
	events   int64
	rejected map[model.Reason]int64
	// withdrawn describes the first events rejected after Add had accepted them.
	withdrawn []string
	effort    model.Effort

	// stop, once closed, ends the fitting of a copy. See mle.Stoppable.
	stop <-chan struct{}
}

// New returns an estimator that has seen no events.
func New(m *model.Model, o Options) (*Estimator, error) {
	o, err := o.checked()
	if err != nil {
		return nil, err
	}
	if o.Method == Paper && m.Spec().Weight != "" {
		return nil, errors.New("the paper's method has no weights; use the default method, or remove `weight` from the model file")
	}
	if o.Method == Paper && len(m.Spec().Random) > 0 {
		return nil, errors.New("the paper's method has no random coefficients; use the default method, or remove `random` from the model file")
	}
	e := &Estimator{
		model: m, options: o, eventKey: rng.Key(o.Seed, eventStream), method: o.Method,
		guard: outlier.New(m), tally: newTally(m), rejected: map[model.Reason]int64{},
	}
	if err = e.addTracks(); err == nil && o.Method == Paper {
		e.paper, err = paper.NewStream(e.setup.Problem)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Model returns the model being estimated.
func (e *Estimator) Model() *model.Model { return e.model }

// Add updates the estimate with one event, which it does not keep a reference
// to. The only error is a [*model.Rejection], which Add has already counted.
// The call that fills the pilot fits it, and takes far longer than the others.
func (e *Estimator) Add(ev *model.Event) error {
	if err := e.model.Check(ev); err != nil {
		if r, ok := errors.AsType[*model.Rejection](err); ok {
			e.Reject(r.Reason)
		}
		return err
	}
	worst, record := e.guard.Judge(ev)
	result := refused
	if worst.Verdict != outlier.Absurd {
		result = e.step(e.weighed(ev), worst.Verdict == outlier.Suspect)
		e.weighing.Values, e.weighing.Outcome = nil, nil
	}
	if result == refused {
		e.Reject(model.Outlier)
		return e.guard.Rejection(e.model, ev, worst)
	}
	e.events++
	e.calendar.note(e.events, ev)
	e.fit, e.method, e.outgrown = nil, e.streamMethod(), e.clustered
	if result == unused {
		e.hold(ev)
	} else if record {
		e.guard.Admit(ev)
	}
	return nil
}

// step gives an event to the recursion that is running, if one is.
func (e *Estimator) step(ev *model.Event, suspect bool) stepResult {
	key := e.eventKey + keysPerEvent*uint64(e.events)
	if e.paper != nil {
		e.paper.Add(ev, key)
		e.tally.add(ev)
		return used
	}
	if e.stage == nil {
		return unused
	}
	ends, renewed := onNews, e.stage.renewed
	if e.stage.count >= e.events/shortestStage {
		ends = onAnyChange
	}
	result := e.stage.add(ev, key, suspect, ends, e.panes)
	if result == unused {
		if e.endStages(ev, key); e.stage == nil {
			return unused
		}
		result = e.stage.add(ev, key, suspect, never, e.panes)
	}
	if result == refused {
		return refused
	}
	e.tally.add(ev)
	e.noteWeight(ev)
	e.observe(e.stage.at, ev)
	for _, t := range e.simpler {
		t.stage.add(ev, key, false, never, t.panes)
		t.observe(t.stage.at, ev)
	}
	if result == usedLast {
		e.endStages(ev, key)
	} else if e.stage.renewed != renewed {
		e.prune()
	}
	return used
}

// endStages ends every track's stage at an event. Without a window, a pilot follows.
func (e *Estimator) endStages(ev *model.Event, key uint64) {
	e.collectEffort()
	for _, t := range e.tracks() {
		t.endStage(ev, key)
	}
}

// byPerson reports whether the errors are clustered.
func (e *Estimator) byPerson() bool { return e.clustered || e.tally.byPerson }

// streamMethod is the method by which further events are added.
func (e *Estimator) streamMethod() Method {
	if e.paper != nil {
		return Paper
	}
	return Default
}

func (e *Estimator) collectEffort() {
	for _, t := range e.tracks() {
		if t.stage != nil {
			e.effort.Add(t.stage.scorer.TakeEffort())
		}
	}
	if e.paper != nil {
		e.effort.Add(e.paper.Walk.Scorer.TakeEffort())
	}
}

// Reject counts an event that was refused before it reached Add. One whose
// reason is [model.Skipped] is counted apart from the rejected.
func (e *Estimator) Reject(reason model.Reason) { e.rejected[reason]++ }

// Counts returns the numbers of events used and rejected.
func (e *Estimator) Counts() (events, rejected int64) {
	for _, n := range e.rejected {
		rejected += n
	}
	return e.events, rejected - e.Skipped()
}

// Skipped returns the number of events that `keep` or `offered` left out.
func (e *Estimator) Skipped() int64 { return e.rejected[model.Skipped] }

// rejectedBy splits the rejected events by reason.
func (e *Estimator) rejectedBy() map[model.Reason]int64 {
	counts := maps.Clone(e.rejected)
	delete(counts, model.Skipped)
	return counts
}

// Clone returns an independent copy, which another goroutine may use.
func (e *Estimator) Clone() *Estimator {
	e.collectEffort()
	c := *e
	c.held, c.setAside = slices.Clip(e.held), slices.Clip(e.setAside)
	c.rejected, c.guard, c.tally, c.calendar = maps.Clone(e.rejected), e.guard.Clone(), e.tally.clone(), e.calendar.clone()
	c.track, c.simpler = e.clone(), nil
	for _, t := range e.simpler {
		c.simpler = append(c.simpler, t.clone())
	}
	return &c
}
