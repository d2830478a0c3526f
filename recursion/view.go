package recursion

import (
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/model"
)

// view is some events, ready to be reported: all of an estimator's, or a window of them.
type view struct {
	// Estimator has one track, and no event left waiting.
	*Estimator
	whole *block.Block // nil without an estimate
	// outcomes counts each, and forecasts has the scenarios.
	outcomes  []int64
	forecasts *forecast.Live
	// span is nil unless the view is of a window.
	span *span

	warming bool
	// waiting counts the events that are held.
	waiting int
	// passedOver says why each richer structure is not the one reported.
	passedOver []string
	merged     merged
}

// settled is some shards as one estimator, whose held events have been fitted.
type settled struct {
	*Estimator
	shards  []*Estimator
	warming bool
	merged  merged
}

// view returns what a report of e alone describes.
func (e *Estimator) view(why purpose) view {
	s := settled{shards: []*Estimator{e}}
	s.Estimator, s.warming = e.settle(why)
	return s.view()
}

// view is of the latest window, if the model has one, and otherwise of all the events.
func (s settled) view() view {
	return s.richest(func(all view) view {
		if all.panes == nil || all.paper != nil || !slices.ContainsFunc(s.shards, func(e *Estimator) bool { return e.fit == nil }) {
			return all
		}
		return all.latestWindow(s.panesOf(all.track))
	})
}

// richest returns the view that of makes from the richest track that it supports, or else from the simplest.
func (s settled) richest(of func(all view) view) (v view) {
	passedOver, tracks := s.setAside, s.tracks()
	for i, t := range tracks {
		all := view{Estimator: s.on(t), whole: t.block(), outcomes: s.tally.counts, forecasts: t.scenarios, warming: s.warming, merged: s.merged}
		for _, shard := range s.shards {
			all.waiting += len(shard.held)
		}
		all.compareWithPilots()
		v = of(all)
		if v.passedOver = passedOver; i == len(tracks)-1 {
			break
		}
		_, why := t.support(v.estimate())
		if why == "" {
			break
		}
		passedOver = append(slices.Clip(passedOver), why)
	}
	return v
}

// settle returns e if it holds too few events to matter, and otherwise a copy that has fitted them.
func (e *Estimator) settle(why purpose) (c *Estimator, warming bool) {
	e.collectEffort()
	first := e.paper == nil && e.stage == nil && e.past == nil
	if why == interim && (!first || len(e.held) < fewestPerParameter*e.setup.Size) {
		why = provisional
	}
	if len(e.held) < 2 || e.past != nil && len(e.held) < fewestAdded {
		return e, why != closing && e.block() == nil
	}
	if c = e.Clone(); why != closing {
		c.options.Withdrawn = nil
	}
	switch why {
	case provisional:
		c.held = subset.Even(slices.Clone(c.held), c.setup.provisionalEvents())
		c.startStage(c.screenHeld(c.withdraw), why)
	case interim:
		c.fitProperly(why)
	default:
		if !e.fitFinally(c) {
			return e.settle(why)
		}
	}
	// Rejections made on the copy are not yet the estimator's own.
	c.events, c.rejected, c.withdrawn = e.events, e.rejected, e.withdrawn
	for _, t := range c.tracks() {
		if t.stage != nil {
			t.stage.pilot = int64(e.pilotLength())
		}
	}
	return c, first && why == provisional
}

// fitProperly fits the held events as well as it can.
func (e *Estimator) fitProperly(why purpose) {
	findings := e.screenHeld(e.withdraw)
	if e.past != nil || e.panes != nil || len(e.held) >= e.setup.usualPilot {
		e.startStage(findings, why)
	} else if len(e.held) >= 2 {
		_ = e.fitHeld(why == interim, nil) // only the paper's method can fail, and it holds no events
	}
}

// fitFinally fits the held events of c, a clone of e. If that withdraws some, it
// withdraws them from e too and returns false. The fit is then to be made again
// without them, as every later one will be.
func (e *Estimator) fitFinally(c *Estimator) bool {
	held := len(e.held)
	c.options.Withdrawn = func(later int, r *model.Rejection) {
		i := len(e.held) - 1 - later
		e.held = slices.Concat(e.held[:i], e.held[i+1:]) // clones share the old list
		if e.options.Withdrawn != nil {
			e.options.Withdrawn(later, r)
		}
	}
	// Screening teaches the guard, so a trial is made on a copy of that.
	guard := c.guard.Clone()
	if c.screenHeld(c.withdraw); len(e.held) == held {
		c.guard = guard
		c.fitProperly(closing)
	}
	e.events, e.rejected, e.withdrawn = c.events, maps.Clone(c.rejected), c.withdrawn
	return len(e.held) == held
}
