package recursion_test

import (
	"math"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// Each test here shows what one rule of the stream is for, and fails without it.

const twoVariables = "family: probit\noutcome: y\nvariables: [x, z]\n"

// switched draws events whose z is 0 except where on says.
func switched(m *model.Model, n int, on func(i int) bool) []model.Event {
	return draw(plainStream(m, 1, "x", "z"), n, func(i int, e *model.Event) {
		if !on(i) {
			e.Values[1] = 0
		}
	})
}

// wantAsAFit checks the estimates against a fit's, to 0.6 standard errors: four
// times the spread of the gap when a stream has 2% more variance.
func wantAsAFit(t *testing.T, r *recursion.Report, m *model.Model, events []model.Event) {
	t.Helper()
	for i, want := range fitted(m, events).Parameters {
		if p := r.Parameters[i]; p.Estimate == nil || math.Abs(*p.Estimate-*want.Estimate) > 0.6**want.SE {
			t.Errorf("the stream has %s, and the fit %s", text(p), text(want))
		}
	}
}

// pilotStarts adds the events, and lists those that were the first of a pilot.
func pilotStarts(t *testing.T, e *recursion.Estimator, events []model.Event) (starts []int) {
	for i := range events {
		if add(t, e, events[i:i+1]).Held() == 1 {
			starts = append(starts, i)
		}
	}
	return starts
}

func TestLookingAheadMakesUpForShortSteps(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 4000, step: 0.01}")
	events := switched(m, 40_000, func(int) bool { return true })
	wantAsAFit(t, replay(t, m, events).Report(), m, events)
}

// The value is too ordinary to be a suspect, but its outcome is all but impossible.
func TestOneEventMovesTheEstimateByThreeErrorsAtMost(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 2000}")
	events := switched(m, 7000, func(int) bool { return true })
	e := replay(t, m, events[:3500])
	then, plain := e.Report().Parameters[1], add(t, e.Clone(), events[3500:]).Report().Parameters[1]
	add(t, e, []model.Event{{Values: []float64{30, 0}, Outcome: []float64{0}}})
	if starts := pilotStarts(t, e, events[3500:]); starts != nil {
		t.Errorf("one event ended the stage, at %v", starts)
	}
	// Twice the events halve its effect.
	if got := e.Report().Parameters[1]; math.Abs(*got.Estimate-*plain.Estimate) > 3**then.SE/2 {
		t.Errorf("without it the estimate is %s, and with it %s", text(plain), text(got))
	}
}

func TestRoundingIsNoNews(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 1000}")
	events := draw(plainStream(m, 1, "x"), 3000, func(_ int, e *model.Event) { e.Values[1] = float64(float32(3 * e.Values[0])) })
	if starts := pilotStarts(t, must(recursion.New(m, recursion.Options{})), events); len(starts) > 1 {
		t.Errorf("pilots started at %v", starts)
	}
}

func TestFewEventsAreNotTrusted(t *testing.T) {
	m := parsed(families["tobit"])
	wantWarning(t, fitted(m, draw(plainStream(m, 1, "x"), 14, nil)), recursion.CodeWeakIdentification, "too few")
}

// Shards that are still in their pilots have no estimates to compare.
func TestKeyedShardsAreCaughtInTheirPilots(t *testing.T) {
	m := parsed(families["probit"])
	shards := []*recursion.Estimator{replay(t, m, nil), replay(t, m, nil)}
	for _, e := range draw(plainStream(m, 1, "x"), 2000, nil) {
		add(t, shards[int(e.Outcome[0])], []model.Event{e})
	}
	wantWarning(t, must(recursion.Merge(shards, true)), recursion.CodeShardsDisagree, "which outcomes occur")
}

func TestAStageEndsWhenInformationChanges(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 2000}")
	for name, c := range map[string]struct {
		on       func(i int) bool
		from, to int // when the second pilot starts; 0 for never
	}{
		"steady": {func(int) bool { return true }, 0, 0},
		"new":    {func(i int) bool { return i >= 10_000 }, 10_000, 10_000},
		"surges": {func(i int) bool { return i >= 10_000 || i%100 == 0 }, 10_000, 10_500},
		"fades":  {func(i int) bool { return i < 4000 }, 4000, 9000},
	} {
		events, e := switched(m, 40_000, c.on), must(recursion.New(m, recursion.Options{}))
		starts := pilotStarts(t, e, events)[1:]
		if len(starts) != min(c.from, 1) || c.from > 0 && (starts[0] < c.from || starts[0] > c.to) {
			t.Errorf("%s: later pilots started at %v", name, starts)
		}
		wantAsAFit(t, e.Report(), m, events)
	}
}

