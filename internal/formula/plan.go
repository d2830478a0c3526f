// Package formula makes an event's variables from its fields: the expressions
// under compute, keep and offered, and the weight.
//
// An event of such a model keeps its fields in its Values, beside the variables
// that were made from them. A what-if can then change a field and make the
// variables again, and an encoder can write the fields that were read.
package formula

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/expr"
)

// Slot is a place in an event's Values for each row. With a Stride of 0 all rows share one.
type Slot struct{ Offset, Stride int }

// At returns a row's place.
func (s Slot) At(row int) int { return s.Offset + row*s.Stride }

// Field is a value that is read from the data: a number, an [expr.Text], or NaN for none.
type Field struct {
	Name string
	Slot
	PerRow bool
	// Variable is true if the model lists the field itself. Any other field
	// with a value for each row may be sent as one value for all.
	Variable bool
	// Outcome is true for the choice or the outcome, which only keep can read.
	Outcome bool
	// Textual is true if a text is a value of the field, and not a fault.
	Textual bool
	// Computed is true if an expression reads the field, and Feeds if some variable depends on it.
	Computed, Feeds bool
	// Smooth is true if some variable has a slope in the field.
	Smooth bool
	// Compared lists the constants that expressions test it for equality with, or its
	// categories, and Bounds those that they test it for lying above or below.
	Compared, Bounds []float64
	// Categories lists the texts among those. If Declared is true, it can have no other value.
	Categories []string
	Declared   bool
	// Unread has a bit for each row whose value is always 0.
	Unread uint64
}

// Formula is a compiled expression, and where the model file has it.
type Formula struct {
	// Title is as in "compute: log_price" or "keep", and is empty for a field that is used as it is.
	Title, Text string
	// Fields lists the fields that it reads, through other formulas too.
	Fields []int

	expr   expr.Expr
	uses   []*Formula
	labels bool // it reads the row's label
}

// Output is a variable, and the formula that gives it.
type Output struct {
	Name string
	*Formula
	Slot
	PerRow bool
	// Categories holds a text variable's values. The dummy of category c > 0 lies
	// (c-1)·ColumnStride beyond the slot.
	Categories   []float64
	ColumnStride int
}

// The states of a row.
const (
	OnOffer = iota
	// Unavailable is what the data say of a row.
	Unavailable
	// Withheld is a row that only `offered` removes. It keeps its fields, so a what-if can bring it back.
	Withheld
)

// Plan is a model's fields and formulas. Once the model is laid out it never changes.
type Plan struct {
	Fields        []Field
	Outputs       []Output
	Keep, Offered *Formula
	// Weight is the last of Outputs, or nil.
	Weight *Output
	// State holds each row's state. It is nil if an event's Absent says all that is needed.
	State *Slot
	// Rows is the number of an event's rows. If it varies, Rows is 0 and each row takes Stride values.
	Rows, Stride int
	// Outside is the row without attributes, or -1.
	Outside int
	// Labels and Codes hold the value of each row's name, and of its code in the data.
	Labels, Codes []float64

	texts map[float64]string // those that the model file spells
}

// RowsOf returns the number of rows in an event's values.
func (p *Plan) RowsOf(values []float64) int {
	if p.Rows > 0 {
		return p.Rows
	}
	return len(values) / p.Stride
}

// Position returns the number by which an unlabelled offer is known: 1 for the first.
func (p *Plan) Position(row int) int { return row - p.Outside }

// Reads reports whether a field has a value of its own in a row.
func (p *Plan) Reads(f *Field, row int) bool {
	return !f.PerRow || row != p.Outside && f.Unread>>row&1 == 0
}

// Has reports whether a row was on offer, or observed.
func (p *Plan) Has(values []float64, absent uint64, row int) bool {
	return absent>>row&1 == 0 && (p.State == nil || values[p.State.At(row)] == OnOffer)
}

// Listed reports whether the data had a row on offer, whatever `offered` made of it.
func (p *Plan) Listed(values []float64, absent uint64, row int) bool {
	return p.Has(values, absent, row) || p.State != nil && values[p.State.At(row)] == Withheld
}

// Remove takes a row off offer for good, and returns the new Absent.
func (p *Plan) Remove(values []float64, absent uint64, row int) uint64 {
	return p.setState(values, absent, row, Unavailable)
}

func (p *Plan) setState(values []float64, absent uint64, row int, state float64) uint64 {
	if p.State != nil {
		values[p.State.At(row)] = state
	}
	switch {
	case p.Rows == 0:
		return 0
	case state == OnOffer:
		return absent &^ (1 << row)
	}
	return absent | 1<<row
}

// Spoil makes every variable NaN, so that nothing can be predicted for the event.
func (p *Plan) Spoil(values []float64) {
	for _, o := range p.Outputs {
		for r := range p.RowsOf(values) {
			values[o.At(r)] = math.NaN()
		}
	}
}
