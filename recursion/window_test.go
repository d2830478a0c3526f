package recursion_test

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

var (
	midnight = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	keeping  = recursion.Options{Seed: 1, KeepWindows: true}
)

// hourly has 1,200 events an hour, from midnight.
var hourly = simulate.Market{Start: midnight, Pace: 3 * time.Second}

// jumping multiplies the first coefficient from an event on.
func jumping(market simulate.Market, from int, factor float64) simulate.Market {
	market.Drift = func(event int) []float64 {
		if event < from {
			return nil
		}
		return []float64{factor}
	}
	return market
}

func closedWindows(t *testing.T, input recursion.Input, shards ...*recursion.Estimator) []*recursion.Report {
	reports, next, err := recursion.ClosedWindows(t.Context(), shards, slices.Repeat([]recursion.Input{input}, len(shards)))
	for _, e := range shards {
		e.ForgetWindows(must(next, err))
	}
	return reports
}

// summary lists each window's hour and events.
func summary(reports []*recursion.Report) string {
	var parts []string
	for _, r := range reports {
		parts = append(parts, fmt.Sprintf("%.0f:%d", r.Window.From.Sub(midnight).Hours(), r.Window.Events))
	}
	return strings.Join(parts, " ")
}

func wantLikeFit(t *testing.T, r, exact *recursion.Report, most float64) {
	t.Helper()
	for i, want := range exact.Parameters {
		p := r.Parameters[i]
		if *want.SE > 1e-9 && (r.Status != recursion.OK || math.Abs(*p.Estimate-*want.Estimate) > most**want.SE || math.Abs(width(p)/width(want)-1) > 0.3) {
			t.Errorf("%s: the window's fit has %s, and the report %s %v", text(r.Window), text(want), text(p), r.Warnings)
		}
	}
}

func TestAWindowFollowsAJump(t *testing.T) {
	m := parsed(pair + "window: 4000 events\nderived: {twice: 2 * x}\ntests: {old: [x = 1]}\nscenarios: {more: ['x:b +0.5']}")
	events := inMarket(m, jumping(simulate.Market{}, 36_000, 1.6), 1, 44_000)
	e := replay(t, m, events[:36_000])
	before := e.Report()
	var change []recursion.Parameter
	for i := 36_000; i < len(events); i += 250 {
		r := add(t, e, events[i:i+250]).Report()
		if n := r.Window.Events; n <= 3500 || n > 4000 || r.Window.FirstEvent+n-1 != r.Events || r.Status != recursion.OK || r.Diagnostics.Held > 0 {
			t.Fatalf("after %d events: %s", r.Events, text(r))
		}
		if r.Events == 40_000 {
			change = r.Change
		}
	}
	r := e.Report()
	wantLikeFit(t, r, fitted(m, events[40_000:]), 0.5)
	for _, c := range []struct {
		p    recursion.Parameter
		want float64
	}{{change[0], 0.6}, {change[1], 0}, {change[2], 1.2}, {before.Change[0], 0}} {
		if math.Abs(*c.p.Estimate-c.want) > 4**c.p.SE || *c.p.SE > 0.3 {
			t.Errorf("want a change of %v, got %s", c.want, text(c.p))
		}
	}
	// Half a unit moves the share by Φ(x/2√(1+2x²)) − 1/2: 0.114 before, and 0.127 after.
	gain := r.Scenarios[0].Changes[1]
	if *r.Tests[0].PValue > 1e-6 || *before.Tests[0].PValue < 1e-3 || math.Abs(*gain.Estimate-0.127) > 4**gain.SE || *gain.SE > 0.012 {
		t.Errorf("the test is %s, and the scenario %s", text(r.Tests), text(gain))
	}
	if o := r.Overall; o.Status != recursion.Unreliable || o.Warnings[0].Code != recursion.CodeNotStationary || *o.Parameters[0].Estimate > 1.15 || len(r.Warnings) > 0 {
		t.Errorf("the whole stream has %s, and the window %v", text(o), r.Warnings)
	}
	p := must(e.Predictor())
	must(0, p.Add(&model.Event{Values: []float64{0, 1}, Outcome: []float64{0}}))
	if got := *p.Last()[1].Estimate; math.Abs(got-0.945) > 0.02 {
		t.Errorf("the prediction is %v, and Φ(1.6) is 0.945", got)
	}
}

// Some hundreds of its events were scored at the old tastes, before the jump showed.
func TestTheWindowAfterAJumpAllowsForItsLag(t *testing.T) {
	const runs = 10
	m, squares := parsed(pair+"window: 4000 events"), 0.0
	for seed := range uint64(runs) {
		factor := []float64{1.6, 1 / 1.6}[seed%2]
		p := replay(t, m, inMarket(m, jumping(simulate.Market{}, 4000, factor), seed, 8000)).Report().Parameters[0]
		z := (*p.Estimate - factor) / *p.SE
		squares += z * z
	}
	// χ² with 10 degrees of freedom passes 30 once in a thousand.
	if squares > 30 {
		t.Errorf("the errors are %.1f standard errors", math.Sqrt(squares/runs))
	}
}

