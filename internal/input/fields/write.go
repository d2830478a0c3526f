package fields

import (
	"math"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/person"
	"github.com/sauss-stream/sauss-stream/model"
)

// Variables lists the inputs that are the model's variables, or the fields that they are made from.
func (b *Builder) Variables() []*Input { return b.variables }

// Offered returns the name by which a list of those on offer knows an alternative.
func (b *Builder) Offered(row int) string { return b.rows[row] }

// Listed reports whether the data had one of e's rows on offer, whatever `offered` made of it.
func (b *Builder) Listed(e *model.Event, row int) bool {
	if b.plan == nil {
		return e.Absent>>row&1 == 0
	}
	return b.plan.Listed(e.Values, e.Absent, row)
}

// Offers returns the first of e's unlabelled offers that is written, and the end of them.
func (b *Builder) Offers(e *model.Event) (first, end int) {
	return b.plan.Outside + 1, b.plan.RowsOf(e.Values)
}

// Value returns what a cell holds in e: a number, a label's index, or 1 or 0 for a
// flag. ok is false if it has no value. If Spelling knows the value, it is a text.
// The row of an unlabelled offer's cell is the event's, and its choice is a flag.
func (b *Builder) Value(c Cell, e *model.Event) (x float64, ok bool) {
	in := c.In
	absent := in.PerRow && !b.Listed(e, c.Row)
	switch {
	case in == b.Availability:
		return float64(bit(!absent)), true
	case absent:
		return 0, false
	case in == b.Outcome && b.Unlabelled:
		return float64(bit(e.Outcome[0] == float64(c.Row))), true
	case in == b.Outcome && b.Spec.Rank != "":
		place := slices.Index(e.Outcome, float64(c.Row)) + 1
		return float64(place), place > 0 && e.Outcome[0] >= 0
	case in == b.Outcome:
		x = e.Outcome[c.Row]
		return x, !math.IsNaN(x) && (in.Kind != Label || x >= 0)
	case in.field != nil:
		x = e.Values[in.field.At(c.Row)]
		return x, !math.IsNaN(x) && !math.IsInf(x, 0)
	case in.Kind == Number:
		return e.Values[in.variable.Index(0, c.Row)], true
	}
	for column := range in.variable.Columns() {
		if e.Values[in.variable.Index(column, c.Row)] != 0 {
			return float64(column + 1), true
		}
	}
	return 0, true
}

// Spelling returns the text that a value from Value stands for, if it does.
func (b *Builder) Spelling(x float64) (text string, isText bool) {
	if b.plan == nil {
		return "", false
	}
	return b.plan.Spelling(x)
}

// spell appends a field's value as a table would have it.
func (b *Builder) spell(dst []byte, x float64) []byte {
	if text, isText := b.Spelling(x); isText {
		return append(dst, text...)
	}
	return decimal.Append(dst, x)
}

// StrayOutcome returns the outcome of a skipped event that the model does not list, or "".
func (b *Builder) StrayOutcome(e *model.Event) string {
	if f := b.outcomeField; f != nil && !math.IsNaN(e.Values[f.Offset]) {
		return string(b.spell(nil, e.Values[f.Offset]))
	}
	return ""
}

// Context lists the person and the time, as far as the model has them.
func (b *Builder) Context() []*Input {
	return slices.DeleteFunc([]*Input{b.Person, b.Time}, func(in *Input) bool { return in == nil })
}

// AppendContext appends the text of the person or the time in e, which needs no
// quoting in a table nor escaping in JSON. It appends nothing if e has none.
func (in *Input) AppendContext(dst []byte, e *model.Event) []byte {
	switch {
	case in.Kind == Identity && e.Person != 0:
		return append(dst, person.ID(e.Person)...)
	case in.Kind == Moment && !e.Time.IsZero():
		return e.Time.UTC().AppendFormat(dst, time.RFC3339Nano)
	}
	return dst
}

// Len is the number of an input's rows.
func (in *Input) Len() int { return len(in.values) }

// Columns lists the cells that a table needs to hold any event. An
// alternative has a flag only if the model names one, or if it has no number in
// whose place [NotOffered] could stand.
func (b *Builder) Columns() []Cell {
	var cells []Cell
	var numbered uint64
	for _, in := range slices.Concat([]*Input{b.Outcome}, b.variables, b.Context()) {
		for r := range Bits(in.Need) {
			cells = append(cells, Cell{in, r})
		}
		if in.PerRow && in.Kind == Number && in != b.Outcome {
			numbered |= in.Need
		}
	}
	if in := b.Availability; in != nil {
		for r := range Bits(in.Need | b.all&^numbered&^b.outside) {
			cells = append(cells, Cell{in, r})
		}
	}
	named := map[string]bool{}
	return slices.DeleteFunc(cells, func(c Cell) bool {
		twice := named[c.Name()]
		named[c.Name()] = true
		return twice
	})
}
