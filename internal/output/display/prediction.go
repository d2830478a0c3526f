package display

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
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
	// Outcomes is empty for a rejected event.
	Outcomes []recursion.Parameter `json:"outcomes"`
}

// WritePrediction writes p, after some of its events, as aligned plain text.
func WritePrediction(w io.Writer, p *recursion.Prediction, events []Predicted, all bool, width int) error {
	state := &recursion.Report{Status: p.Status, Level: p.Level, Interval: p.Interval}
	var b strings.Builder
	b.WriteString(Wrap(Text(fmt.Sprintf("%s (%s): %s predicted, %s rejected; estimated from %s", p.Name, p.Family,
		Counted(p.Events, "event"), Count(p.Rejected), Counted(p.EstimatedFrom, "event"))), "", width))
	b.WriteString(Wrap("status "+Status(state)+"; "+Method(state), "", width))

	var rows [][]string
	for _, e := range events {
		rows = append(rows, intervalRows(fmt.Sprintf("event %d (line %d)", e.Event, e.Line), "prediction", e.Outcomes)...)
	}
	if more := p.Events - int64(len(events)); more > 0 && len(events) > 0 {
		rows = append(rows, []string{"... and " + Counted(more, "more event") + "; --csv and --json give them all"})
	}
	b.WriteString(Grid(append(rows, intervalRows("all events", "share", p.Shares)...)))
	b.WriteString(elasticityGrid(p, all, width))
	b.WriteString(Scenarios(p.Scenarios) + Warnings(p.Warnings, width))
	_, err := io.WriteString(w, b.String())
	return err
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

// elasticityGrid is a matrix of variables by shares if that fits, and otherwise a list.
func elasticityGrid(p *recursion.Prediction, all bool, width int) string {
	if len(p.Elasticities) == 0 {
		return ""
	}
	const columnsShown = 5
	matrix := [][]string{{}, {"elasticity to"}}
	for _, share := range p.Shares {
		matrix[1] = append(matrix[1], share.Name)
	}
	var own, others []recursion.Parameter
	for _, e := range p.Elasticities {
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
			share.Name += " to " + e.Variable
			*list = append(*list, share)
		}
		matrix = append(matrix, row)
	}
	if grid := Grid(matrix); len(p.Shares) <= columnsShown {
		if heading, _, _ := strings.Cut(grid[1:], "\n"); width == 0 || len(heading) <= width {
			return grid
		}
	}
	list := slices.Concat(own, others)
	rows := intervalRows("elasticity of", "estimate", list)
	if shown := max(LongList, min(len(own), 2*len(p.Shares))); !all && len(list) > shown {
		rows = append(rows[:2+shown], []string{"... and " + Count(int64(len(list)-shown)) + " more; " + advice.All})
	}
	return Grid(rows)
}

// PredictedCSV writes a row for each event. A rejected event's numbers are
// empty, so that the rows line up with the input's.
type PredictedCSV struct {
	w      *csv.Writer
	row    []string
	status string
}

// NewPredictedCSV starts the table with its header. Each row repeats status.
func NewPredictedCSV(w io.Writer, outcomes []string, status recursion.Status) (*PredictedCSV, error) {
	c := &PredictedCSV{w: csv.NewWriter(w), row: []string{"event", "file", "line", "status"}, status: string(status)}
	for _, name := range outcomes {
		c.row = append(c.row, TextCell("estimate:"+name), TextCell("lower:"+name), TextCell("upper:"+name))
	}
	return c, c.w.Write(c.row)
}

// Write writes one event's row.
func (c *PredictedCSV) Write(e Predicted) error {
	clear(c.row)
	row := append(c.row[:0], strconv.FormatInt(e.Event, 10), TextCell(e.File), strconv.FormatInt(e.Line, 10), c.status)
	if len(e.Outcomes) == 0 {
		row[3] = "rejected"
	}
	for _, p := range e.Outcomes {
		row = append(row, NumberCell(p.Estimate), NumberCell(p.Lower), NumberCell(p.Upper))
	}
	return c.w.Write(c.row)
}

// Flush writes what is buffered.
func (c *PredictedCSV) Flush() error {
	c.w.Flush()
	return c.w.Error()
}
