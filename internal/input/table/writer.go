package table

import (
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// Writer writes events as the rows of a wide table with commas.
type Writer struct {
	b       *fields.Builder
	columns []column
}

type column struct {
	cell   fields.Cell
	labels []string
	absent string // what stands for the value of an absent row
}

// NewWriter returns a writer of b's events.
func NewWriter(b *fields.Builder) *Writer {
	w := &Writer{b: b}
	for _, c := range b.Columns() {
		column := column{cell: c}
		switch {
		case c.In.Kind == fields.Label:
			for i := range c.In.Labels.Len() {
				column.labels = append(column.labels, quote(c.In.Labels.Name(i)))
			}
		case c.In.Kind == fields.Number && b.Availability != nil && b.Availability.Mapped[c.Row] == "":
			column.absent = fields.NotOffered
		}
		w.columns = append(w.columns, column)
	}
	return w
}

// Header returns the header's line.
func (w *Writer) Header() []byte {
	names := make([]string, len(w.columns))
	for i, c := range w.columns {
		names[i] = quote(c.cell.Name())
	}
	return []byte(strings.Join(names, ",") + "\n")
}

// Append appends e's row to dst.
func (w *Writer) Append(dst []byte, e *model.Event) []byte {
	for i := range w.columns {
		c := &w.columns[i]
		if c.cell.In.Kind >= fields.Identity {
			dst = append(c.cell.In.AppendContext(dst, e), ',')
			continue
		}
		switch x, ok := w.b.Value(c.cell, e); {
		case !ok:
			dst = append(dst, c.absent...)
		case c.labels != nil:
			dst = append(dst, c.labels[int(x)]...)
		default:
			dst = decimal.Append(dst, x)
		}
		dst = append(dst, ',')
	}
	dst[len(dst)-1] = '\n'
	return dst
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
