package display

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// Predicted is one event's predictions, and where the event came from.
type Predicted struct {
	// Event counts from 1, rejected events included.
	Event int64  `json:"event"`
	File  string `json:"file"`
	Line  int64  `json:"line"`
	// Columns holds what is carried over from the event, by name.
	Columns map[string]Texts `json:"columns,omitempty"`
	// LeftOut is "rejected" or "skipped" for an event that has no Outcomes.
	LeftOut   string                `json:"-"`
	Outcomes  []recursion.Parameter `json:"outcomes"`
	Utilities []recursion.Parameter `json:"utilities,omitempty"`
}

// WritePrediction writes p, after some of its events, as aligned plain text.
func WritePrediction(w io.Writer, p *recursion.Prediction, events []Predicted, all bool, width int) error {
	state := &recursion.Report{Status: p.Status, Level: p.Level, Interval: p.Interval}
	var b strings.Builder
	skipped := ""
	if p.Skipped > 0 {
		skipped = ", " + Count(p.Skipped) + " skipped"
	}
	b.WriteString(Wrap(Text(fmt.Sprintf("%s (%s): %s predicted, %s rejected%s; estimated from %s", p.Name, p.Family,
		Counted(p.Events, "event"), Count(p.Rejected), skipped, Counted(p.EstimatedFrom, "event"))), "", width))
	b.WriteString(Wrap("status "+Status(state)+"; "+Method(state), "", width))

	var rows [][]string
	for _, e := range events {
		rows = append(rows, intervalRows(e.title(), "prediction", e.Outcomes)...)
		if e.Utilities != nil {
			rows = append(rows, intervalRows("", "utility", e.Utilities)[1:]...)
		}
	}
	if more := p.Events - int64(len(events)); more > 0 && len(events) > 0 {
		rows = append(rows, []string{"... and " + Counted(more, "more event") + "; --csv and --json give them all"})
	}
	b.WriteString(Grid(append(rows, intervalRows("all events", "share", p.Shares)...)))
	b.WriteString(effectGrid("elasticity", " to", p.Elasticities, p.Shares, all, width))
	b.WriteString(effectGrid("marginal effect", " per", p.MarginalEffects, p.Shares, all, width))
	b.WriteString(Scenarios(p.Scenarios) + Warnings(p.Warnings, width))
	_, err := io.WriteString(w, b.String())
	return err
}

// title says which event this is, with the columns that have one text in it.
func (e Predicted) title() string {
	where := fmt.Sprintf("line %d", e.Line)
	for _, name := range slices.Sorted(maps.Keys(e.Columns)) {
		if texts := e.Columns[name]; len(texts) == 1 && texts[0] != "" {
			where += fmt.Sprintf(", %s %.20s", name, texts[0])
		}
	}
	return fmt.Sprintf("event %d (%s)", e.Event, Text(where))
}

func intervalRows(title, value string, list []recursion.Parameter) [][]string {
	rows := [][]string{{}, {title, value, "lower", "upper"}}
	for _, p := range list {
		p.SE = nil // it is not shown, and can be far smaller than an interval near 0 or 1
		precision := PrecisionOf(p)
		rows = append(rows, []string{p.Name, precision.Format(p.Estimate), precision.Format(p.Lower), precision.Format(p.Upper)})
	}
	return rows
}

// effectGrid is a matrix of variables by shares if that fits, and otherwise a list.
// link is the word between a share and its variable.
func effectGrid(kind, link string, effects []recursion.Elasticity, shares []recursion.Parameter, all bool, width int) string {
	if len(effects) == 0 {
		return ""
	}
	const columnsShown = 5
	matrix := [][]string{{}, {kind + link}}
	for _, share := range shares {
		matrix[1] = append(matrix[1], share.Name)
	}
	var own, others []recursion.Parameter
	for _, e := range effects {
		row := []string{e.Variable}
		for _, share := range e.Shares {
			precision := PrecisionOf(share)
			cell := precision.Format(share.Estimate)
			if share.Upper != nil {
				cell += " ±" + precision.Format(new(*share.Upper-*share.Estimate))
			}
			row = append(row, cell)
			list := &others
			if strings.HasSuffix(e.Variable, ":"+share.Name) {
				list = &own
			}
			share.Name += link + " " + e.Variable
			*list = append(*list, share)
		}
		matrix = append(matrix, row)
	}
	if grid := Grid(matrix); len(shares) <= columnsShown {
		if heading, _, _ := strings.Cut(grid[1:], "\n"); width == 0 || len(heading) <= width {
			return grid
		}
	}
	list := slices.Concat(own, others)
	rows := intervalRows(kind+" of", "estimate", list)
	if shown := max(LongList, min(len(own), 2*len(shares))); !all && len(list) > shown {
		rows = append(rows[:2+shown], []string{"... and " + Count(int64(len(list)-shown)) + " more; " + advice.All})
	}
	return Grid(rows)
}
