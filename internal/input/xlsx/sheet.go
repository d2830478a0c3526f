package xlsx

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
)

// The size of Excel's grid.
const mostRows, mostColumns = 1 << 20, 1 << 14

// uncalculated stands for a formula whose writer saved no result. It is no number, so an event that needs it is rejected in these words.
const uncalculated = "formula never calculated"

// Sheet reads a sheet's rows in order, without holding them.
type Sheet struct {
	// Note names the other sheets, if there are some and none was asked for.
	Note string

	part     string
	d        *xml.Decoder
	shared   sharedText
	displays []display
	epoch    int64

	row, begun int // the last row written, and the one whose cells come next
	// Rows are padded to the width of what seems to be the header, so that the table has one shape.
	width, filled int
	hasData       bool // the element that holds the rows has begun
	content       content
}

// Open starts on the sheet with a name, or a number from 1. For "" it takes the first that is not hidden.
func Open(r io.ReaderAt, size int64, name string) (*Sheet, error) {
	b, err := openWorkbook(r, size)
	if err != nil {
		return nil, err
	}
	chosen, err := b.choose(name)
	if err != nil {
		return nil, err
	}
	s := &Sheet{part: b.partOf(chosen), epoch: epoch1900}
	if others := slices.DeleteFunc(b.Sheets, func(t tab) bool { return t == chosen || !t.visible() }); name == "" && len(others) > 0 {
		s.Note = fmt.Sprintf("only the sheet %q is read; the workbook also has %s, and you can name %s", chosen.Name, listed(others), setting.Sheet)
	}
	if is1904, _ := strconv.ParseBool(b.Properties.Date1904); is1904 {
		s.epoch = epoch1904
	}
	if s.d, err = b.open(s.part, false); err != nil {
		return nil, err
	}
	if s.displays, err = b.readDisplays(); err != nil {
		return nil, err
	}
	s.shared, err = b.readSharedText()
	return s, err
}

// Next writes the next row's cells, and none for a row that the sheet leaves
// out, so that rows keep their numbers. After the last it returns [io.EOF].
func (s *Sheet) Next(w *record.Writer) error {
	err := s.next(w)
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, record.ErrTooLarge) {
		return err
	}
	return damaged(s.part, err)
}

func (s *Sheet) next(w *record.Writer) error {
	for s.begun == s.row {
		token, err := s.d.Token()
		if errors.Is(err, io.EOF) && !s.hasData {
			return errors.New("it has no place for cells")
		} else if err != nil {
			return err
		}
		start, _ := token.(xml.StartElement)
		if s.hasData = s.hasData || start.Name.Local == "sheetData"; start.Name.Local == "row" {
			if s.begun, err = strconv.Atoi(cmp.Or(attribute(start, "r"), strconv.Itoa(s.row+1))); err != nil || s.begun <= s.row || s.begun > mostRows {
				return fmt.Errorf("the row after row %d is out of order, or beyond a sheet's last", s.row)
			}
		}
	}
	if s.row++; s.row < s.begun {
		return nil
	}
	return s.writeCells(w)
}

func (s *Sheet) writeCells(w *record.Writer) error {
	column, written, filled := 0, 0, 0
	padTo := func(n int) {
		for ; written < n; written++ {
			w.Null()
		}
	}
	for !w.Full() {
		token, err := s.d.Token()
		if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.EndElement:
			if t.Name.Local == "row" {
				if filled > 2*s.filled { // as a header has beside a title, and a row with a remark has not beside a header
					s.width, s.filled = written, filled
				}
				padTo(s.width)
				return nil
			}
		case xml.StartElement:
			if t.Name.Local != "c" {
				continue
			}
			last := column
			if column = cmp.Or(columnOf(attribute(t, "r")), last+1); column <= last || column > mostColumns {
				return fmt.Errorf("the cells of row %d are out of order, or beyond a sheet's last", s.row)
			}
			if err := s.content.read(s.d); err != nil {
				return err
			}
			if len(s.content.text) > 0 || s.content.formula { // and not a cell that only has a style
				padTo(column - 1)
				written, filled = written+1, filled+1
				if err := s.writeCell(w, t); err != nil {
					return err
				}
			}
		}
	}
	return record.ErrTooLarge
}

func (s *Sheet) writeCell(w *record.Writer, cell xml.StartElement) error {
	text := s.content.text
	switch kind := cmp.Or(attribute(cell, "t"), "n"); {
	case len(text) == 0 && kind != "str":
		w.String(uncalculated)
	case kind == "s":
		shared, ok := s.shared.at(text)
		if !ok {
			return fmt.Errorf("row %d refers to text that the workbook lacks", s.row)
		}
		w.Text(shared)
	case kind == "b":
		w.Bool(string(text) == "1" || string(text) == "true")
	case kind == "n":
		s.writeNumber(w, bytes.TrimSpace(text), attribute(cell, "s"))
	default: // text, an error such as #DIV/0!, or a date in ISO 8601
		w.Text(unescape(text))
	}
	return nil
}

func (s *Sheet) writeNumber(w *record.Writer, text []byte, style string) {
	shown := number
	if i, _ := strconv.Atoi(style); i >= 0 && i < len(s.displays) { // without one, it has the first
		shown = s.displays[i]
	}
	if n, err := strconv.ParseInt(string(text), 10, 64); err == nil && shown == number {
		w.Int(n)
	} else if x, err := strconv.ParseFloat(string(text), 64); err == nil {
		shown.write(w, x, s.epoch)
	} else {
		w.Text(text)
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnOf returns the column of a cell such as AB7, from 1, or 0 if it has no letters.
func columnOf(reference string) (column int) {
	const letters = 'Z' - 'A' + 1
	for _, c := range []byte(reference) {
		if c < 'A' || c > 'Z' || column > mostColumns {
			break
		}
		column = column*letters + int(c-'A') + 1
	}
	return column
}
