package table

import (
	"bytes"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// Numbers reads a table's numbers by the decimal mark that the table itself
// shows. It never guesses whether 1.234 is about one or about a thousand.
type Numbers struct {
	mark    byte   // 0 until a number shows it
	grouped []bool // by column: the other mark is known to set off thousands
}

// spelling is what a text could mean as a number.
type spelling struct {
	withPoint, withComma float64
	point, comma         bool // it can be read with that decimal mark
	grouped              bool // the one reading sets off thousands with the other mark
}

func spell(text []byte) (s spelling) {
	var pointGrouped, commaGrouped bool
	s.withPoint, pointGrouped, s.point = decimal.Parse(text, '.')
	s.withComma, commaGrouped, s.comma = decimal.Parse(text, ',')
	s.grouped = s.point != s.comma && (pointGrouped || commaGrouped)
	return s
}

// shows returns the decimal mark that the spelling proves, or 0.
func (s spelling) shows() byte {
	switch {
	case s.point == s.comma:
		return 0
	case s.point:
		return '.'
	}
	return ','
}

func (s spelling) ambiguous() bool { return s.point && s.comma && s.withPoint != s.withComma }

// evidence counts what some columns of the rows at hand show.
type evidence struct {
	points, commas int
	// mixed is true if a column holds both 1.234 and 950, as thousands would.
	mixed bool
}

func (t *Reader) weigh(columns []int, n *Numbers) (e evidence) {
	whole, doubtful := make([]bool, len(t.Header)), make([]bool, len(t.Header))
	for _, cells := range t.Ahead() {
		for _, c := range columns {
			text := textenc.Trim(cells[c])
			if !bytes.ContainsAny(text, ".,") {
				whole[c] = whole[c] || len(text) > 0 && text[0]-'1' < 9
				continue
			}
			if e.points > 100 && e.commas == 0 && bytes.IndexByte(text, ',') < 0 {
				continue
			}
			s := spell(text)
			switch s.shows() {
			case '.':
				e.points++
			case ',':
				e.commas++
			}
			n.grouped[c] = n.grouped[c] || s.grouped
			doubtful[c] = doubtful[c] || s.ambiguous()
		}
	}
	for _, c := range columns {
		e.mixed = e.mixed || whole[c] && doubtful[c]
	}
	return e
}

// Numbers learns how the rows at hand write the numbers in some columns. The
// error is for one that could be read in two ways, and comes with a usable result.
func (t *Reader) Numbers(columns []int) (*Numbers, error) {
	n := &Numbers{mark: '.', grouped: make([]bool, len(t.Header))}
	if b := t.in.Bytes(); t.delimiter == ',' && bytes.IndexByte(b, '"') < 0 {
		return n, nil
	}
	e := t.weigh(columns, n)
	if e.points+e.commas == 0 && t.delimiter != ',' {
		all := make([]int, len(t.Header))
		for c := range all {
			all[c] = c
		}
		if others := t.weigh(all, n); others.points == 0 || others.commas == 0 {
			e.points, e.commas = others.points, others.commas
		}
	}
	switch {
	case e.commas > e.points:
		n.mark = ','
	case e.points > 0 && e.commas == 0 && t.delimiter == ',':
		for c := range n.grouped {
			n.grouped[c] = true
		}
		return n, nil
	case e.points == 0 && t.delimiter != ',' && (t.delimiter == ';' || e.mixed || bytes.IndexByte(t.in.Bytes(), '.') < 0):
		n.mark = 0
	}
	for line, cells := range t.Ahead() {
		for _, c := range columns {
			if _, why, _ := n.Read(c, cells[c]); why != "" && spell(textenc.Trim(cells[c])).ambiguous() {
				return n, &Error{line, fmt.Sprintf("%q is %s%s", t.Header[c], fields.Quote(cells[c]), why)}
			}
		}
	}
	return n, nil
}

// Read reads a cell of a column. If it is a number that cannot be trusted, why
// gives the cause and the remedy, starting with a comma.
func (n *Numbers) Read(column int, text []byte) (x float64, why string, ok bool) {
	if x, length := decimal.Scan(text, n.mark); length == len(text) && n.mark != 0 {
		return x, "", length > 0
	}
	text = textenc.Trim(text)
	s := spell(text)
	if n.mark == 0 {
		n.mark = s.shows()
	}
	x = s.withPoint
	if n.mark == ',' {
		x = s.withComma
	}
	switch {
	case !s.point && !s.comma:
		return 0, "", false
	case s.shows() == n.mark && s.grouped:
		n.grouped[column] = true
	case s.shows() == ',' && n.mark == '.':
		return 0, ", with a decimal comma where other numbers have a point; use one decimal mark throughout", false
	case s.shows() == '.' && n.mark == ',':
		return 0, ", with a decimal point where other numbers have a comma; use one decimal mark throughout", false
	case s.ambiguous() && (n.mark == 0 || bytes.IndexByte(text, n.mark) < 0 && !n.grouped[column]):
		return 0, fmt.Sprintf(", which is ambiguous: %v with a decimal point, and %v with a decimal comma; save the table with commas between cells, decimal points and no thousands separators",
			s.withPoint, s.withComma), false
	}
	return x, "", true
}

// give gives a cell of an event the text in a column.
func (n *Numbers) give(b *fields.Builder, c fields.Cell, column int, text []byte) {
	if c.In.Kind != fields.Number && (n.mark != ',' || bytes.IndexByte(text, ',') < 0) {
		b.Text(c, text)
		return
	}
	switch x, why, ok := n.Read(column, text); {
	case ok:
		if !c.In.Put(c.Row, x) {
			b.Number(c, x, text)
		}
	case why != "" && c.In.Kind == fields.Number:
		b.Refuse(c, text, why)
	default:
		b.Text(c, text)
	}
}

// plain returns a label such as "2,0" as it would be written with a decimal point.
func (n *Numbers) plain(text []byte) []byte {
	if n.mark == ',' && bytes.HasSuffix(text, []byte(",0")) {
		return fields.Identifier(text)
	}
	return text
}