// A stage after the first must have a sixteenth of the events, so the pilots are ever further apart.
func TestStagesAreFew(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 200}")
	starts := pilotStarts(t, must(recursion.New(m, recursion.Options{})), switched(m, 100_000, func(i int) bool { return i%1000 < 100 }))
	for k := 1; k < len(starts); k++ {
		if starts[k]-starts[k-1] < starts[k]/16-1 {
			t.Fatalf("pilots started at %v", starts)
		}
	}
}

func TestStagesThatDisagreeAreDrift(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 2000}")
	events := switched(m, 20_000, func(i int) bool { return i >= 10_000 })
	for _, e := range events[10_000:] {
		e.Values[0] *= 1.3
	}
	wantWarning(t, replay(t, m, events).Report(), recursion.CodeNotStationary, `"x"`)
}

func TestASeparatedCoefficientIsLearnedOnceItFails(t *testing.T) {
	m, events := awkward["separated"]()
	e := replay(t, m, events[:4000])
	if wantWarning(t, e.Report(), recursion.CodeSeparation, `"leak"`); e.Held() > 0 {
		t.Error("events that the coefficient predicts started a new pilot")
	}
	if p := add(t, e, events[4000:]).Report().Parameters[2]; p.Estimate == nil || *p.SE > 0.2 {
		t.Errorf("got %s", text(p))
	}
}

func TestANewVariableWaitsForEnoughEvents(t *testing.T) {
	m := parsed(twoVariables + "tuning: {pilot: 2000}")
	events := switched(m, 3200, func(i int) bool { return i >= 3000 })
	e := replay(t, m, events[:3020])
	if early, late := e.Report().Parameters[2], add(t, e, events[3020:]).Report().Parameters[2]; early.Estimate != nil || late.Estimate == nil {
		t.Errorf("20 events give %s, and 200 give %s", text(early), text(late))
	}
}

func TestAPilotGrowsWhenItProvesTooShort(t *testing.T) {
	const n = 10_000
	for name, c := range map[string]struct {
		stream func() (*model.Model, []model.Event)
		want   int
	}{
		"enough":                 {func() (*model.Model, []model.Event) { return regression(0, "", n, 1) }, n},
		"a wrong model":          {func() (*model.Model, []model.Event) { return regression(0, "", n, 0.6) }, 4 * n},
		"a noisy score":          {func() (*model.Model, []model.Event) { return regression(10, "", n, 1) }, 4 * n},
		"a loose covariance":     {awkward["loose"], 4 * n},
		"a length that is given": {func() (*model.Model, []model.Event) { return regression(0, "pilot: 10000", n, 0.6) }, n},
		"a dominant event": {func() (*model.Model, []model.Event) {
			m := parsed(twoVariables)
			events := switched(m, n, func(int) bool { return false })
			events[0], events[1] = model.Event{Values: []float64{0, 1}, Outcome: []float64{0}}, model.Event{Values: []float64{0, 1}, Outcome: []float64{1}}
			return m, events
		}, 4 * n},
	} {
		m, events := c.stream()
		if e := replay(t, m, events[:n]); e.Report().Diagnostics.Pilot != c.want || (e.Held() == n) != (c.want > n) {
			t.Errorf("%s: %d events are held, and the diagnostics are %s", name, e.Held(), text(e.Report().Diagnostics))
		}
	}
}

func TestFactorLoadingsGetALongerPilot(t *testing.T) {
	// Both have 10 parameters.
	for spec, want := range map[string]int{families["factor-6"]: 20_000, families["full"] + "\nindividual: [u, v]\nspecific: [w]\nintercepts: false": 10_000} {
		if got := replay(t, parsed(spec), nil).Report().Diagnostics.Pilot; got != want {
			t.Errorf("%s\nhas a pilot of %d, want %d", spec, got, want)
		}
	}
}

