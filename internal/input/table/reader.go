package table

import (
	"bytes"
	"fmt"
	"iter"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// Row is a row of a table. It is valid until the next is read.
type Row struct {
	Raw  []byte
	Line int64
	// Cells line up with the header, and are at least as many, unless Rejection is set.
	Cells     [][]byte
	Rejection *model.Rejection
	// Open is true for a last row with no line end.
	Open bool
	// Note is a doubt about a row that is nevertheless read.
	Note string
}

// Reader reads the rows under a table's header.
type Reader struct {
	// Header holds the columns' names, up to the last that has one.
	Header []string
	// HeaderRaw is their line as it was written.
	HeaderRaw  []byte
	HeaderLine int64

	in *source.Input
	splitter
	width      int  // the header's cells, unnamed ones included
	rowNames   bool // each row starts with a cell that the header lacks
	spareCells bool // blank cells beyond the header are known to be harmless
	usualWidth int
	row        Row
	tail       *tail
	err        error
}

// extent is where a row lies in the input.
type extent struct {
	end, next, lines int
	outcome          outcome
}

// scan finds and splits the row at an offset. next is -1 if it is too long or,
// unless wait is true, has not all been read.
func (t *Reader) scan(from int, wait bool) extent {
	const mostLines = 500
	in := t.in
	if in.Origin != source.Text { // whatever else a header's search tries
		t.delimiter = ','
	}
	split := func(end int) outcome { return t.split(bytes.TrimPrefix(in.Bytes()[from:end], []byte(textenc.Mark))) }
	first := extent{lines: 1}
	if first.end, first.next = in.LineEnd(from, from+message.MaxSize, wait); first.next < 0 {
		return first
	}
	if first.outcome = split(first.end); first.outcome != unclosed {
		return first
	}
	for x := first; x.outcome == unclosed && x.next > x.end && x.lines < mostLines; {
		start := x.next
		if x.end, x.next = in.LineEnd(start, from+message.MaxSize, wait); x.next < 0 {
			break
		}
		x.lines++
		if line := in.Bytes()[start:x.end]; bytes.IndexByte(line, '"') >= 0 {
			if x.outcome = split(x.end); x.outcome == closed {
				return x
			}
		} else if t.width > 2 && bytes.Count(line, []byte{t.delimiter}) == t.width-1 {
			break // a stray quote is about to swallow whole rows
		}
	}
	split(first.end)
	return first
}

// ahead yields the cells of the well-quoted rows that have been read and not consumed.
func (t *Reader) ahead() iter.Seq2[int64, [][]byte] {
	return func(yield func(int64, [][]byte) bool) {
		for from, line := 0, t.in.Line; from < len(t.in.Bytes()); {
			x := t.scan(from, false)
			if x.next < 0 || x.outcome == closed && filled(t.cells) > 0 && !yield(line, t.cells) {
				return
			}
			from, line = x.next, line+int64(x.lines)
		}
	}
}

// Ahead yields the line and cells of each whole row that is at hand, without
// consuming it or waiting.
func (t *Reader) Ahead() iter.Seq2[int64, [][]byte] {
	return func(yield func(int64, [][]byte) bool) {
		for line, cells := range t.ahead() {
			if cells, ok := t.align(cells); ok && !yield(line, cells) {
				return
			}
		}
	}
}

// align drops a row's name, and reports whether the other cells fit the header.
func (t *Reader) align(cells [][]byte) ([][]byte, bool) {
	if t.in.Origin != source.Text { // every cell is known to be in its column, and a sheet leaves out the empty ones at the end
		return append(cells, make([][]byte, max(len(t.Header)-len(cells), 0))...), true
	}
	if t.rowNames {
		cells = cells[1:]
	}
	n := len(cells)
	return cells, n >= len(t.Header) && (n <= t.width || filled(cells) <= t.width && (t.spareCells || n == t.usualWidth))
}

// Next returns the next row that is not blank, or nil at the end or on an error.
func (t *Reader) Next() *Row {
	in, row := t.in, &t.row
	for t.err == nil {
		*row = Row{Line: in.Line}
		x := t.scan(0, true)
		if x.next < 0 {
			row.Raw = in.DropLine()
			row.Rejection = fields.Reject(model.TooLarge, "the row is over the limit of 1 MiB, and only its start is kept; leave out the columns that the model does not use")
			return row
		}
		if x.next == 0 {
			return nil
		}
		row.Raw, row.Open = in.Bytes()[:x.end], x.next == x.end
		in.Skip(x.next)
		in.Line += int64(x.lines)
		// Under a schema every row is a record, even one without values.
		if x.outcome == closed && in.Origin != source.Schema && (filled(t.cells) == 0 || len(row.Raw) == 1 && row.Raw[0] == source.EndOfText || t.isHeader(row)) {
			continue
		}
		t.judge(row, x.outcome)
		return row
	}
	return nil
}

// Err returns what made Next stop before the end.
func (t *Reader) Err() error { return t.err }

func (t *Reader) judge(row *Row, quotes outcome) {
	if last := len(t.cells) - 1; row.Open {
		t.cells[last] = bytes.TrimSuffix(t.cells[last], []byte{source.EndOfText})
	}
	var fits bool
	switch row.Cells, fits = t.align(t.cells); {
	case row.Open && t.in.Cut():
		row.Rejection = t.in.TakeCut()
	case row.Open && (quotes != closed || len(row.Cells) < len(t.Header)):
		row.Rejection = fields.Reject(model.Malformed, "the last line is cut short, at cell %d of %d; complete it or remove it", len(row.Cells), len(t.Header))
	case quotes != closed:
		row.Rejection = fields.Reject(model.Malformed, `a quote in cell %d is not closed; close it, and write a quote inside a cell as ""`, len(row.Cells))
	case !fits && len(row.Cells) > len(t.Header):
		row.Rejection = fields.Reject(model.Malformed, "the row has %d cells, and the header has %d; put quotes round any value that holds %q", len(row.Cells), t.width, t.delimiter)
	case !fits:
		row.Rejection = fields.Reject(model.Malformed, "the row has %d of the header's %d cells; give it one for each column, or remove it if it is a note", len(row.Cells), len(t.Header))
	case t.tail != nil && len(row.Cells) == len(t.Header):
		t.tail.check(row, t.Header[len(t.Header)-1])
	}
}

// isHeader reports whether a row is a header again, as in files joined with cat.
// One that names other columns is an error, as the rows under it would be misread.
func (t *Reader) isHeader(row *Row) bool {
	if bytes.Equal(bytes.TrimPrefix(row.Raw, []byte(textenc.Mark)), t.HeaderRaw) {
		return true
	}
	cells, strangers := t.cells[:filled(t.cells)], 0
	for _, cell := range cells {
		if len(cell) > 0 && (cell[0]-'0' <= 9 || cell[0] == '-') {
			return false
		}
	}
	for _, cell := range cells {
		cell = textenc.Trim(cell)
		if !slices.ContainsFunc(t.Header, func(name string) bool { return len(name) == len(cell) && bytes.EqualFold(cell, []byte(name)) }) {
			strangers++
		}
		if 3*strangers > len(cells) {
			return false
		}
	}
	if known := len(slices.Compact(slices.Sorted(slices.Values(names(cells))))) - strangers; known < 2 || 2*known <= len(t.Header) {
		return false
	}
	if !slices.EqualFunc(names(cells), t.Header, func(a, b string) bool { return fields.LooseName(a) == fields.LooseName(b) }) {
		t.err = &Error{row.Line, fmt.Sprintf("a second header starts here, with other columns than the one on line %d; give each table as a file of its own", t.HeaderLine)}
	}
	return true
}

// Error is a fault that stops the reading of a table.
type Error struct {
	Line    int64
	Message string
}

func (e *Error) Error() string { return e.Message }
