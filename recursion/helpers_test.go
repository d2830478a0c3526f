package recursion_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// design is one of the paper's designs at J = 4. edit, if not nil, changes its model or its truth.
func design(name string, seed uint64, edit func(*model.Spec, map[string]float64)) *simulate.Stream {
	spec, truth, err := simulate.DesignSpec(name, 4)
	if edit != nil {
		edit(&spec, truth)
	}
	return must(simulate.FromSpec(must(spec, err), truth, seed))
}

// withExtra adds a generic variable, whose values are at 12 to 15, and its true coefficient.
func withExtra(name string, coefficient float64) func(*model.Spec, map[string]float64) {
	return func(spec *model.Spec, truth map[string]float64) {
		spec.Generic, truth[name] = append(spec.Generic, name), coefficient
	}
}

func shortPilot(spec *model.Spec, _ map[string]float64) { spec.Tuning.Pilot = 2000 }

// draw simulates n events. before, if not nil, may change the variables before the choice is made.
func draw(s *simulate.Stream, n int, before func(i int, e *model.Event)) []model.Event {
	events := make([]model.Event, n)
	for i := range events {
		events[i] = s.Model.NewEvent()
		if s.Variables(&events[i]); before != nil {
			before(i, &events[i])
		}
		s.Choose(&events[i])
	}
	return events
}

func add(t *testing.T, e *recursion.Estimator, events []model.Event) *recursion.Estimator {
	t.Helper()
	for i := range events {
		if err := e.Add(&events[i]); err != nil {
			t.Fatalf("event %d: %v", i, err)
		}
	}
	return e
}

func replay(t *testing.T, m *model.Model, events []model.Event) *recursion.Estimator {
	t.Helper()
	return add(t, must(recursion.New(m, recursion.Options{Seed: 1})), events)
}

func fitted(m *model.Model, events []model.Event) *recursion.Report {
	return must(recursion.Fit(m, events, nil, recursion.Options{Seed: 1}, nil)).Final()
}

func text(v any) string { return string(must(json.Marshal(v))) }

// wantNear checks that the report is ok, and every estimate within 4 standard errors of the truth.
func wantNear(t *testing.T, r *recursion.Report, truth []float64) {
	t.Helper()
	if r.Status != recursion.OK {
		t.Fatalf("the status is %s: %v", r.Status, r.Warnings)
	}
	for i, p := range r.Parameters {
		if p.Estimate == nil || p.SE == nil || math.Abs(*p.Estimate-truth[i]) > 4**p.SE || *p.SE > 0.15 {
			t.Errorf("the truth is %v, and the report has %s", truth[i], text(p))
		}
	}
}

// wantWarning checks that the report is unreliable, with a warning that has the code and all the words.
func wantWarning(t *testing.T, r *recursion.Report, code string, words ...string) {
	t.Helper()
	for _, w := range r.Warnings {
		found := w.Code == code && r.Status == recursion.Unreliable
		for _, word := range words {
			found = found && strings.Contains(w.Message, word)
		}
		if found {
			return
		}
	}
	t.Errorf("want an unreliable report with a %s warning about %q; got %s with %v", code, words, r.Status, r.Warnings)
}
