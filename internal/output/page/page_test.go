package page

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

const hostile = `<script>parent.ran=true</script><img src=x onerror="parent.ran=true">`

func parameter(name string, estimate, half float64) recursion.Parameter {
	return recursion.Parameter{Name: name, Estimate: &estimate, Lower: new(estimate - half), Upper: new(estimate + half)}
}

func correlations(labels ...string) []recursion.Parameter {
	var list []recursion.Parameter
	for i, a := range labels {
		for _, b := range labels[i+1:] {
			list = append(list, parameter("corr:"+a+":"+b, 0.3, 0.1))
		}
	}
	return list
}

// largeReport has 64 alternatives, and markup wherever a user can put text.
func largeReport(events int64) *recursion.Report {
	half := 10 / math.Sqrt(float64(events))
	labels := []string{hostile}
	for j := range 62 {
		labels = append(labels, fmt.Sprint("brand ", j))
	}
	r := &recursion.Report{
		Name: hostile, Family: "mnp", Status: recursion.Unreliable, Events: events, Level: 0.95,
		Parameters:   []recursion.Parameter{parameter("<script>", 1, half), parameter("cost", -1, half), {Name: "promotion"}},
		Derived:      []recursion.Parameter{parameter(hostile, 12, half)},
		Correlations: correlations(labels...),
		Tests:        []recursion.Test{{Name: hostile}},
		Scenarios:    []recursion.Scenario{{Name: hostile, Shares: []recursion.Parameter{parameter(hostile, 0.5, half)}}},
		Warnings:     []recursion.Warning{{Code: "boundary", Message: hostile}},
	}
	for _, p := range r.Correlations {
		r.Parameters = append(r.Parameters, parameter("omega"+strings.TrimPrefix(p.Name, "corr"), 0.3, half))
	}
	return r
}

func TestExportIsWholeAndInert(t *testing.T) {
	var b strings.Builder
	if err := Write(&b, Content{Report: largeReport(1000)}); err != nil {
		t.Fatal(err)
	}
	for _, absent := range []string{"<script", "<img", "http:", "https:", "NaN", "ZgotmplZ"} {
		if strings.Contains(b.String(), absent) {
			t.Errorf("the page contains %q", absent)
		}
	}
	for _, present := range []string{"&lt;script&gt;", "omega:brand 60:brand 61", "Content-Security-Policy"} {
		if !strings.Contains(b.String(), present) {
			t.Errorf("the page lacks %q", present)
		}
	}
}

func TestHistoryIsBoundedAndEven(t *testing.T) {
	at := func(events int64, name string) *recursion.Report {
		return &recursion.Report{Events: events, Parameters: []recursion.Parameter{parameter(name, float64(events), 1)}}
	}
	var h History
	const last = 5000
	for events := range int64(last) {
		h = h.With(at(events+1, "cost"))
	}
	cost := key{"Estimates", "cost"}
	points := h.path(cost)
	if len(points) != maxMoments || points[0].at != 1 || points[len(points)-1].estimate != last {
		t.Fatalf("%d points, from %v to %v", len(points), points[0], points[len(points)-1])
	}
	for i := 1; i < len(points); i++ {
		if gap := points[i].at - points[i-1].at; gap < 1 || gap > 2*last/(maxMoments-2) {
			t.Errorf("a gap of %d events", gap)
		}
	}
	back := h.With(at(100, "cost")).path(cost)
	if len(back) < 2 || slices.ContainsFunc(back, func(p point) bool { return p.at > 100 }) {
		t.Errorf("after going back: %v", back)
	}
	if n := len(h.With(at(last+1, "price")).moments); n != 1 {
		t.Errorf("another model keeps %d moments", n)
	}
	if !slices.Equal(h.path(cost), points) {
		t.Error("With changed its receiver")
	}
}

func TestBandBreaksWhereThereIsNoInterval(t *testing.T) {
	nan := math.NaN()
	c := bandChart([]point{
		{at: 0, span: span{9, 0, 99}}, {at: 1, span: span{0, -5, 5}}, {at: 25, span: span{0, -5, 5}}, {at: 50, span: span{0, nan, nan}}, {at: 100, span: span{0, -5, 5}},
	}, axis{to: 100}, 5, display.Precision{})
	// The range is the band and a twelfth more on each side.
	want := chart{
		Band: "M10,7.1 250,7.1 250,92.9 10,92.9M1000,7.1 1000,92.9", Line: "M10,50.0 250,50.0 500,50.0 1000,50.0",
		Zero: "M0,50.0 1000,50.0", Truth: "M0,7.1 1000,7.1", Top: "6", Bottom: "-6",
	}
	if c != want {
		t.Errorf("got %+v, want %+v", c, want)
	}
}

func TestLabelsAreRecoveredFromNames(t *testing.T) {
	for _, labels := range [][]string{{"bus", "rail"}, {"a", "b", "c", "d"}, {"07:30", "08:00", "08:30"}, {"07:30", "07:45", "08:00", "08:30"}, {"a", "a:b", "c"}} {
		if got, _ := correlatedPairs(correlations(labels...)); !slices.Equal(got, labels) {
			t.Errorf("got %q, want %q", got, labels)
		}
	}
}

func TestWindowsAreDrawnAgainstTheCalendar(t *testing.T) {
	var h History
	var r *recursion.Report
	for _, week := range []int{0, 1, 3, 2, 4} { // a closed window can follow a later, live one
		end, change := time.Date(2026, 3, 1+7*week, 0, 0, 0, 0, time.UTC), parameter("cost", 0.25, 0.2)
		if change.SE = new(0.1); week == 2 {
			change.Estimate = new(0.5)
		}
		r = &recursion.Report{
			Status: recursion.OK, Window: &recursion.Window{From: new(end.AddDate(0, 0, -7)), To: &end, Events: 900},
			Parameters: []recursion.Parameter{parameter("cost", float64(week), 1)}, Change: []recursion.Parameter{change},
		}
		h = h.With(r)
	}
	h = h.With(&recursion.Report{Status: recursion.Unreliable, Window: &recursion.Window{To: new(time.Unix(0, 0))}, Parameters: r.Parameters})
	r.Parameters[0].AnytimeLower, r.Parameters[0].AnytimeUpper = new(3.5), new(4.5)
	var b strings.Builder
	if err := Write(&b, Content{Report: r, History: h}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"<small>2026-03-01</small><small>2026-03-15</small><small>2026-03-29</small>", `class="changes" d="M500,50.0 500,50.0"`,
		"Change since the window before", `href="#narrower"`, `id="narrower"`, "2026-03-22 to 2026-03-29",
	} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}
