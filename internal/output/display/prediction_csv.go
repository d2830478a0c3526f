package display

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// Texts is a column's text in an event: one for all its rows, or one for each.
type Texts []string

// MarshalJSON writes a single text as itself, and not as a list.
func (t Texts) MarshalJSON() ([]byte, error) {
	if len(t) == 1 {
		return json.Marshal(t[0])
	}
	return json.Marshal([]string(t))
}

// PredictedLayout says which columns a table of predictions has.
type PredictedLayout struct {
	// Outcomes names what is predicted. If it is nil, the events have unlabelled offers.
	Outcomes []string
	// Utilities names the utilities, if they are wanted. For unlabelled offers any one name will do.
	Utilities []string
	// Columns names what is carried over from the events.
	Columns []string
	// Status is repeated on each row.
	Status recursion.Status
}

// PredictedCSV writes a row for each event or, if their number varies, for each
// offer. An event that was left out has one row without numbers, so that the rows
// line up with the input's.
type PredictedCSV struct {
	PredictedLayout
	w   *csv.Writer
	row []string
}

// NewPredictedCSV starts the table with its header.
func NewPredictedCSV(w io.Writer, layout PredictedLayout) (*PredictedCSV, error) {
	c := &PredictedCSV{PredictedLayout: layout, w: csv.NewWriter(w), row: []string{"event", "file", "line", "status"}}
	if c.Outcomes == nil {
		c.row = append(c.row, "offer", "estimate", "lower", "upper")
	}
	for _, name := range c.Outcomes {
		c.row = append(c.row, TextCell("estimate:"+name), TextCell("lower:"+name), TextCell("upper:"+name))
	}
	for _, name := range c.Utilities {
		if name = "utility:" + name; c.Outcomes == nil {
			name = "utility"
		}
		c.row = append(c.row, TextCell(name))
	}
	for _, name := range c.Columns {
		if slices.Contains(c.row, name) {
			name = "column:" + name
		}
		c.row = append(c.row, TextCell(name))
	}
	return c, c.w.Write(c.row)
}

// Write writes one event's row or rows.
func (c *PredictedCSV) Write(e Predicted) error {
	if c.Outcomes != nil || len(e.Outcomes) == 0 {
		return c.write(e, e.Outcomes, e.Utilities, -1)
	}
	for r := range e.Outcomes {
		if err := c.write(e, e.Outcomes[r:r+1], e.Utilities[min(r, len(e.Utilities)):min(r+1, len(e.Utilities))], r); err != nil {
			return err
		}
	}
	return nil
}

// write writes the row of one offer or, if that is -1, of a whole event.
func (c *PredictedCSV) write(e Predicted, outcomes, utilities []recursion.Parameter, offer int) error {
	clear(c.row)
	row := append(c.row[:0], strconv.FormatInt(e.Event, 10), TextCell(e.File), strconv.FormatInt(e.Line, 10), cmp.Or(e.LeftOut, string(c.Status)))
	if offer >= 0 {
		row = append(row, TextCell(outcomes[0].Name))
	}
	for _, p := range outcomes {
		row = append(row, NumberCell(p.Estimate), NumberCell(p.Lower), NumberCell(p.Upper))
	}
	for _, p := range utilities {
		row = append(row, NumberCell(p.Estimate))
	}
	for i, name := range c.Columns {
		texts := e.Columns[name]
		if offer >= 0 && len(texts) > 1 {
			texts = texts[offer : offer+1]
		}
		c.row[len(c.row)-len(c.Columns)+i] = carriedCell(strings.Join(texts, ";"))
	}
	return c.w.Write(c.row)
}

// carriedCell is TextCell for a field of the input, in which a negative number is no formula.
func carriedCell(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return text
	}
	return TextCell(text)
}

// Flush writes what is buffered.
func (c *PredictedCSV) Flush() error {
	c.w.Flush()
	return c.w.Error()
}