func TestAFactorModelIsToldOfAShortPilot(t *testing.T) {
	t.Parallel()
	// At 4 alternatives both covariances have 5 parameters.
	for _, c := range []struct {
		covariance string
		pilot      int
		fit, want  bool
	}{{"factor", 3400, false, true}, {"factor", 3500, false, false}, {"factor", 3400, true, false}, {"full", 3400, false, false}} {
		s := design("D1", 1, func(spec *model.Spec, _ map[string]float64) {
			spec.Covariance, spec.Tuning.Pilot = c.covariance, c.pilot
		})
		events := draw(s, 20_000, nil)
		r := replay(t, s.Model, events).Final()
		if c.fit {
			r = fitted(s.Model, events)
		}
		told := strings.Contains(noted(r, recursion.CodeShortPilot), "`pilot: 3500`")
		if told != c.want || r.Status != recursion.OK {
			t.Errorf("%+v: the report is %s, with %v", c, r.Status, r.Warnings)
		}
	}
}

func TestTheFirstEventsJudgeTheNextLeniently(t *testing.T) {
	m := parsed(twoVariables)
	events := switched(m, 200, func(int) bool { return true })
	for _, e := range events[:64] {
		e.Values[0] /= 5000 // these are not typical
	}
	e := replay(t, m, events)
	if events[0].Values[0] = 1.7e9; e.Add(&events[0]) == nil {
		t.Error("a timestamp was not rejected at once")
	}
}

func TestEachRecordVouchesForTheNext(t *testing.T) {
	m := parsed(families["probit"] + "\ntuning: {pilot: 1000}")
	events := draw(plainStream(m, 1, "x"), 1000, nil)
	for x := 1.0; x < 1e9; x *= 10 {
		events = append(events, model.Event{Values: []float64{x}, Outcome: []float64{1}})
	}
	replay(t, m, events) // which fails at a rejection
}

func TestOneAlternativesValuesVouchForAnothers(t *testing.T) {
	m := parsed(families["full"] + "\ntuning: {pilot: 500}")
	events := draw(plainStream(m, 1, "x"), 600, func(i int, e *model.Event) {
		if i < 550 {
			e.Values[2] *= 1e-6
		}
	})
	replay(t, m, events) // which fails at a rejection
}

// Of 200 such streams 195 say `boundary`, and the others say that they are unreliable for another reason.
// Now and then one comes so near the boundary that its error there is tiny too.
func TestNoStreamWithASingularCovarianceIsOK(t *testing.T) {
	t.Parallel()
	const streams, mostOthers = 140, 9 // three standard errors above their mean
	m, _ := awkward["singular"]()
	truth, others := map[string]float64{"x": 1, "omega:b:c": 0.999999, "omega:c:c": 1}, 0
	for seed := range uint64(streams) {
		r := replay(t, m, draw(must(simulate.FromModel(m, truth, seed)), 8000, nil)).Report()
		if r.Status != recursion.Unreliable {
			t.Errorf("seed %d gives %s", seed, text(r))
		}
		if noted(r, recursion.CodeBoundary) == "" {
			others++
		}
	}
	if others > mostOthers {
		t.Errorf("%d of %d reports do not say that the covariance is singular", others, streams)
	}
}

func TestASingularCovarianceIsReported(t *testing.T) {
	m, events := awkward["singular"]()
	r := fitted(m, events[:2000])
	wantWarning(t, r, recursion.CodeBoundary)
	// The truth is so near the boundary that its likelihood is all but the highest.
	sc := m.NewScorer()
	theta, atTruth := must(sc.Working([]float64{1, 0.999999, 1})), 0.0
	for i := range 2000 {
		atTruth += sc.LogProb(theta, &events[i])
	}
	if *r.LogLik < atTruth-0.05 {
		t.Errorf("the log-likelihood is %v, and at the truth %v", *r.LogLik, atTruth)
	}
}

func TestARareCategoryIsNotNamedTooSoon(t *testing.T) {
	m := parsed(twoVariables)
	events := switched(m, 600, func(int) bool { return false })
	e := replay(t, m, events[:100])
	if early, late := e.Report().Warnings, add(t, e, events[100:]).Report().Warnings; len(early) != 0 || len(late) != 1 {
		t.Errorf("100 events give %v, and 600 give %v", early, late)
	}
}
