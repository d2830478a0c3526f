package draft

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// design holds an orthonormal basis of the model's columns so far, over a spread
// of the events, to tell whether another variable adds anything.
type design struct {
	g      *guess
	events []int
	rows   int
	basis  [][]float64
}

func newDesign(g *guess, intercepts bool) *design {
	const mostCells = 40_000
	d := &design{g: g, rows: max(1, len(g.rows))}
	n := len(g.chosen)
	kept := min(n, mostCells/d.rows)
	for k := range kept {
		if i := k * n / kept; g.chosen[i] >= 0 {
			d.events = append(d.events, i)
		}
	}
	if intercepts {
		d.addColumns(false, func(int, int) float64 { return 1 })
	}
	return d
}

func (d *design) terms() int { return len(d.basis) }

// add adds all a variable's columns, or none of them if one is collinear.
func (d *design) add(v *variable) bool {
	before := len(d.basis)
	for category := 1; category < max(2, len(v.categories)); category++ {
		if !d.addColumns(v.perRow(), func(i, r int) float64 {
			x := d.g.value(v, i, r)
			switch {
			case v.categories == nil:
				return x
			case x == float64(category):
				return 1
			}
			return 0
		}) {
			d.basis = d.basis[:before]
			return false
		}
	}
	return true
}

// addColumns adds one column or, for a choice's individual variable, one for each alternative but the base.
func (d *design) addColumns(perRow bool, value func(event, row int) float64) bool {
	if perRow || d.rows == 1 {
		return d.addColumn(value)
	}
	all := true
	for own := 1; own < d.rows; own++ {
		all = d.addColumn(func(i, r int) float64 {
			if r == own {
				return value(i, r)
			}
			return 0
		}) && all
	}
	return all
}

func (d *design) addColumn(value func(event, row int) float64) bool {
	// Values rounded to four digits or more still show as collinear.
	const tolerance = 1e-3
	column := make([]float64, len(d.events)*d.rows)
	for k, i := range d.events {
		cells := column[k*d.rows:][:d.rows]
		var sum, offered float64
		for r := range cells {
			if x := value(i, r); d.g.offered(i, r) && !math.IsNaN(x) {
				cells[r], sum = x, sum+x
			}
			if d.g.offered(i, r) {
				offered++
			}
		}
		for r := range cells {
			if d.rows > 1 && d.g.offered(i, r) { // only differences matter to a choice
				cells[r] -= sum / offered
			}
		}
	}
	raw := floats.Norm(column, 2)
	size := raw
	for k, unit := range d.basis {
		// The tolerance is of the spread about the intercepts, so that years are not taken for a constant.
		if floats.AddScaled(column, -floats.Dot(column, unit), unit); k == max(0, d.rows-2) {
			size = floats.Norm(column, 2)
		}
	}
	left := floats.Norm(column, 2)
	if !(left > tolerance*size && left > 1e-9*raw) {
		return false
	}
	floats.Scale(1/left, column)
	d.basis = append(d.basis, column)
	return true
}
