// Package recursion estimates a model from a stream of events, or from a fixed
// sample. It does no I/O and reads no clock. docs/methods.md gives the formulas.
package recursion

import (
	"errors"
	"maps"
	"slices"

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
type Estimator struct{ core }

// core is an Estimator's fields, kept out of its exported API.
type core struct {
	*shape
	state
	options  Options
	eventKey uint64
	// buffer holds the pilot's events. They never change, so clones share them.
	buffer []model.Event
}

// New returns an estimator that has seen no events.
func New(m *model.Model, o Options) (*Estimator, error) {
	o, err := o.checked()
	if err != nil {
		return nil, err
	}
	e := &Estimator{core{shape: newShape(m), options: o, eventKey: rng.Key(o.Seed, eventStream)}}
	e.state = state{
		Seed: o.Seed, Method: o.Method, Rejected: map[model.Reason]int64{},
		Guard: newGuard(m), Tally: newTally(m),
	}
	if o.Method == Paper {
		if e.Paper, err = newPaperStream(e.shape); err != nil {
			return nil, err
		}
	}
	return e, e.Scenarios.attach(m)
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
	worst, record := e.Guard.judge(ev)
	if worst.verdict == absurd {
		return e.refuse(ev, worst)
	}
	key := e.eventKey + keysPerEvent*uint64(e.Events)
	result := novel
	if e.Paper != nil {
		e.Paper.add(ev, key)
		e.Tally.add(ev)
		result = used
	} else if e.Stage != nil {
		// Stages that end for reasons that can recur must grow, so that there are few.
		mayEnd := e.Stage.Count >= e.Events/16
		if result = e.Stage.add(ev, key, worst.verdict == suspect, mayEnd); result == refused {
			return e.refuse(ev, worst)
		}
		if result != novel {
			e.observe(e.Stage.At, ev)
		}
		if result != used {
			e.endStage()
		}
	}
	e.Events++
	e.Fit, e.Method = nil, e.streamMethod()
	if result == novel {
		e.holdEvent(ev)
	} else if record {
		e.Guard.admit(ev)
	}
	return nil
}

func (e *Estimator) refuse(ev *model.Event, f finding) error {
	e.Reject(model.Outlier)
	return e.Guard.rejection(e.model, ev, f)
}

// observe notes an event that was used at theta.
func (e *Estimator) observe(theta []float64, ev *model.Event) {
	e.Tally.add(ev)
	e.Scenarios.observe(theta, ev)
}

// endStage folds the stage into the past. The next events fill a new pilot.
func (e *Estimator) endStage() {
	e.collectEffort()
	e.Past, e.Stage = e.Stage.summary().after(e.Past), nil
}

func (e *Estimator) collectEffort() {
	if e.Stage != nil {
		e.Effort.add(e.Stage.scorer.TakeEffort())
	}
	if e.Paper != nil {
		e.Effort.add(e.Paper.Walk.scorer.TakeEffort())
	}
}

// Reject counts an event that was refused before it reached Add.
func (e *Estimator) Reject(reason model.Reason) { e.Rejected[reason]++ }

// Counts returns the numbers of events used and rejected.
func (e *Estimator) Counts() (events, rejected int64) {
	for _, n := range e.Rejected {
		rejected += n
	}
	return e.Events, rejected
}

// Clone returns an independent copy, which another goroutine may use.
func (e *Estimator) Clone() *Estimator {
	e.collectEffort()
	c := &Estimator{e.core}
	c.buffer = slices.Clip(e.buffer)
	c.Rejected, c.Guard, c.Tally, c.Scenarios = maps.Clone(e.Rejected), e.Guard.clone(), e.Tally.clone(), e.Scenarios.clone()
	if e.Stage != nil {
		c.Stage = e.Stage.clone()
	}
	if e.Paper != nil {
		c.Paper = e.Paper.clone()
	}
	return c
}
