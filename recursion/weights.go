package recursion

import (
	"cmp"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/model"
)

// A weighted score has the variance Σw²I and the Hessian ΣwI, for events of
// information I. In units of Σw²/Σw those are equal, as they are without weights.
// So the outer product still stands for the Hessian, a prior still weighs as so
// many events, and no result depends on the weights' scale. Where the weights
// go with the variables or the outcome the two differ, and probes measure by how much.

// weightSums is Σw and Σw².
type weightSums struct{ Sum, Squares float64 }

func (s *weightSums) add(w float64) { s.Sum, s.Squares = s.Sum+w, s.Squares+w*w }

func (e *Estimator) noteWeight(ev *model.Event) {
	if e.setup.hasWeight {
		e.weights.add(e.model.Weight(ev))
	}
}

// diagnoseWeights reports weights so uneven that the events are worth too few.
// The estimate then fits those few, whose scores vanish, and the sandwich with them.
func (v view) diagnoseWeights(f *alerts) {
	if worth := v.weights.Sum * v.weights.Sum / max(v.weights.Squares, math.SmallestNonzeroFloat64); v.setup.hasWeight && worth < float64(fewestPerParameter*v.setup.Size) {
		f.distrust(CodeWeakIdentification, "The weights are so uneven that the events are worth %.1f of equal weight, too few for the parameters (%d). Check the largest values of %q, or cap them under `compute`.",
			worth, v.setup.Size, v.model.Spec().Weight)
	}
}

// unit is what the weights of the events in e's stages and blocks were divided by.
func (e *Estimator) unit() float64 { return cmp.Or(e.weightUnit, 1) }

// weighed returns ev, or a copy in e's unit that is valid until the next call.
func (e *Estimator) weighed(ev *model.Event) *model.Event {
	if !e.setup.hasWeight {
		return ev
	}
	e.weighing = *ev
	e.weighing.WeightUnit = e.unit()
	return &e.weighing
}

// reweigh takes the unit from the held events, before they are fitted, and puts
// the past into it. It returns their mean weight in that unit.
func (e *Estimator) reweigh() (mean float64) {
	if !e.setup.hasWeight {
		return 1
	}
	var held weightSums
	for i := range e.held {
		held.add(e.model.Weight(&e.held[i]))
	}
	before := e.unit()
	if held.Squares > 0 {
		e.setUnit(held.Squares / held.Sum)
	}
	for _, t := range e.tracks() {
		t.past = t.past.Scaled(before / e.unit())
	}
	e.held = e.inUnit(e.held)
	return cmp.Or(held.Sum/float64(len(e.held))/e.unit(), 1)
}

func (e *Estimator) setUnit(unit float64) {
	e.weightUnit = unit
	for _, t := range e.tracks() {
		if t.panes != nil {
			t.panes.Unit = unit
		}
	}
}

// inUnit returns copies of events, which share their values, in e's unit.
func (e *Estimator) inUnit(events []model.Event) []model.Event {
	events = slices.Clone(events)
	for i := range events {
		events[i].WeightUnit = e.weightUnit
	}
	return events
}

// adopt puts a block, or nil, from another unit into e's. Shards that are keyed by
// stratum have different units, and would otherwise all count alike.
func (e *Estimator) adopt(b *block.Block, unit float64) *block.Block {
	return b.Scaled(cmp.Or(unit, 1) / e.unit())
}