// Longer steps would bias the average of a long stream.
func TestAWindowLeavesASteadyStreamAsItIs(t *testing.T) {
	events := inMarket(parsed(pair), simulate.Market{}, 2, 100_000)
	e := replay(t, parsed(pair+"window: 500 events"), events[:20_000])
	size := len(must(e.MarshalBinary()))
	got, want := add(t, e, events[20_000:]).Final().Overall, replay(t, parsed(pair), events).Final()
	for i, p := range want.Parameters {
		if q := got.Parameters[i]; got.Status != recursion.OK || math.Abs(*q.Estimate-*p.Estimate) > 0.05**p.SE {
			t.Errorf("want %s, got %s", text(p), text(q))
		}
	}
	// Only the path varies, between 128 and 256 points.
	if now := len(must(e.MarshalBinary())); now > size+8000 {
		t.Errorf("the state grew from %d to %d bytes", size, now)
	}
}

func TestEveryFamilyHasWindows(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"full", "probit", "ordered", "tobit", "exchangeable"} {
		m := parsed(families[name] + "\nwindow: 3000 events\ntuning: {pilot: 4000}")
		events := draw(plainStream(m, 3, "x"), 9000, nil)
		reports := closedWindows(t, recursion.Flowing, add(t, must(recursion.New(m, keeping)), events))
		if len(reports) != 3 {
			t.Fatalf("%s has %d windows", name, len(reports))
		}
		// The first is inside the pilot, where it has its own maximum.
		wantLikeFit(t, reports[0], fitted(m, events[:3000]), 0.25)
		wantLikeFit(t, reports[2], fitted(m, events[6000:]), 0.5)
	}
}

func TestClosedWindowsSurviveRestartsAndComeOnce(t *testing.T) {
	m := parsed("alternatives: [a, b]\nchoice: y\ngeneric: [x]\ntuning: {pilot: 3000}\nwindow: 1h\nperson: who\nscenarios: {more: ['x:b +0.5']}")
	market := jumping(hourly, 5000, 2)
	market.Persons = 500
	events := inMarket(m, market, 4, 9000)
	whole := add(t, must(recursion.New(m, keeping)), events)
	e := must(recursion.New(m, keeping))
	for part := range slices.Chunk(events, 700) {
		e = reopened(add(t, e.Clone(), part), keeping)
	}
	if !bytes.Equal(must(e.MarshalBinary()), must(whole.MarshalBinary())) || e.WindowsKept() != 7 {
		t.Errorf("restarts change the state, which keeps %d windows", e.WindowsKept())
	}
	var got []*recursion.Report
	e = must(recursion.New(m, keeping))
	for part := range slices.Chunk(events, 700) {
		got = append(got, closedWindows(t, recursion.Flowing, add(t, e, part))...)
		e = reopened(e, keeping)
	}
	if want := "0:1200 1:1200 2:1200 3:1200 4:1200 5:1200 6:1200"; summary(got) != want || summary(closedWindows(t, recursion.Ended, whole)) != want {
		t.Errorf("the windows are %s", summary(got))
	}
	if got[0].Change != nil || got[1].Change == nil || got[1].Overall != nil || got[0].Diagnostics.Held == 0 {
		t.Errorf("the first two are %s", text(got[:2]))
	}
}

func TestWindowsOverShards(t *testing.T) {
	m, o := parsed(pair+"window: 2h"), recursion.Options{KeepWindows: true, Shards: 3}
	events := inMarket(m, hourly, 5, 10_000)
	// The last shard is still in its pilot.
	shards := divided(t, m, events, o, func(i int) uint64 { return uint64(i%2 + i%20/19) })
	live := must(recursion.Merge(shards, true))
	wantLikeFit(t, live, fitted(m, events[len(events)-int(live.Window.Events):]), 0.5)
	reports := closedWindows(t, recursion.Ended, shards...)
	if summary(reports) != "0:2400 2:2400 4:2400 6:2400" {
		t.Fatalf("the windows are %s", summary(reports))
	}
	wantLikeFit(t, reports[3], fitted(m, events[7200:9600]), 0.5)

	// A shard that has stopped holds the windows back, unless it is known to be idle.
	shards = divided(t, m, events, o, func(i int) uint64 { return uint64(i % (3 - min(i/4000, 1))) })
	for want, input := range map[string]recursion.Input{"0:2400": recursion.Flowing, "0:2400 2:2400 4:2400 6:2400": recursion.Idle} {
		if got, _, _ := recursion.ClosedWindows(t.Context(), shards, []recursion.Input{recursion.Flowing, recursion.Flowing, input}); summary(got) != want {
			t.Errorf("want %s, got %s", want, summary(got))
		}
	}
	counted := parsed(pair + "window: 2400 events")
	if w := must(recursion.Merge(divided(t, counted, events[:9600], o, func(i int) uint64 { return uint64(i) }), true)).Window; w.Events != 2400 {
		t.Errorf("a window by count is %s", text(w))
	}
}

