package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
)

// sharedText holds the texts that cells refer to by number, end to end.
type sharedText struct {
	data []byte
	ends []uint32
}

func (b *workbook) readSharedText() (s sharedText, err error) {
	part := b.linked("sharedStrings")
	if part == "" {
		return s, nil
	}
	d, err := b.open(part, true)
	if err != nil {
		return s, err
	}
	for err == nil {
		var token xml.Token
		token, err = d.Token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			var c content
			err = c.read(d)
			s.data = append(s.data, unescape(c.text)...)
			s.ends = append(s.ends, uint32(len(s.data)))
		}
	}
	if errors.Is(err, io.EOF) {
		return s, nil
	}
	return s, damaged(part, err)
}

func (s *sharedText) at(number []byte) ([]byte, bool) {
	i, err := strconv.Atoi(string(number))
	switch {
	case err != nil || i < 0 || i >= len(s.ends):
		return nil, false
	case i == 0:
		return s.data[:s.ends[0]], true
	}
	return s.data[s.ends[i-1]:s.ends[i]], true
}

// content is what a cell or a shared text holds.
type content struct {
	text    []byte // its value, or all its runs of text
	formula bool
}

// read overwrites c with the rest of the element that d has just begun.
func (c *content) read(d *xml.Decoder) error {
	c.text, c.formula = c.text[:0], false
	for depth, wanted := 1, false; depth > 0; {
		token, err := d.Token()
		if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if t.Name.Local == "rPh" { // a guide to pronouncing the text
				if err := d.Skip(); err != nil {
					return err
				}
				continue
			}
			depth++
			wanted, c.formula = t.Name.Local == "v" || t.Name.Local == "t", c.formula || t.Name.Local == "f"
		case xml.EndElement:
			depth, wanted = depth-1, false
		case xml.CharData:
			if wanted {
				c.text = append(c.text, t...)
			}
		}
	}
	return nil
}

// escaped is how a workbook spells a character that XML cannot hold.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescape(text []byte) []byte {
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	return escaped.ReplaceAllFunc(text, func(code []byte) []byte {
		r, _ := strconv.ParseUint(string(code[2:6]), 16, 16) // the pattern has checked it
		return []byte(string(rune(r)))
	})
}
