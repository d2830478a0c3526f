package family

import "github.com/sauss-stream/sauss-stream/internal/formula"

// Inputs lists the numbers that elasticities are taken with respect to: variables
// or, if the model has formulas, the fields that they are made from.
type Inputs struct {
	design    *Design
	list      []input
	evaluator *formula.Evaluator
	// varied is true for each field that has differed between the rows of an event.
	varied []bool
	rows   int // the most that an event has had
}

// input is a variable's or a field's value in one row, or in all of them.
type input struct {
	name  string
	place formula.Slot
	row   int // or EveryRow
	field int
	// eitherOr marks the inputs of a field that may be sent once or by row. The
	// events show which it is, and so which of them apply.
	eitherOr bool
}

// move is one coefficient's part in the derivative of a row's mean: θ[coefficient]·slope
// in the input itself, and that times the input's level in its log.
type move struct {
	coefficient, row int
	slope, level     float64
}

// NewInputs returns an empty list for a model with the given traits.
func NewInputs(t *Traits) Inputs {
	in := Inputs{design: t.Design}
	if t.Formulas != nil {
		in.evaluator, in.varied = t.Formulas.NewEvaluator(), make([]bool, len(t.Formulas.Fields))
	}
	return in
}

// AddVariable adds a variable that is read as it is.
func (in *Inputs) AddVariable(name string, place formula.Slot, row int) {
	in.list = append(in.list, input{name: name, place: place, row: row})
}

// AddField adds one of the formulas' fields.
func (in *Inputs) AddField(name string, field, row int, eitherOr bool) {
	in.list = append(in.list, input{name, in.evaluator.Fields[field].Slot, row, field, eitherOr})
}

func (in *Inputs) applies(i int) bool {
	x := &in.list[i]
	return (x.row < in.rows || !in.design.Unlabelled()) && (!x.eitherOr || in.varied[x.field] == (x.row != EveryRow))
}

// findMoves overwrites moves with each input's for an event.
func (in *Inputs) findMoves(moves [][]move, e *Event) [][]move {
	if moves == nil {
		moves = make([][]move, len(in.list))
	}
	rows := in.design.RowsOf(e)
	in.rows = max(in.rows, rows)
	for i := range in.list {
		x, first := &in.list[i], -1
		moves[i] = moves[i][:0]
		for r := range rows {
			if x.row != EveryRow && x.row != r || !in.design.Has(e, r) {
				continue
			}
			level := e.Values[x.place.At(r)]
			if in.evaluator == nil {
				moves[i] = in.design.appendMoves(moves[i], x.place.At(r), r, 1, level)
				continue
			}
			in.evaluator.Slopes(e.Values, x.field, r, func(o *formula.Output, slope float64) {
				moves[i] = in.design.appendMoves(moves[i], o.At(r), r, slope, level)
			})
			if r != in.evaluator.Outside && first < 0 {
				first = r
			}
			in.varied[x.field] = in.varied[x.field] || r != in.evaluator.Outside && level != e.Values[x.place.At(first)]
		}
	}
	return moves
}

// appendMoves appends a move for each term by which the value at a place enters a row's mean.
func (ds *Design) appendMoves(moves []move, place, row int, slope, level float64) []move {
	for k, t := range ds.Terms {
		if t.Value != Constant && (t.Row == row || t.Row == EveryRow) && ds.place(t, row) == place {
			moves = append(moves, move{k, row, slope, level})
		}
	}
	return moves
}
