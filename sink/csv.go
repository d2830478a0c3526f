package sink

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// WriteCSV writes r as a table with a row for each estimate, test and warning.
// Numbers keep all their digits. Text that a spreadsheet would run as a
// formula gets a leading apostrophe.
func WriteCSV(w io.Writer, r *recursion.Report) error {
	rows := [][]string{{
		"name", "estimate", "lower", "upper", "se", "anytime_lower", "anytime_upper",
		"se_model", "se_cluster", "se_algorithm", "statistic", "p_value",
		"kind", "scenario", "level", "events", "status", "message",
	}}
	// Only a window has the last columns, so that other reports keep their form.
	var window []string
	if w := r.Window; w != nil {
		rows[0], window = append(rows[0], "window_from", "window_to", "window_events"), []string{timeText(w.From), timeText(w.To), strconv.FormatInt(w.Events, 10)}
	}
	status := r.Status
	add := func(kind, scenario string, p recursion.Parameter, t recursion.Test, message string) {
		rows = append(rows, append([]string{
			display.TextCell(p.Name), display.NumberCell(p.Estimate), display.NumberCell(p.Lower), display.NumberCell(p.Upper), display.NumberCell(p.SE),
			display.NumberCell(p.AnytimeLower), display.NumberCell(p.AnytimeUpper),
			display.NumberCell(p.SEModel), display.NumberCell(p.SECluster), display.NumberCell(p.SEAlgorithm),
			display.NumberCell(t.Statistic), display.NumberCell(t.PValue),
			kind, display.TextCell(scenario), display.NumberCell(&r.Level), strconv.FormatInt(r.Events, 10), display.TextCell(string(status)), display.TextCell(message),
		}, window...))
	}
	estimates := func(kind, scenario string, list []recursion.Parameter) {
		for _, p := range list {
			add(kind, scenario, p, recursion.Test{}, "")
		}
	}
	estimates("parameter", "", r.Parameters)
	estimates("derived", "", r.Derived)
	estimates("correlation", "", r.Correlations)
	for _, s := range r.Scenarios {
		estimates("share", s.Name, s.Shares)
		estimates("change", s.Name, s.Changes)
	}
	for _, t := range r.Tests {
		add("test", "", recursion.Parameter{Name: t.Name}, t, "")
	}
	if r.LogLik != nil {
		estimates("fit", "", []recursion.Parameter{{Name: "loglik", Estimate: r.LogLik}, {Name: "aic", Estimate: r.AIC}, {Name: "bic", Estimate: r.BIC}})
	}
	for _, warning := range r.Warnings {
		add("warning", "", recursion.Parameter{Name: warning.Code}, recursion.Test{}, warning.Message)
	}
	if estimates("window_change", "", r.Change); r.Overall != nil {
		status = r.Overall.Status
		estimates("overall", "", slices.Concat(r.Overall.Parameters, r.Overall.Derived))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
