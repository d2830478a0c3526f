package recursion

import (
	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/paper"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/model"
)

// track is all that has been learned under one structure of the covariance.
type track struct {
	setup *setup
	// An event goes to paper or to stage, whichever is not nil. Without either it is held.
	paper *paper.Stream
	stage *stage
	// past covers the stages that have ended, and is nil before the first.
	past *block.Block
	// fit is not nil while past is a fit of all the events.
	fit *mle.Result
	// panes is nil without a window. With one, a stream's scenarios are in the panes.
	panes     *window.Series
	scenarios *forecast.Live
	codes     *outlier.Codes
}

func newTrack(m *model.Model, o Options) (t *track, err error) {
	t = &track{setup: newSetup(m)}
	if t.scenarios, err = forecast.NewLive(m, nil); err != nil {
		return nil, err
	}
	t.codes = outlier.NewCodes(t.setup.Problem)
	if w := m.Window(); w != (model.Window{}) {
		t.panes = window.New(t.setup.Problem, t.scenarios.Blank(), o.lengthOf(w), w.Duration > 0)
		t.panes.Keep(o.KeepWindows)
	}
	return t, nil
}

func (t *track) clone() *track {
	c := *t
	c.panes, c.scenarios, c.codes = t.panes.Clone(), t.scenarios.Clone(), t.codes.Clone()
	if t.stage != nil {
		c.stage = t.stage.clone()
	}
	if t.paper != nil {
		c.paper = t.paper.Clone()
	}
	return &c
}

// covariance names the structure. It is empty for a family that has none to choose.
func (t *track) covariance() string { return t.setup.Model.Spec().Covariance }

// joint reports whether the estimate is from the joint likelihood of each person's choices.
func (t *track) joint() bool { return t.fit != nil && t.fit.Joint }

// confounded reports whether the track's random intercepts need that likelihood, and have not had it.
func (t *track) confounded() bool {
	return !t.joint() && t.setup.Traits.Tastes.CheckStream() != nil
}

// observe notes an event that was used at theta.
func (t *track) observe(theta []float64, ev *model.Event) {
	t.codes.Observe(theta, ev)
	if t.panes == nil || t.fit != nil {
		t.scenarios.Observe(theta, ev)
	}
}

// block covers all the events but the held ones. It is nil if there are none.
func (t *track) block() *block.Block {
	switch {
	case t.paper != nil:
		return t.paper.Block()
	case t.stage != nil:
		return t.stage.block().After(t.past)
	}
	return t.past
}

// endStage makes the stage part of the past, at an event that showed a change in the information.
func (t *track) endStage(ev *model.Event, key uint64) {
	past := t.block()
	if past.Onset = past.Turn(); infer.New(t.setup.Problem, past, infer.Options{}).Drifting() == nil {
		past.Onset = 0 // a later change is yet to be dated
	}
	if t.past = past; t.panes == nil {
		t.stage = nil
	} else {
		t.stage = t.stage.successor(ev, key)
	}
}
