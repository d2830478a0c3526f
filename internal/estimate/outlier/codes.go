package outlier

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Codes looks for values such as 999, which stand for no value and are too
// small to be absurd. They repeat, and lie far from all the rest of their variable.
type Codes struct {
	// Low and High bound each of the model's variables, apart from its far-off values. Low is above High until they are known.
	Low, High []float64
	Found     []Code
	// Crowding rises with each far-off value and falls with each event, so it grows only if they are not few.
	Crowding int

	problem *problem.Problem
	columns []column
	// These are made when first needed.
	scorer *model.Scorer
	g      []float64
}

// Code is one far-off value of a variable.
type Code struct {
	Variable int
	Value    float64
	// Events counts those that had it, and Since those of any kind after the last.
	Events, Since int64
	// Outer is their scores' outer product, in its lower triangle.
	Outer sym.Matrix
}

// column is where a numeric variable's values lie in an event. One with unlabelled offers may end before the last row.
type column struct{ variable, first, rows, stride int }

// NewCodes returns a search that has seen no events.
func NewCodes(p *problem.Problem) *Codes {
	c := &Codes{problem: p}
	for i, v := range p.Model.Variables() {
		c.Low, c.High = append(c.Low, math.Inf(1)), append(c.High, math.Inf(-1))
		switch {
		case v.Categories != nil:
		case v.PerRow:
			c.columns = append(c.columns, column{i, v.Index(0, 0), cmp.Or(len(p.Model.Rows()), family.MaxOffers), v.Index(0, 1) - v.Index(0, 0)})
		default:
			c.columns = append(c.columns, column{i, v.Index(0, 0), 1, 1})
		}
	}
	return c
}

// Clone returns an independent copy.
func (c *Codes) Clone() *Codes {
	other := &Codes{Low: slices.Clone(c.Low), High: slices.Clone(c.High), Crowding: c.Crowding, problem: c.problem, columns: c.columns}
	other.Merge(c)
	return other
}

// Merge adds the far-off values of other events.
func (c *Codes) Merge(other *Codes) {
	for _, theirs := range other.Found {
		if ours := c.find(theirs.Variable, theirs.Value); ours != nil {
			ours.Events, ours.Since = ours.Events+theirs.Events, min(ours.Since, theirs.Since)
			ours.Outer.Add(1, theirs.Outer)
		} else {
			theirs.Outer = theirs.Outer.Clone()
			c.Found = append(c.Found, theirs)
		}
	}
}

func (c *Codes) find(variable int, value float64) *Code {
	if i := slices.IndexFunc(c.Found, func(f Code) bool { return f.Variable == variable && f.Value == value }); i >= 0 {
		return &c.Found[i]
	}
	return nil
}

func isFar(x, low, high float64) bool {
	return high > low && (x > high+farRanges*(high-low) || x < low-farRanges*(high-low))
}

// Learn finds the bounds that are not yet known, from events that are then to be observed.
func (c *Codes) Learn(events []model.Event) {
	unknown := slices.DeleteFunc(slices.Clone(c.columns), func(col column) bool { return c.High[col.variable] > c.Low[col.variable] })
	allLows, allHighs := extremes(unknown, events)
	for k, col := range unknown {
		lows, highs := allLows[k], allHighs[k]
		// The narrowest bounds that leave outside them only a few values, all far off.
		low, high := math.Inf(-1), math.Inf(1)
		for i, l := range lows {
			for j, h := range highs {
				outside := slices.Concat(lows[:i], highs[:j])
				few := fewShare*(l.beyond+h.beyond) <= len(events)
				if few && h.value >= l.value && h.value-l.value < high-low && !slices.ContainsFunc(outside, func(x extreme) bool { return !isFar(x.value, l.value, h.value) }) {
					low, high = l.value, h.value
				}
			}
		}
		if len(lows) > 0 {
			c.Low[col.variable], c.High[col.variable] = low, high
		}
	}
}

