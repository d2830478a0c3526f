package recursion

import (
	"errors"
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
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
	setup    *setup
	options  Options
	eventKey uint64
	// method is that of the events so far.
	method Method

	// An event goes to paper or to stage, whichever is not nil. Without either it
	// is held, until there are enough for the pilot that starts a stage.
	paper *paper.Stream
	stage *stage
	// held events never change, so clones share them.
	held []model.Event
	// extending is true while a pilot that proved too short fills further.
	extending bool
	// past covers the stages that have ended, and is nil before the first.
	past *block.Block
	// fit is not nil while past is a fit of all the events.
	fit *mle.Result

	guard     outlier.Guard
	tally     tally
	scenarios *forecast.Live
	events    int64
	rejected  map[model.Reason]int64
	// withdrawn describes the first events rejected after Add had accepted them.
	withdrawn []string
	effort    model.Effort
}

// New returns an estimator that has seen no events.
func New(m *model.Model, o Options) (*Estimator, error) {
	o, err := o.checked()
	if err != nil {
		return nil, err
	}
	e := &Estimator{
		setup: newSetup(m), options: o, eventKey: rng.Key(o.Seed, eventStream), method: o.Method,
		guard: outlier.New(m), tally: newTally(m), rejected: map[model.Reason]int64{},
	}
	if o.Method == Paper {
		if e.paper, err = paper.NewStream(e.setup.Problem); err != nil {
			return nil, err
		}
	}
	e.scenarios, err = forecast.NewLive(m, nil)
	return e, err
}

// Model returns the model being estimated.
func (e *Estimator) Model() *model.Model { return e.setup.Model }

// Add updates the estimate with one event, which it does not keep a reference
// to. The only error is a [*model.Rejection], which Add has already counted.
// The call that fills the pilot fits it, and takes far longer than the others.
func (e *Estimator) Add(ev *model.Event) error {
	if err := e.Model().Check(ev); err != nil {
		if r, ok := errors.AsType[*model.Rejection](err); ok {
			e.Reject(r.Reason)
		}
		return err
	}
	worst, record := e.guard.Judge(ev)
	result := refused
	if worst.Verdict != outlier.Absurd {
		result = e.step(ev, worst.Verdict == outlier.Suspect)
	}
	if result == refused {
		e.Reject(model.Outlier)
		return e.guard.Rejection(e.Model(), ev, worst)
	}
	e.events++
	e.fit, e.method = nil, e.streamMethod()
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
	result := e.stage.add(ev, key, suspect, e.stage.count >= e.events/shortestStage)
	if result == used || result == usedLast {
		e.observe(e.stage.at, ev)
	}
	if result == usedLast || result == unused {
		e.collectEffort()
		e.past, e.stage = e.block(), nil
	}
	return result
}

// observe notes an event that was used at theta.
func (e *Estimator) observe(theta []float64, ev *model.Event) {
	e.tally.add(ev)
	e.scenarios.Observe(theta, ev)
}

// block covers all the events but the held ones. It is nil if there are none.
func (e *Estimator) block() *block.Block {
	switch {
	case e.paper != nil:
		return e.paper.Block()
	case e.stage != nil:
		return e.stage.block().After(e.past)
	}
	return e.past
}

// streamMethod is the method by which further events are added.
func (e *Estimator) streamMethod() Method {
	if e.paper != nil {
		return Paper
	}
	return Default
}

func (e *Estimator) collectEffort() {
	if e.stage != nil {
		e.effort.Add(e.stage.scorer.TakeEffort())
	}
	if e.paper != nil {
		e.effort.Add(e.paper.Walk.Scorer.TakeEffort())
	}
}

// Reject counts an event that was refused before it reached Add.
func (e *Estimator) Reject(reason model.Reason) { e.rejected[reason]++ }

// Counts returns the numbers of events used and rejected.
func (e *Estimator) Counts() (events, rejected int64) {
	for _, n := range e.rejected {
		rejected += n
	}
	return e.events, rejected
}

// Clone returns an independent copy, which another goroutine may use.
func (e *Estimator) Clone() *Estimator {
	e.collectEffort()
	c := *e
	c.held = slices.Clip(e.held)
	c.rejected, c.guard, c.tally, c.scenarios = maps.Clone(e.rejected), e.guard.Clone(), e.tally.clone(), e.scenarios.Clone()
	if e.stage != nil {
		c.stage = e.stage.clone()
	}
	if e.paper != nil {
		c.paper = e.paper.Clone()
	}
	return &c
}
