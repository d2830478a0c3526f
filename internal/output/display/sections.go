package display

import (
	"strings"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// LongList is the most rows of one kind that a table lists unless it is asked for all.
const LongList = 30

// Warnings writes each warning under its code, wrapped to width.
func Warnings(list []recursion.Warning, width int) string {
	var b strings.Builder
	for _, w := range list {
		b.WriteString("\nwarning: " + Text(w.Code) + "\n" + Wrap(w.Message, "  ", width))
	}
	return b.String()
}

// Scenarios writes a grid of shares and changes for each scenario.
func Scenarios(list []recursion.Scenario) string {
	var b strings.Builder
	for _, s := range list {
		b.WriteString(scenarioGrid(s))
	}
	return b.String()
}

func scenarioGrid(s recursion.Scenario) string {
	rows := [][]string{{}, {"scenario " + s.Name, "share", "lower", "upper", "change", "lower", "upper"}}
	for i, share := range s.Shares {
		row := []string{share.Name}
		for _, p := range append([]recursion.Parameter{share}, s.Changes[min(i, len(s.Changes)):min(i+1, len(s.Changes))]...) {
			precision := PrecisionOf(p)
			row = append(row, precision.Format(p.Estimate), precision.Format(p.Lower), precision.Format(p.Upper))
		}
		rows = append(rows, row)
	}
	return Grid(rows)
}
