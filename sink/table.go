package sink

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// A covariance with more than display.LongList rows is cut to shortList of them.
const shortList = 10

// WriteTable writes r as aligned plain text, in one call to w. Each row has
// the digits that its uncertainty supports.
func WriteTable(w io.Writer, r *recursion.Report, o Options) error {
	var b strings.Builder
	counts := fmt.Sprintf("%s (%s): %s, %s rejected", r.Name, r.Family, display.Counted(r.Events, "event"), display.Count(r.Rejected))
	if reasons := display.Reasons(r); reasons != "" {
		counts += " (" + reasons + ")"
	}
	if r.Skipped > 0 {
		counts += ", " + display.Count(r.Skipped) + " skipped"
	}
	b.WriteString(display.Wrap(display.Text(counts), "", o.Width))
	b.WriteString(display.Wrap("status "+display.Status(r)+"; "+display.Method(r), "", o.Width))
	if w := r.Window; w != nil {
		b.WriteString(display.Wrap(strings.TrimSuffix("window of "+display.Counted(w.Events, "event")+", "+display.Span(w), ", "), "", o.Width))
	}
	if line := display.Likelihood(r); line != "" {
		b.WriteString(line + "\n")
	}

	b.WriteString(estimateGrid(r, o))
	if len(r.Tests) > 0 {
		rows := [][]string{{}, {"test", "restrictions", "statistic", "p-value"}}
		for _, t := range r.Tests {
			rows = append(rows, []string{t.Name, strconv.Itoa(t.Restrictions), display.Fixed(t.Statistic, 2), display.PValue(t.PValue)})
		}
		b.WriteString(display.Grid(rows))
	}
	b.WriteString(display.Scenarios(r.Scenarios) + display.Warnings(r.Warnings, o.Width))
	_, err := io.WriteString(w, b.String())
	return err
}

type column struct {
	title string
	value func(recursion.Parameter) *float64
}

// columnGroups returns the columns to show, then groups of optional ones that
// have any value in r, the least needed last.
func columnGroups(r *recursion.Report, truth map[string]float64) [][]column {
	always := []column{
		{"estimate", func(p recursion.Parameter) *float64 { return p.Estimate }},
		{"lower", func(p recursion.Parameter) *float64 { return p.Lower }},
		{"upper", func(p recursion.Parameter) *float64 { return p.Upper }},
		{"se", func(p recursion.Parameter) *float64 { return p.SE }},
	}
	if len(truth) > 0 {
		always = slices.Insert(always, 0, column{"true", func(p recursion.Parameter) *float64 {
			if x, known := truth[p.Name]; known {
				return &x
			}
			return nil
		}})
	}
	optional := slices.DeleteFunc([][]column{
		{{"se cluster", func(p recursion.Parameter) *float64 { return p.SECluster }}},
		{{"se model", func(p recursion.Parameter) *float64 { return p.SEModel }}},
		{
			{"anytime lower", func(p recursion.Parameter) *float64 { return p.AnytimeLower }},
			{"anytime upper", func(p recursion.Parameter) *float64 { return p.AnytimeUpper }},
		},
	}, func(group []column) bool {
		return !slices.ContainsFunc(r.Parameters, func(p recursion.Parameter) bool { return group[0].value(p) != nil })
	})
	return slices.Insert(optional, 0, always)
}

// estimateGrid aligns the parameters, the derived quantities and the
// correlations as one table, with as many columns as fit.
func estimateGrid(r *recursion.Report, o Options) string {
	for groups := columnGroups(r, o.Truth); ; groups = groups[:len(groups)-1] {
		rows := estimateRows(r, slices.Concat(groups...), o)
		grid := display.Grid(rows)
		heading, _, _ := strings.Cut(strings.TrimPrefix(grid, "\n"), "\n")
		if o.Width == 0 || len(heading) <= o.Width || len(groups) == 1 {
			return grid
		}
	}
}

func estimateRows(r *recursion.Report, columns []column, o Options) [][]string {
	var rows [][]string
	heading := func(title string) {
		row := []string{title}
		for _, c := range columns {
			row = append(row, c.title)
		}
		rows = append(rows, nil, row)
	}
	list := func(parameters []recursion.Parameter) {
		for _, p := range parameters {
			precision := display.PrecisionOf(p)
			row := []string{p.Name}
			for _, c := range columns {
				row = append(row, precision.Format(c.value(p)))
			}
			rows = append(rows, row)
		}
	}
	cut := func(parameters []recursion.Parameter) {
		if o.All || len(parameters) <= display.LongList {
			list(parameters)
			return
		}
		list(parameters[:shortList])
		more := "... and " + display.Count(int64(len(parameters)-shortList)) + " more"
		if o.HowToListAll != "" {
			more += "; " + o.HowToListAll
		}
		rows = append(rows, []string{more})
	}
	others, covariance := display.SplitCovariance(r.Parameters)
	heading("parameter")
	list(others)
	cut(covariance)
	if len(r.Derived) > 0 {
		heading("derived")
		list(r.Derived)
	}
	if len(r.Correlations) > 0 {
		heading("correlation")
		cut(r.Correlations)
	}
	if len(o.Truth) > 0 { // which is of the window
		columns = append([]column{{"", func(recursion.Parameter) *float64 { return nil }}}, columns[1:]...)
	}
	aside := func(title string, parameters []recursion.Parameter) {
		if !o.All {
			parameters = display.Brief(parameters)
		}
		if len(parameters) > 0 {
			heading(title)
			list(parameters)
		}
	}
	if aside("change since last window", r.Change); r.Overall != nil {
		aside("overall ("+string(r.Overall.Status)+")", slices.Concat(r.Overall.Parameters, r.Overall.Derived))
	}
	return rows
}
