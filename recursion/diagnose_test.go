package recursion_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// both returns a stream's report on the events, and a fit's on the first of them.
func both(t *testing.T, m *model.Model, events []model.Event) []*recursion.Report {
	t.Helper()
	return []*recursion.Report{replay(t, m, events).Final(), fitted(m, events[:4000])}
}

func unknown(r *recursion.Report) (names []string) {
	for _, p := range r.Parameters {
		if p.Estimate == nil {
			names = append(names, p.Name)
		}
	}
	return names
}

func TestUnidentifiedVariablesAreNamed(t *testing.T) {
	for _, c := range []struct {
		name    string
		value   func(e *model.Event, row int) float64
		words   []string
		unknown []string
	}{
		{"income", func(e *model.Event, _ int) float64 { return 5e4 + e.Values[0] }, []string{`"income"`, "`individual`"}, []string{"income"}},
		{"total", func(e *model.Event, row int) float64 { return float64(float32(e.Values[row] + 3*e.Values[8+row])) }, []string{`"x1", "x3" and "total" are collinear`}, []string{"x1", "x3", "total"}},
	} {
		s := design("D1", 1, withExtra(c.name, 0))
		events := draw(s, 15_000, func(_ int, e *model.Event) {
			for row := range 4 {
				e.Values[12+row] = c.value(e, row)
			}
		})
		for _, r := range both(t, s.Model, events) {
			wantWarning(t, r, "weak_identification", c.words...)
			if x2 := r.Parameters[1]; !slices.Equal(unknown(r), c.unknown) || *x2.Estimate-4**x2.SE > 1 || *x2.Estimate+4**x2.SE < 1 {
				t.Errorf("%s: the parameters are %s", c.name, text(r.Parameters))
			}
		}
	}
}

func TestAnAlternativeNeverChosen(t *testing.T) {
	t.Parallel()
	s := design("D3", 2, func(_ *model.Spec, truth map[string]float64) { truth["intercept:d"] = -60 })
	for _, r := range both(t, s.Model, draw(s, 50_000, nil)) {
		wantWarning(t, r, "separation", `"d"`, "never chosen")
	}
}

func TestASeparatingPredictor(t *testing.T) {
	t.Parallel()
	for _, every := range []int{1, 5, 400} {
		s := design("D1", 3, withExtra("leak", 0))
		events := draw(s, 45_000, nil)
		for i, e := range events {
			if clear(e.Values[12:]); i%every == 0 {
				e.Values[12+int(e.Outcome[0])] = 1
			}
		}
		for _, r := range both(t, s.Model, events) {
			wantWarning(t, r, "separation", `"leak"`)
		}
	}
}

// Without a variable that differs between alternatives, and with only a flag,
// the shares are all that can be learned.
func TestACovarianceThatNothingIdentifies(t *testing.T) {
	t.Parallel()
	s := design("D3", 4, func(spec *model.Spec, truth map[string]float64) {
		spec.Generic, spec.Individual, spec.Categories = nil, []string{"g"}, map[string][]string{"g": {"no", "yes"}}
		truth["g=yes:b"], truth["g=yes:c"], truth["g=yes:d"], truth["intercept:d"] = -1, 0.5, 0.5, 0
	})
	for _, r := range both(t, s.Model, draw(s, 200_000, nil)) {
		wantWarning(t, r, "weak_identification", "covariance")
	}
}

func TestALateVariableIsLearned(t *testing.T) {
	s := design("D1", 5, withExtra("promotion", 0.5))
	events := draw(s, 90_000, func(i int, e *model.Event) {
		for row, x := range e.Values[12:] {
			if e.Values[12+row] = 0; x > 0.5 && i >= 20_000 && i < 40_000 {
				e.Values[12+row] = 1
			}
		}
	})
	e := replay(t, s.Model, events[:20_000])
	wantWarning(t, e.Report(), "weak_identification", `"promotion"`, "not yet identified")
	if names := unknown(e.Report()); !slices.Equal(names, []string{"promotion"}) {
		t.Errorf("%v have no estimate", names)
	}
	for _, part := range [][]model.Event{events[20_000:23_000], events[23_000:40_000], events[40_000:]} {
		wantNear(t, add(t, e, part).Report(), s.Truth)
	}
}

func TestLongARecurringPromotion(t *testing.T) {
	recursion.Long(t)
	for seed := range uint64(3) {
		s := design("D1", seed, func(spec *model.Spec, truth map[string]float64) {
			shortPilot(spec, truth)
			withExtra("promotion", 0.5)(spec, truth)
		})
		events := draw(s, 60_000, func(i int, e *model.Event) {
			for row, x := range e.Values[12:] {
				if e.Values[12+row] = 0; x > 0.5 && i%5000 >= 4000 {
					e.Values[12+row] = 1
				}
			}
		})
		streamed, exact := replay(t, s.Model, events).Report(), fitted(s.Model, events).Parameters[3]
		if wantNear(t, streamed, s.Truth); math.Abs(*streamed.Parameters[3].Estimate-*exact.Estimate) > 1.2**exact.SE {
			t.Errorf("seed %d: the stream has %s, and the fit %s", seed, text(streamed.Parameters[3]), text(exact))
		}
	}
}

func TestLongDriftIsCaught(t *testing.T) {
	recursion.Long(t)
	s := design("D1", 6, nil)
	later := design("D1", 7, func(_ *model.Spec, truth map[string]float64) { truth["x3"] *= 1.2 })
	wantWarning(t, replay(t, s.Model, append(draw(s, 50_000, nil), draw(later, 50_000, nil)...)).Report(), "not_stationary", `"x3"`)

	for _, name := range []string{"D1", "D3"} {
		s := design(name, 8, nil)
		events := draw(s, 60_000, nil)
		slices.SortStableFunc(events, func(a, b model.Event) int { return cmp.Compare(a.Outcome[0], b.Outcome[0]) })
		for _, log := range [][]model.Event{events, events[8000:33_000]} { // the second ends in a lengthened pilot
			wantWarning(t, replay(t, s.Model, log).Final(), "not_stationary", "sorted", "`fit`")
		}
	}
}

// Eight copies of each event in a row carry the information of one.
func TestDependentEventsWidenTheErrors(t *testing.T) {
	s := design("D1", 9, nil)
	events := draw(s, 20_000, nil)
	var copies []model.Event
	for _, e := range events {
		copies = append(copies, slices.Repeat([]model.Event{e}, 8)...)
	}
	once, repeated := replay(t, s.Model, events).Report(), replay(t, s.Model, copies).Report()
	wantNear(t, repeated, s.Truth)
	for i, p := range repeated.Parameters {
		if ratio := *p.SE / *once.Parameters[i].SE; ratio < 0.7 || ratio > 1.3 { // 4 times a batch estimate's error
			t.Errorf("%s: the error is %.2f of that of the distinct events", p.Name, ratio)
		}
	}
}

func TestManyRejected(t *testing.T) {
	s := design("D1", 10, nil)
	e := replay(t, s.Model, draw(s, 12_000, nil))
	for range 1000 {
		e.Reject(model.MissingField)
	}
	if r := e.Report(); r.Status != recursion.OK || len(r.Warnings) != 1 || r.RejectedBy[model.MissingField] != 1000 {
		t.Errorf("the report is %s", text(r))
	}
	for range 12_000 {
		e.Reject(model.BadValue)
	}
	wantWarning(t, e.Report(), "many_rejected", "13000 of 25000", "bad_value")
}
