package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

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
	wording     fields.Wording
	key         []byte // the id from several columns

	// The case in hand.
	open   bool
	item   Item
	last   edge
	raw    []byte
	doubt  *model.Rejection // why it is rejected if it lacks a row
	strays []Row            // the rows since its last that could not be read
}

// edge is a case that may have been split between two files.
type edge struct {
	id    []byte
	rows  uint64
	whole bool // it has a chosen row
}

// between separates the parts of an id from several columns. No cell holds it.
const between = "\x00"

// idOf returns a row's case, or nil. It is valid until the next call.
func (c *cases) idOf(row *Row) []byte {
	if len(c.ids) == 1 {
		return idIn(row, c.ids[0])
	}
	c.key = c.key[:0]
	for _, column := range c.ids {
		part := idIn(row, column)
		if part == nil {
			return nil
		}
		c.key = append(append(c.key, part...), between...)
	}
	return c.key[:len(c.key)-len(between)]
}

// caseName names the columns of the case, and named names one case.
func (c *cases) caseName() string {
	var names []string
	for _, column := range c.ids {
		names = append(names, c.header[column])
	}
	return strings.Join(names, ", ")
}

func (c *cases) named(id []byte) string {
	return c.caseName() + " " + fields.Quote(bytes.ReplaceAll(id, []byte(between), []byte(", ")))
}

// word sets what the builder's messages say of a case.
func (c *cases) word() {
	c.wording = fields.Wording{Whole: func() string { return c.named(c.last.id) }, IfTwice: fmt.Sprintf(", or give each case its own %q", c.caseName())}
	if !c.anyOrder {
		c.wording.IfUnmarked = ", and if a case's rows are not adjacent, sort the table or use fit"
	}
}

func idIn(row *Row, column int) []byte {
	if column >= len(row.Cells) {
		return nil
	}
	id := textenc.Trim(row.Cells[column])
	if len(id) == 0 || id[0]-'0' > 9 && (fields.IsMissing(id) || fields.IsNaN(id)) {
		return nil
	}
	return fields.Identifier(id)
}

func (c *cases) add(row *Row) {
	const mostStrays = 128
	id := c.idOf(row)
	// In a row that is only cut short, the cells before the last are in their places.
	if id == nil || row.Rejection != nil && (!row.Open || slices.Max(c.ids) >= len(row.Cells)-1 || len(row.Cells) > len(c.header)) {
		stray := row.clone()
		stray.Rejection = cmp.Or(row.Rejection, fields.Reject(model.MissingField, "%q has no value; fill it in on every row", c.caseName()))
		if c.strays = append(c.strays, stray); len(c.strays) == mostStrays {
			c.turn(nil)
		}
		return
	}
	if len(c.strays) > 0 {
		id = bytes.Clone(id) // whose ids are about to be read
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
	if row.Rejection.Reason == model.TooLarge || row.Open && (len(row.Cells) == 0 || slices.Max(c.ids) >= len(row.Cells) || bytes.HasPrefix(c.last.id, c.idOf(row)) && c.idOf(row) != nil) {
		return true
	}
	if c.row < 0 { // with no label to go by, a note or a total is known by its empty cells
		return 2*len(slices.DeleteFunc(slices.Clone(row.Cells), isBlank)) > len(c.header) || bytes.IndexByte(row.Raw, '"') >= 0 && !bytes.HasSuffix(row.Raw, []byte{'"'})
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
	c.b.BeginRows(&c.wording)
	c.open, c.item, c.raw = true, Item{Layout: c.layout}, c.raw[:0]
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
	if row.Rejection == nil {
		c.take(row)
	} else if c.item.Rejection == nil {
		c.item.Rejection = c.locate(row, row.Rejection)
	}
}

// locate adds a row's line to its rejection, which may be nil, unless it is the case's first.
func (c *cases) locate(row *Row, r *model.Rejection) *model.Rejection {
	if r == nil || row.Line == c.item.Line {
		return r
	}
	return fields.Reject(r.Reason, "on line %d, %s", row.Line, r.Message)
}

func (c *cases) notAdjacent(line int64, id []byte) error {
	return &Error{line, fmt.Sprintf("%s appears again after other cases; sort the table by %q, or use fit, which takes rows in any order; if these are different cases, number them apart",
		c.named(id), c.caseName())}
}

// take gives the builder one row's values.
func (c *cases) take(row *Row) {
	b, cells := c.b, row.Cells
	var label []byte
	if c.row >= 0 {
		label = c.numbers.plain(cells[c.row])
	}
	r, rejection := b.BeginRow(label)
	if rejection != nil {
		b.Defer(c.locate(row, rejection))
		return
	}
	for i := 0; r != fields.Dropped && i < len(c.links[r]); i++ {
		l := c.links[r][i]
		// An alternative that is not on offer may have its whole row left empty.
		if text := cells[l.column]; l.cell.In.PerRow || !fields.IsMissing(textenc.Trim(text)) || !c.flaggedAbsent(r, cells) {
			c.numbers.give(b, l.cell, l.column, text)
		}
	}
	if c.choice >= 0 {
		if text := c.numbers.plain(textenc.Trim(cells[c.choice])); c.namesChoice {
			b.Text(fields.Cell{In: b.Outcome}, text)
		} else {
			b.Defer(c.locate(row, b.Mark(text)))
		}
	}
	b.EndRow()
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
	c.last.rows, c.last.whole = b.Present(), b.HasChoice()
	if c.err != nil || c.splitBetweenFiles() {
		return
	}
	if item.Rejection == nil && !b.Full() {
		item.Rejection = c.doubt
	}
	b.EndRows(c.choice >= 0 && !c.namesChoice)
	c.emit(item)
}

// splitBetweenFiles looks for the other half of a case that began or ended an
// earlier file. Cases are otherwise each file's own, and may be numbered afresh.
func (c *cases) splitBetweenFiles() bool {
	if len(c.edges) == c.earlier {
		c.edges = append(c.edges, edge{bytes.Clone(c.last.id), c.last.rows, c.last.whole})
	}
	for _, e := range c.edges[max(0, c.earlier-2):c.earlier] {
		if bytes.Equal(e.id, c.last.id) && c.areHalves(e, c.last) {
			c.err = &Error{c.item.Line, fmt.Sprintf("%s has its other rows in the file before this one; join the files, so that each case lies in one", c.named(c.last.id))}
			return true
		}
	}
	return false
}

// areHalves reports whether two cases with one id look like the halves of one.
func (c *cases) areHalves(a, b edge) bool {
	if c.row < 0 {
		return c.choice >= 0 && a.whole != b.whole
	}
	return a.rows != 0 && b.rows != 0 && a.rows&b.rows == 0 && (c.namesChoice || !a.whole || !b.whole)
}