// The same persons in both windows move them alike.
func TestAChangeAmongTheSamePersonsIsPrecise(t *testing.T) {
	m := parsed(pair + "window: 8000 events\nperson: who")
	r := replay(t, m, inMarket(m, simulate.Market{Persons: 100, TasteShare: 0.5}, 6, 16_000)).Report()
	// Without persons, each window's intercept would have an error of 0.019.
	if level, change := *r.Parameters[1].SE, *r.Change[1].SE; level < 0.05 || change > 0.035 || change < 0.015 {
		t.Errorf("the intercept's error is %v, and its change's %v", level, change)
	}
}

func TestAwkwardTimes(t *testing.T) {
	m, far := parsed(pair+"window: 1h"), time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		from, to      int
		date          func(i int, own time.Time) time.Time
		want, warning string
	}{
		"one in 2099":       {2000, 2001, func(int, time.Time) time.Time { return far }, "0:1200 1:1199 2:1200 3:1200", "1 were dated far ahead"},
		"the first in 2099": {0, 1, func(int, time.Time) time.Time { return far }, "0:1199 1:1200 2:1200 3:1200", "1 were dated far ahead"},
		"a run in 2099":     {2000, 2100, func(int, time.Time) time.Time { return far }, "0:1200 1:800 2:1200 3:1200", "100 were dated far ahead"},
		"last year's":       {2000, 2300, func(_ int, own time.Time) time.Time { return own.AddDate(-1, 0, 0) }, "0:1200 1:900 2:1200 3:1200", "300 came after their window had closed"},
		// Each 20 are reversed, across the ends of windows too.
		"out of order": {10, 5390, func(i int, own time.Time) time.Time { return own.Add(time.Duration(19-2*((i-10)%20)) * hourly.Pace) }, "0:1200 1:1200 2:1200 3:1200", ""},
		"missing":      {1500, 1600, func(int, time.Time) time.Time { return time.Time{} }, "0:1200 1:1200 2:1200 3:1200", "100 had no time"},
		"a gap":        {2400, 5400, func(_ int, own time.Time) time.Time { return own.Add(50 * time.Hour) }, "0:1200 1:1200 52:1200 53:1200", ""},
	} {
		events := inMarket(m, hourly, 7, 5400)
		for i := c.from; i < c.to; i++ {
			events[i].Time = c.date(i, events[i].Time)
		}
		e := add(t, must(recursion.New(m, keeping)), events)
		r, got := e.Report(), summary(closedWindows(t, recursion.Ended, e))
		if told := text(r.Warnings); got != c.want || r.Status != recursion.OK || r.Events != 5400 || r.Window.Events != 1200 || !strings.Contains(told, c.warning) || c.warning == "" && told != "[]" {
			t.Errorf("%s: the windows are %s, and then %s is %s with %s", name, got, text(r.Window), r.Status, told)
		}
	}
	wantWarning(t, replay(t, m, inMarket(m, simulate.Market{}, 7, 2000)).Final(), recursion.CodeEventTimes, "`timestamp`")
}

func TestDayNumbersAreNotTakenForSeconds(t *testing.T) {
	m := parsed(pair + "window: 7d")
	for start, want := range map[int64]recursion.Status{46_082: recursion.Unreliable, 1: recursion.OK} {
		r := replay(t, m, inMarket(m, simulate.Market{Start: time.Unix(start, 0), Pace: 30 * time.Millisecond}, 1, 1000)).Final()
		if r.Status != want || strings.Contains(text(r.Warnings), "day numbers") != (want != recursion.OK) {
			t.Errorf("from second %d: %s %v", start, r.Status, r.Warnings)
		}
	}
}

func TestAThinWindowSuggestsALengthThatWorks(t *testing.T) {
	for _, length := range []string{"1m", "40 events"} {
		m := parsed(pair + "window: " + length)
		events := inMarket(m, hourly, 8, 3000)
		r := replay(t, m, events).Final()
		wantWarning(t, r, recursion.CodeThinWindow, "`window: ")
		suggested := regexp.MustCompile("`(window: .*?)`").FindStringSubmatch(r.Warnings[0].Message)[1]
		if again := replay(t, parsed(pair+suggested), events).Final(); again.Status != recursion.OK || again.Window.Events > 1000 || r.Overall.Status != recursion.OK {
			t.Errorf("%s gives %s", suggested, text(again))
		}
	}
}