// extreme is one of the least or greatest distinct values, and the number of values beyond it.
type extreme struct {
	value  float64
	beyond int
}

// extremes lists each column's least distinct values in order, and its greatest.
func extremes(columns []column, events []model.Event) (lows, highs [][]extreme) {
	lows, highs = make([][]extreme, len(columns)), make([][]extreme, len(columns))
	for i := range events {
		values := events[i].Values
		for k, col := range columns {
			for row, at := 0, col.first; row < col.rows && at < len(values); row, at = row+1, at+col.stride {
				x := values[at]
				if list := lows[k]; len(list) <= codesAtEnd || x <= list[codesAtEnd].value {
					lows[k] = ranked(list, x, 1)
				}
				if list := highs[k]; len(list) <= codesAtEnd || x >= list[codesAtEnd].value {
					highs[k] = ranked(list, x, -1)
				}
			}
		}
	}
	for _, list := range slices.Concat(lows, highs) {
		sum := 0
		for i := range list {
			list[i].beyond, sum = sum, sum+list[i].beyond
		}
	}
	return lows, highs
}

// ranked counts x in a list of the least values or, with the sign -1, the greatest, to which it belongs.
func ranked(list []extreme, x, sign float64) []extreme {
	i := 0
	for i < len(list) && sign*list[i].value < sign*x {
		i++
	}
	if i == len(list) || list[i].value != x {
		list = slices.Insert(list[:min(len(list), codesAtEnd)], i, extreme{value: x})
	}
	list[i].beyond++ // for now, its own count
	return list
}

// Observe sees an event that was used at a valid theta.
func (c *Codes) Observe(theta []float64, e *model.Event) {
	for i := range c.Found {
		c.Found[i].Since++
	}
	c.Crowding = max(0, c.Crowding-1)
	for _, col := range c.columns {
		low, high := &c.Low[col.variable], &c.High[col.variable]
		for row, at := 0, col.first; row < col.rows && at < len(e.Values); row, at = row+1, at+col.stride {
			switch x := e.Values[at]; {
			case x >= *low && x <= *high || col.rows > 1 && e.Absent>>row&1 == 1:
			case c.Crowding < crowded && isFar(x, *low, *high):
				c.Crowding += fewShare
				c.count(col.variable, x, theta, e)
			default: // a variable may grow gradually, or move to a new level
				*low, *high, c.Crowding = min(*low, x), max(*high, x), min(c.Crowding, crowded-1)
			}
		}
	}
}

func (c *Codes) count(variable int, x float64, theta []float64, e *model.Event) {
	code := c.find(variable, x)
	if code == nil {
		// A value that has come once makes way for a new one.
		if i := slices.IndexFunc(c.Found, func(f Code) bool { return f.Events == 1 }); i >= 0 && len(c.Found) >= mostCodes {
			c.Found = slices.Delete(c.Found, i, i+1)
		} else if len(c.Found) >= mostCodes {
			return
		}
		c.Found = append(c.Found, Code{Variable: variable, Value: x, Since: 1, Outer: c.problem.Matrix()})
		code = &c.Found[len(c.Found)-1]
	}
	if c.scorer == nil {
		c.scorer, c.g = c.problem.Model.NewScorer(), make([]float64, c.problem.Size)
	}
	if code.Since > 0 && c.scorer.Set(theta) { // once for an event that has it in several rows
		c.scorer.Score(c.g, theta, e, uint64(code.Events))
		code.Events, code.Since = code.Events+1, 0
		code.Outer.AddOuter(1, c.g)
	}
}

// Repeated yields the values that have come more than once, in few of so many events.
func (c *Codes) Repeated(events int64) iter.Seq[Code] {
	return func(yield func(Code) bool) {
		for _, code := range c.Found {
			if code.Events > 1 && fewShare*code.Events <= events && isFar(code.Value, c.Low[code.Variable], c.High[code.Variable]) && !yield(code) {
				return
			}
		}
	}
}
