package page

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// group is one table's quantities.
type group struct {
	title string
	rows  []recursion.Parameter
	// limit is the number of rows that can be read at a glance.
	limit int
	// scenario is true if the rows are outcomes, and aside if they have no history.
	scenario, aside bool
}

const correlationsTitle = "Error correlations"

// A covariance can be read at a glance with few rows, and the other tables with many.
const few, many = 21, 200

func groups(r *recursion.Report) []group {
	others, covariance := display.SplitCovariance(r.Parameters)
	all := []group{{title: "Estimates", rows: others, limit: many}, {title: "Derived", rows: r.Derived, limit: many}}
	for _, s := range r.Scenarios {
		all = append(all, group{title: "Scenario " + s.Name + ": shares", rows: s.Shares, limit: many, scenario: true},
			group{title: "Scenario " + s.Name + ": changes in share", rows: s.Changes, limit: many, scenario: true})
	}
	return append(all, group{title: "Error covariance", rows: covariance, limit: few}, group{title: correlationsTitle, rows: r.Correlations, limit: few})
}

// asides are the tables that stand beside a window's.
func asides(r *recursion.Report) []group {
	all := []group{{title: "Change since the window before", rows: display.Brief(r.Change), limit: many, aside: true}}
	if o := r.Overall; o != nil {
		all = append(all, group{title: "The whole stream (" + string(o.Status) + ")", rows: display.Brief(slices.Concat(o.Parameters, o.Derived)), limit: many, aside: true})
	}
	return all
}

// view is Content as text and coordinates, for the template.
type view struct {
	Content
	Status, Method, Likelihood, Time, Level string
	Tiles                                   []tile
	Tables                                  []table
	Columns                                 columns
	// Axis is nil unless there is a history to draw.
	Axis *axis
	// Narrower is true when some row's anytime interval is the narrower of its two.
	Narrower bool
}

type columns struct{ Truth, Anytime, Cluster bool }

type tile struct {
	Label, Value, Note string
	Alert              bool
}

type table struct {
	Title   string
	HeatMap *heatMap
	// Axis is nil if the drawings are of one interval each.
	Axis *axis
	Rows []row
	// More counts the rows left out of a live page. An exported one has them all, Folded.
	More   string
	Folded bool
}

type row struct {
	Name, Estimate, Lower, Upper, SE, SECluster, AnytimeLower, AnytimeUpper, Truth string
	// Missed is true when the truth is outside the interval.
	Missed bool
	// Narrower is true when the anytime interval is narrower than the other.
	Narrower bool
	Chart    chart
}

func newView(c Content) *view {
	v := &view{Content: c, Tiles: tiles(c)}
	r := c.Report
	if r == nil {
		return v
	}
	v.Status, v.Method, v.Likelihood = display.Status(r), display.Method(r), display.Likelihood(r)
	v.Level = display.Percent(r.Level)
	if !r.Time.IsZero() {
		v.Time = r.Time.UTC().Format(time.DateTime) + " UTC"
	}
	if len(c.History.moments) > 1 {
		v.Axis = new(c.History.axis())
	}
	v.Columns = columns{
		Truth:   len(c.Truth) > 0,
		Anytime: slices.ContainsFunc(r.Parameters, func(p recursion.Parameter) bool { return p.AnytimeLower != nil }),
		Cluster: slices.ContainsFunc(r.Parameters, func(p recursion.Parameter) bool { return p.SECluster != nil }),
	}
	for _, g := range append(groups(r), asides(r)...) {
		if t := v.table(g); len(t.Rows) > 0 {
			v.Tables = append(v.Tables, t)
		}
	}
	return v
}

func (v *view) table(g group) table {
	t := table{Title: display.Text(g.title), Folded: v.Live == nil && len(g.rows) > g.limit}
	if !g.aside {
		t.Axis = v.Axis
	}
	if g.title == correlationsTitle {
		t.HeatMap = newHeatMap(g.rows)
	}
	rows := g.rows
	if v.Live != nil {
		filter := strings.ToLower(strings.TrimSpace(v.Live.Filter))
		rows = slices.DeleteFunc(slices.Clone(rows), func(p recursion.Parameter) bool { return !strings.Contains(strings.ToLower(p.Name), filter) })
		if shown := g.limit / 3; !v.Live.All && len(rows) > g.limit {
			if filter != "" {
				shown = g.limit
			}
			t.More, rows = display.Counted(int64(len(rows)-shown), "more row"), rows[:shown]
		}
	}
	for _, p := range rows {
		t.Rows = append(t.Rows, v.row(g, p))
	}
	return t
}

func (v *view) row(g group, p recursion.Parameter) row {
	precision, s := display.PrecisionOf(p), spanOf(p)
	r := row{
		Name: display.Text(p.Name), Estimate: precision.Format(p.Estimate), Lower: precision.Format(p.Lower), Upper: precision.Format(p.Upper),
		SE: precision.Format(p.SE), SECluster: precision.Format(p.SECluster),
		AnytimeLower: precision.Format(p.AnytimeLower), AnytimeUpper: precision.Format(p.AnytimeUpper),
	}
	r.Narrower = p.AnytimeLower != nil && p.AnytimeUpper != nil && *p.AnytimeUpper-*p.AnytimeLower < s.upper-s.lower
	v.Narrower = v.Narrower || r.Narrower
	truth := math.NaN()
	if x, known := v.Truth[p.Name]; known && !g.aside {
		truth, r.Truth, r.Missed = x, precision.Format(&x), x < s.lower || x > s.upper
	}
	if v.Axis == nil || g.aside {
		r.Chart = intervalChart(s, truth)
	} else if points := v.History.path(key{g.title, p.Name}); (p.Estimate != nil || v.Axis.Windowed) && len(points) > 0 {
		r.Chart = bandChart(points, *v.Axis, truth, precision)
	}
	return r
}

func tiles(c Content) []tile {
	var list []tile
	if r := c.Report; r != nil {
		list = append(list,
			tile{Label: "Events", Value: display.Count(r.Events)},
			tile{Label: "Rejected", Value: display.Count(r.Rejected), Note: display.Reasons(r), Alert: r.Rejected > 0})
		if r.Skipped > 0 {
			list = append(list, tile{Label: "Skipped", Value: display.Count(r.Skipped)})
		}
		if r.Window != nil {
			list = append(list, tile{Label: "In the window", Value: display.Count(r.Window.Events), Note: display.Span(r.Window)})
		}
	}
	live := c.Live
	if live == nil {
		return list
	}
	list = append(list, tile{Label: "Rate", Value: display.Count(int64(math.Round(live.Rate))), Note: "events a second"})
	if live.Lag != nil {
		list = append(list, tile{Label: "Lag", Value: display.Count(*live.Lag), Note: "messages to read"})
	}
	if live.CheckpointAge != nil {
		list = append(list, tile{Label: "Checkpoint", Value: live.CheckpointAge.Round(time.Second).String(), Note: "ago"})
	}
	if live.Phase != "" {
		list = append(list, tile{Label: "Process", Value: live.Phase, Alert: live.Fault != ""})
	}
	return list
}
