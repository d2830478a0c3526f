package table

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// A table can fit a model's names and still be misread by it. These checks look
// at the rows that are at hand before the first event is handed out.

// labelColumn matches the names of columns that number a case's alternatives.
var labelColumn = regexp.MustCompile(`^(alt|alternative|option)\.?(id|no|num)?$`)

// checkOrder refuses to take rows by their order where a column names them in another.
func (c *cases) checkOrder(t *Reader) error {
	if c.row >= 0 || c.b.Unlabelled {
		return nil
	}
	read := c.columns(false)
	for column, name := range c.header {
		var last string
		var position int
		var misplaced *Error
		for line, cells := range t.Ahead() {
			r, text := c.b.Rows.Find(cells[column]), textenc.Trim(cells[column])
			// Any column of small numbers could pass for numbered alternatives.
			if r < 0 || slices.Contains(read, column) || isNumber(text) && !labelColumn.MatchString(fields.LooseName(name)) {
				misplaced = nil
				break
			}
			if id := string(c.idOf(&Row{Cells: cells})); id != last {
				last, position = id, 0
			} else if position++; r != position && misplaced == nil {
				misplaced = &Error{line, fmt.Sprintf("%q is %s on row %d of its case, and without alternative a case's rows are taken in the model's order; add alternative: %[1]s", name, fields.Quote(text), position+1)}
			}
		}
		if misplaced != nil {
			return misplaced
		}
	}
	return nil
}

// unlikely is how many choices of some rows must have been expected for none to
// be remarked on. By chance that happens once in a million.
const unlikely = 14

// absence counts the rows of an alternative that have some sign of not being on offer.
type absence struct{ signed, signedChosen, rows, chosen int }

func (a *absence) add(signed, chosen bool) {
	a.rows++
	if signed {
		a.signed++
	}
	if chosen {
		if a.chosen++; signed {
			a.signedChosen++
		}
	}
}

// telling is true if the sign rules the choice out, and its lack does not ensure it.
func (a *absence) telling() bool {
	return a.signedChosen == 0 && a.signed*a.chosen > unlikely*a.rows && a.rows-a.signed > a.chosen
}

// unreadAvailability returns a note if the model takes every alternative as on
// offer, and a flag that it does not read, or a row of zeros, says otherwise.
func (e *Events) unreadAvailability(t *Reader, bound *binding, numbers *Numbers) string {
	b, read := e.b, bound.columns(false)
	all := slices.Concat(bound.links...)
	choice := bound.choice
	if i := slices.IndexFunc(all, func(l link) bool { return l.cell.In == b.Outcome }); !bound.long && i >= 0 {
		choice = all[i].column
	} else if !bound.long {
		choice = -1
	}
	if choice < 0 || b.Spec.Choice == "" || b.Spec.Offered != "" || bound.lists != nil || slices.ContainsFunc(all, func(l link) bool { return l.cell.In == b.Availability }) {
		return ""
	}
	// A long table's rows are tallied together, and a wide table's alternatives apart.
	tallies := b.Rows.Len()
	if bound.long {
		tallies = 1
	}
	flags, zeros := make([]absence, tallies*len(t.Header)), make([]absence, tallies)
	for _, cells := range t.Ahead() {
		named := b.Rows.Find(cells[choice])
		for k := range tallies {
			chosen, row := named == k, k
			if bound.long {
				if chosen, _ = fields.Flag(cells[choice]); bound.row >= 0 {
					row = b.Rows.Find(cells[bound.row])
				}
			}
			if row < 0 || row == b.Outside() && !b.Unlabelled {
				continue
			}
			zeros[k].add(allZero(bound, row, cells, numbers), chosen)
			for column := range t.Header {
				if a := &flags[k*len(t.Header)+column]; a.signedChosen == 0 {
					on, isFlag := fields.Flag(cells[column])
					a.add(!on, chosen || !isFlag && !on)
				}
			}
		}
	}
	for i := range flags {
		if name := t.Header[i%len(t.Header)]; flags[i].telling() && !slices.Contains(read, i%len(t.Header)) {
			remedy := fmt.Sprintf("availability: {%s: %s}", b.Offered(i/len(t.Header)), name)
			if bound.long {
				remedy = fmt.Sprintf("offered: %s == 1", name)
			}
			return fmt.Sprintf("%q looks like a flag for what was on offer, as nothing is chosen where it is 0, and the model does not read it; if it is one, add %s", name, remedy)
		}
	}
	if slices.ContainsFunc(zeros, func(a absence) bool { return a.telling() }) {
		return "an alternative whose variables are all 0 is never chosen, so zeros seem to mean that it was not on offer; if they do, add a condition such as offered: " + b.Variables()[0].Name + " != 0"
	}
	return ""
}

// allZero reports whether an alternative has several numbers in a row of the table, all 0.
func allZero(bound *binding, row int, cells [][]byte, numbers *Numbers) bool {
	zeros := 0
	for _, l := range bound.links[min(row, len(bound.links)-1)] {
		if !l.cell.In.PerRow || l.cell.Row != row || l.cell.In.Kind != fields.Number {
			continue
		}
		if x, _, ok := numbers.Read(l.column, cells[l.column]); !ok || x != 0 {
			return false
		}
		zeros++
	}
	return zeros > 1
}
