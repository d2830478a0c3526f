package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// cases joins adjacent rows of a long table into events. A missing row means an
// alternative that was not on offer, so a row that cannot be read must take its
// whole case with it.
type cases struct {
	*Events
	*binding
	header      []string
	numbers     *Numbers
	layout      *Layout
	namesChoice bool
	earlier     int // the edges that are other files'
	seen        history
	err         error

	// The case in hand.
	open   bool
	item   Item
	last   edge
	raw    []byte
	chosen int
	blanks bool             // a choice flag was left empty
	doubt  *model.Rejection // why it is rejected if it lacks a row
	strays []Row            // the rows since its last that could not be read
}

// edge is a case that may have been split between two files.
type edge struct {
	id    []byte
	rows  uint64
	whole bool // it has a chosen row
}

// idOf returns a row's case, or nil.
func (c *cases) idOf(row *Row) []byte {
	if c.id >= len(row.Cells) {
		return nil
	}
	id := textenc.Trim(row.Cells[c.id])
	if len(id) == 0 || id[0]-'0' > 9 && (fields.IsMissing(id) || fields.IsNaN(id)) {
		return nil
	}
	return fields.Identifier(id)
}

func (c *cases) add(row *Row) {
	const mostStrays = 128
	id := c.idOf(row)
	// In a row that is only cut short, the cells before the last are in their places.
	if id == nil || row.Rejection != nil && (!row.Open || c.id >= len(row.Cells)-1 || len(row.Cells) > len(c.header)) {
		stray := row.clone()
		stray.Rejection = cmp.Or(row.Rejection, fields.Reject(model.MissingField, "%q has no value; fill it in on every row", c.header[c.id]))
		if c.strays = append(c.strays, stray); len(c.strays) == mostStrays {
			c.turn(nil)
		}
		return
	}
	if !c.open || !bytes.Equal(id, c.last.id) {
		c.turn(id)
	}
	for i := range c.strays {
		if stray := &c.strays[i]; c.isData(stray) || bytes.Equal(c.idOf(stray), id) {
			c.join(stray)
		} else {
			c.emitAlone(stray)
		}
	}
	c.strays = c.strays[:0]
	c.join(row)
}

// isData reports whether a stray row may be part of a case, and is not a note or a total.
func (c *cases) isData(row *Row) bool {
	if row.Rejection.Reason == model.TooLarge || row.Open && (len(row.Cells) == 0 || c.id >= len(row.Cells) || bytes.HasPrefix(c.last.id, c.idOf(row)) && c.idOf(row) != nil) {
		return true
	}
	return len(row.Cells) > 1 && slices.ContainsFunc(row.Cells[:min(len(row.Cells), c.row+2)], func(cell []byte) bool { return c.b.Rows.Find(cell) >= 0 }) ||
		bytes.IndexByte(row.Raw, '"') >= 0 && len(row.Cells) <= c.row+1 && !bytes.HasSuffix(row.Raw, []byte{'"'})
}

// turn ends the case in hand and, unless next is nil, starts that one. Only the
// strays that carry its id are left.
func (c *cases) turn(next []byte) {
	var alone []Row
	var doubt *model.Rejection
	c.strays = slices.DeleteFunc(c.strays, func(stray Row) bool {
		switch id := c.idOf(&stray); {
		case c.open && bytes.Equal(id, c.last.id) && !stray.Open:
			c.join(&stray)
		case next != nil && bytes.Equal(id, next):
			return false
		default:
			if alone = append(alone, stray); c.isData(&stray) {
				doubt = fields.Reject(model.Malformed, "line %d cannot be read and may be one of this case's rows; mend or remove that line", stray.Line)
			}
		}
		return true
	})
	if c.open {
		c.doubt = cmp.Or(c.doubt, doubt)
		c.finish()
		c.doubt = nil
	}
	for i := range alone {
		c.emitAlone(&alone[i])
	}
	if c.doubt = cmp.Or(doubt, c.doubt); next == nil {
		return
	}
	c.b.Reset()
	c.open, c.item, c.raw, c.chosen, c.blanks = true, Item{Layout: c.layout}, c.raw[:0], -1, false
	c.last = edge{id: append(c.last.id[:0], next...)}
}

func (c *cases) emitAlone(row *Row) {
	c.emit(&Item{Raw: row.Raw, Line: row.Line, Rejection: row.Rejection, Layout: c.layout})
}

// join adds a row to the case in hand.
func (c *cases) join(row *Row) {
	if c.item.Line == 0 {
		c.item.Line = row.Line
		if !c.anyOrder && c.seen.add(c.last.id) {
			c.err = c.notAdjacent(row.Line, c.last.id)
		}
	} else if len(c.raw) <= message.MaxSize {
		c.raw = append(c.raw, '\n')
	}
	if len(c.raw) <= message.MaxSize {
		c.raw = append(c.raw, row.Raw...)
	}
	c.item.Note = cmp.Or(row.Note, c.item.Note)
	r := row.Rejection
	if r == nil {
		r = c.take(row.Cells)
	}
	if r != nil && c.item.Rejection == nil {
		if c.item.Rejection = r; row.Line != c.item.Line {
			c.item.Rejection = fields.Reject(r.Reason, "on line %d, %s", row.Line, r.Message)
		}
	}
}

