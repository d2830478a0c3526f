package saved

import (
	"math"
	"slices"
)

// A state that needs nothing of version 2 is written in version 1, so that members
// of two releases can share a group while they are replaced one at a time.

// annotated is version 1 with what only warnings use, which the first release ignores.
type annotated struct {
	V1    `msgpack:",inline"`
	Codes *Codes  `msgpack:"codes,omitempty"`
	Times []int64 `msgpack:"times,omitempty"`
	Every int64   `msgpack:"every,omitempty"`
	Onset float64 `msgpack:"onset,omitempty"`
}

// migrated returns the same state in version 2.
func (old *annotated) migrated() *V2 {
	e := &old.Estimator
	t := Track{Scenarios: e.Scenarios, Paper: e.Paper, Fit: e.Fit, Codes: old.Codes}
	if e.Past != nil {
		t.Past = &Past{Block: *e.Past, Onset: old.Onset}
	}
	if e.Stage != nil {
		t.Stage = &Stage2{Stage: *e.Stage}
	}
	return &V2{Model: old.Model, Held: old.Held, Tracks: []Track{t}, Front: Front{
		Seed: e.Seed, Method: e.Method, Events: e.Events, Rejected: e.Rejected, Withdrawn: e.Withdrawn, Effort: e.Effort,
		Guard: e.Guard, Tally: e.Tally, Extending: e.Extending, Clustered: e.Fit != nil && e.Fit.Clustered != nil,
		Times: old.Times, Every: old.Every,
	}}
}

// inFirst inverts migrated. It returns nil for a state that needs version 2.
func (s *V2) inFirst() *annotated {
	f, t := &s.Front, &s.Tracks[0]
	if f.Clustered || f.Strangers > 0 || f.WeightUnit > 0 || f.WeightSum > 0 || len(s.Context) > 0 || len(s.Tracks) > 1 || len(f.SetAside) > 0 || t.Panes != nil ||
		t.Past != nil && t.Past.Persons != nil || t.Stage != nil && t.Stage.Persons != nil {
		return nil
	}
	old := &annotated{Times: f.Times, Every: f.Every, V1: V1{Model: s.Model, Held: s.Held, Estimator: Estimator{
		Seed: f.Seed, Method: f.Method, Events: f.Events, Rejected: f.Rejected, Withdrawn: f.Withdrawn, Effort: f.Effort,
		Guard: f.Guard, Tally: f.Tally, Extending: f.Extending, Scenarios: t.Scenarios, Paper: t.Paper, Fit: t.Fit,
	}}}
	if t.Codes != nil && slices.ContainsFunc(t.Codes.Low, func(x float64) bool { return !math.IsInf(x, 1) }) {
		old.Codes = t.Codes
	}
	if t.Past != nil {
		old.Estimator.Past, old.Onset = &t.Past.Block, t.Past.Onset
	}
	if t.Stage != nil {
		old.Estimator.Stage = &t.Stage.Stage
	}
	return old
}
