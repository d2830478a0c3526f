package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/model"
)

// Writer writes events as the rows of a table with commas: a wide one or, for
// unlabelled offers, a long one whose cases it numbers.
type Writer struct {
	b       *fields.Builder
	columns []column
	cases   int64
}

type column struct {
	name   string
	cell   fields.Cell // with no input for a case's number
	isCase bool
	labels []string
	absent string // what stands for the value of an absent row
}

// NewWriter returns a writer of b's events.
func NewWriter(b *fields.Builder) *Writer {
	w := &Writer{b: b}
	for _, c := range b.Columns() {
		column := column{name: c.Name(), cell: c}
		switch {
		case c.In.Kind == fields.Label:
			for i := range c.In.Labels.Len() {
				column.labels = append(column.labels, quote(c.In.Labels.Name(i)))
			}
		case c.In.Kind == fields.Number && c.In != b.Outcome && b.Availability != nil && b.Availability.Mapped[c.Row] == "":
			column.absent = fields.NotOffered
		}
		w.columns = append(w.columns, column)
	}
	if !b.Unlabelled {
		return w
	}
	for _, name := range slices.Backward(modelfile.SplitCase(b.CaseField())) {
		if i := slices.IndexFunc(w.columns, func(c column) bool { return c.name == name }); i >= 0 {
			w.columns[i].isCase = true
		} else {
			w.columns = slices.Insert(w.columns, 0, column{name: name, isCase: true})
		}
	}
	return w
}

// Header returns the header's line.
func (w *Writer) Header() []byte {
	names := make([]string, len(w.columns))
	for i, c := range w.columns {
		names[i] = quote(c.name)
	}
	return []byte(strings.Join(names, ",") + "\n")
}

// Append appends e's row or rows to dst.
func (w *Writer) Append(dst []byte, e *model.Event) []byte {
	if !w.b.Unlabelled {
		return w.appendRow(dst, e, 0)
	}
	w.cases++
	for offer, end := w.b.Offers(e); offer < end; offer++ {
		dst = w.appendRow(dst, e, offer)
	}
	return dst
}

func (w *Writer) appendRow(dst []byte, e *model.Event, offer int) []byte {
	for i := range w.columns {
		c, before := &w.columns[i], len(dst)
		if c.cell.In != nil {
			dst = w.appendCell(dst, c, e, offer)
		}
		if c.isCase && len(dst) == before {
			dst = strconv.AppendInt(dst, w.cases, 10)
		}
		dst = append(dst, ',')
	}
	dst[len(dst)-1] = '\n'
	return dst
}

func (w *Writer) appendCell(dst []byte, c *column, e *model.Event, offer int) []byte {
	cell := fields.Cell{In: c.cell.In, Row: c.cell.Row + offer}
	if cell.In.Kind >= fields.Identity {
		return cell.In.AppendContext(dst, e)
	}
	x, ok := w.b.Value(cell, e)
	switch text, isText := w.b.Spelling(x); {
	case !ok && cell.In.PerRow && !w.b.Listed(e, cell.Row):
		return append(dst, c.absent...)
	case !ok && cell.In == w.b.Outcome:
		return append(dst, quote(w.b.StrayOutcome(e))...)
	case !ok:
		return dst
	case isText:
		return append(dst, quote(text)...)
	case c.labels != nil:
		return append(dst, c.labels[int(x)]...)
	}
	return decimal.Append(dst, x)
}

// quote makes text one cell. A leading space, which reading ignores, keeps a
// spreadsheet from taking it for a formula.
func quote(text string) string {
	formula := strings.IndexAny(text, "=+-@") == 0 && !isNumber([]byte(text))
	if formula {
		text = " " + text
	}
	if formula || strings.ContainsAny(text, `",;|{[`) {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
