package fields

import (
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/person"
	"github.com/sauss-stream/sauss-stream/model"
)

// Variables lists the inputs that are the model's variables.
func (b *Builder) Variables() []*Input { return b.variables }

// Offered returns the name by which a list of those on offer knows an alternative.
func (b *Builder) Offered(row int) string { return b.rows[row] }

// Value returns what a cell holds in e: a number, a label's index, or 1 or 0
// for a flag. ok is false if the cell's row is absent and so has no value.
func (b *Builder) Value(c Cell, e *model.Event) (x float64, ok bool) {
	in := c.In
	absent := in.PerRow && e.Absent>>c.Row&1 == 1
	switch {
	case in == b.Availability:
		return float64(bit(!absent)), true
	case absent:
		return 0, false
	case in == b.Outcome:
		return e.Outcome[c.Row], true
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

// Columns lists the cells that a wide table needs to hold any event. An
// alternative has a flag only if the model names one, or if it has no number in
// whose place [NotOffered] could stand.
func (b *Builder) Columns() []Cell {
	var cells []Cell
	var numbered uint64
	for _, in := range slices.Concat([]*Input{b.Outcome}, b.variables, b.Context()) {
		for r := range Bits(in.Need) {
			cells = append(cells, Cell{in, r})
		}
		if in.PerRow && in.Kind == Number {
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