func TestAVariableComesAndGoesWithoutAPilot(t *testing.T) {
	m := parsed("family: probit\noutcome: y\nvariables: [x, promotion]\ntuning: {pilot: 1000}\nwindow: 4000 events")
	events := draw(plainStream(m, 9, "x", "promotion"), 24_000, func(i int, e *model.Event) {
		if e.Values[1] = 0; i >= 7700 && i < 16_000 && i%3 == 0 {
			e.Values[1] = 1
		}
	})
	e := replay(t, m, events[:7000])
	for n := 7000; n < len(events); n += 1000 {
		r := add(t, e, events[n:n+1000]).Report()
		p := r.Parameters[2]
		if resting := n+1000 >= 20_000; r.Status != recursion.OK || r.Diagnostics.Held > 0 || (p.Estimate == nil) != resting || !resting && math.Abs(*p.Estimate-1) > 4**p.SE {
			t.Fatalf("after %d events: %s, %s, %v", r.Events, r.Status, text(p), r.Warnings)
		}
		e = reopened(e, recursion.Options{})
	}
	o, exact := e.Report().Overall, fitted(m, events).Parameters[2]
	if p := o.Parameters[2]; o.Status != recursion.OK || math.Abs(*p.Estimate-*exact.Estimate) > *exact.SE/2 || math.Abs(*p.SE / *exact.SE - 1) > 0.2 {
		t.Errorf("the fit has %s, and the whole stream %s", text(exact), text(o.Warnings)+text(p))
	}
}

// A flag that has always been on is the intercept's twin, and its first 0 scores nothing on it.
func TestAVariableThatWasAlwaysOnIsLearned(t *testing.T) {
	m := parsed("family: probit\noutcome: y\nvariables: [x, flag]\ntuning: {pilot: 1000}\nwindow: 3000 events")
	events := draw(plainStream(m, 12, "x", "flag"), 9000, func(i int, e *model.Event) {
		if e.Values[1] = 1; i >= 3000 {
			e.Values[1] = float64(i % 2)
		}
	})
	wantLikeFit(t, replay(t, m, events).Report(), fitted(m, events[6000:]), 0.5)
}

func TestAWindowCanBeSeparated(t *testing.T) {
	m := parsed("family: probit\noutcome: y\nvariables: [x, flag]\ntuning: {pilot: 1000}\nwindow: 1000 events")
	events := draw(plainStream(m, 10, "x"), 4000, nil)
	for i, e := range events {
		if e.Values[1] = 0; i%50 == 0 && (i < 3000 || e.Outcome[0] == 1) {
			e.Values[1] = 1
		}
	}
	wantWarning(t, replay(t, m, events).Final(), recursion.CodeSeparation, `"flag"`)
}

func TestDriftIsDatedAndAWindowSuggested(t *testing.T) {
	m := parsed(pair)
	r := replay(t, m, inMarket(m, jumping(hourly, 12_000, 1.5), 11, 36_000)).Final()
	wantWarning(t, r, recursion.CodeNotStationary, "on 2026-03-01 at ", "`window: 6h`")
	found := regexp.MustCompile(`event (\d+), on 2026-03-01 at (\d+)`).FindStringSubmatch(r.Warnings[0].Message)
	if event, hour := must(strconv.Atoi(found[1])), must(strconv.Atoi(found[2])); event < 11_000 || event > 13_000 || hour < 9 || hour > 10 {
		t.Errorf("the change came at event 12000, at 10:00: %s", r.Warnings[0].Message)
	}
}

// A few trips there have scores thousands of times the typical, and a household's rare choices come together.
func TestLongQuartersOfLondon(t *testing.T) {
	recursion.Long(t)
	d := readLog(t, "london")
	spec := d.model.Spec()
	spec.Window = "90d"
	reports := closedWindows(t, recursion.Ended, add(t, must(recursion.New(must(model.New(spec)), keeping)), d.events))
	if len(reports) != 12 {
		t.Fatalf("there are %d windows", len(reports))
	}
	for _, r := range reports {
		own := slices.DeleteFunc(slices.Clone(d.events), func(e model.Event) bool { return e.Time.Before(*r.Window.From) || !e.Time.Before(*r.Window.To) })
		worst := 0.0
		for i, want := range fitted(d.model, own).Parameters[:21] {
			worst = max(worst, math.Abs(*r.Parameters[i].Estimate-*want.Estimate) / *want.SECluster)
		}
		t.Logf("the window from %s is within %.2f standard errors of a fit", r.Window.From.Format(time.DateOnly), worst)
		if r.Status != recursion.OK || r.Window.Events != int64(len(own)) || !(worst <= 1) {
			t.Errorf("%s is %s, and %.2f standard errors from the fit of its %d events", text(r.Window), r.Status, worst, len(own))
		}
	}
}