func (c *cases) notAdjacent(line int64, id []byte) error {
	return &Error{line, fmt.Sprintf("%s %s appears again after other cases; sort the table by %[1]q, or use fit, which takes rows in any order; if these are different cases, number them apart",
		c.header[c.id], fields.Quote(id))}
}

// take gives the builder one row's values.
func (c *cases) take(cells [][]byte) *model.Rejection {
	b, label := c.b, c.numbers.plain(cells[c.row])
	r := b.Rows.Find(label)
	switch {
	case r < 0:
		return fields.Reject(model.BadValue, "%q is %s, which is not one of the model's %ss; %s", c.header[c.row], fields.Quote(label), b.RowKind(), b.Rows.Hint(label))
	case c.last.rows>>r&1 == 1:
		return fields.Reject(model.Malformed, "%s %s has two rows for %s; remove one, or give each case its own %[1]q", c.header[c.id], fields.Quote(c.last.id), fields.Quote(label))
	}
	c.last.rows |= 1 << r
	for _, l := range c.links[r] {
		// An alternative that is not on offer may have its whole row left empty.
		if text := cells[l.column]; l.cell.In.PerRow || !fields.IsMissing(textenc.Trim(text)) || !c.flaggedAbsent(r, cells) {
			c.numbers.give(b, l.cell, l.column, text)
		}
	}
	if c.choice < 0 {
		return nil
	}
	text := c.numbers.plain(textenc.Trim(cells[c.choice]))
	if c.namesChoice {
		b.Text(fields.Cell{In: b.Outcome}, text)
		c.last.whole = true
		return nil
	}
	switch chosen, ok := fields.Flag(text); {
	case !ok && (fields.IsMissing(text) || fields.IsNaN(text)):
		c.blanks = true
	case !ok:
		return fields.Reject(model.BadOutcome, "%q is %s, which is not a flag; mark the chosen row with 1, true or yes, and the others with 0, false or no", b.Outcome.Name, fields.Quote(text))
	case chosen && c.chosen >= 0:
		return fields.Reject(model.BadOutcome, "%q marks both %q and %q as chosen; mark one row of each case", b.Outcome.Name, b.Offered(c.chosen), b.Offered(r))
	case chosen:
		c.chosen, c.last.whole = r, true
	}
	return nil
}

func (c *cases) flaggedAbsent(r int, cells [][]byte) bool {
	return slices.ContainsFunc(c.links[r], func(l link) bool {
		offered, ok := fields.Flag(cells[l.column])
		return l.cell.In == c.b.Availability && ok && !offered
	})
}

// finish emits the case in hand.
func (c *cases) finish() {
	b, item := c.b, &c.item
	c.open, item.Raw = false, c.raw
	if c.err != nil || c.splitBetweenFiles() {
		return
	}
	b.Only(c.last.rows)
	outside := b.Outside()
	switch {
	case item.Rejection != nil:
	case c.doubt != nil && !b.Full(c.last.rows):
		item.Rejection = c.doubt
	case c.choice < 0 || c.namesChoice:
	case c.chosen >= 0:
		b.Choose(c.chosen)
	case outside >= 0 && c.last.rows>>outside&1 == 0 && !c.blanks:
		b.Choose(outside)
	default:
		remedy := "mark one"
		if !c.anyOrder {
			remedy += ", and if a case's rows are not adjacent, sort the table or use fit"
		}
		item.Rejection = fields.Reject(model.BadOutcome, "%q marks no row of %s %s as chosen; %s", b.Outcome.Name, c.header[c.id], fields.Quote(c.last.id), remedy)
	}
	c.emit(item)
}

// splitBetweenFiles looks for the other half of a case that began or ended an
// earlier file. Cases are otherwise each file's own, and may be numbered afresh.
func (c *cases) splitBetweenFiles() bool {
	if len(c.edges) == c.earlier {
		c.edges = append(c.edges, edge{bytes.Clone(c.last.id), c.last.rows, c.last.whole})
	}
	for _, e := range c.edges[max(0, c.earlier-2):c.earlier] {
		if bytes.Equal(e.id, c.last.id) && e.rows != 0 && c.last.rows != 0 && e.rows&c.last.rows == 0 && (c.namesChoice || !e.whole || !c.last.whole) {
			c.err = &Error{c.item.Line, fmt.Sprintf("%s %s has its other rows in the file before this one; join the files, so that each case lies in one", c.header[c.id], fields.Quote(c.last.id))}
			return true
		}
	}
	return false
}
