// Package table reads and writes delimited tables, wide and long, as people save them.
package table

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// splitter cuts a row into cells, without their quotes.
type splitter struct {
	// delimiter is ' ' for any run of spaces.
	delimiter byte
	cells     [][]byte
	unquoted  []byte
}

// outcome says whether a row's quotes add up.
type outcome uint8

const (
	closed outcome = iota
	unclosed
	misquoted // a cell over several lines holds a stray quote
)

// split overwrites s.cells, which point into row or are valid until the next split.
func (s *splitter) split(row []byte) outcome {
	cells, delimiter := s.cells[:0], s.delimiter
	if delimiter == ' ' || bytes.IndexByte(row, '"') >= 0 {
		return s.splitQuoted(row)
	}
	const low7 = 0x7f7f7f7f7f7f7f7f
	start, i := 0, 0
	for ; i+8 <= len(row); i += 8 {
		// A byte of word is zero at a delimiter, and there found has its high bit set.
		word := binary.LittleEndian.Uint64(row[i:]) ^ uint64(delimiter)*0x0101010101010101
		for found := ^(word&low7 + low7 | word | low7); found != 0; found &= found - 1 {
			end := i + bits.TrailingZeros64(found)>>3
			cells, start = append(cells, row[start:end]), end+1
		}
	}
	for ; i < len(row); i++ {
		if row[i] == delimiter {
			cells, start = append(cells, row[start:i]), i+1
		}
	}
	s.cells = append(cells, row[start:])
	return closed
}

func (s *splitter) splitQuoted(row []byte) outcome {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	if s.delimiter == ' ' {
		row = bytes.TrimRight(row, " ")
	}
	for {
		trimmed := trimSpaces(row)
		if s.delimiter == ' ' {
			row = trimmed
		}
		var cell []byte
		if len(trimmed) > 0 && trimmed[0] == '"' {
			var result outcome
			if cell, row, result = s.quoted(trimmed[1:]); result != closed {
				s.cells = append(s.cells, cell)
				return result
			}
		} else if end := bytes.IndexByte(row, s.delimiter); end >= 0 {
			cell, row = row[:end], row[end:]
		} else {
			cell, row = row, nil
		}
		if s.cells = append(s.cells, cell); len(row) == 0 {
			return closed
		}
		row = row[1:]
	}
}

// quoted reads a cell from after its opening quote. rest starts with the
// delimiter, or is empty. A quote that is neither doubled nor at the cell's end,
// as after R's backslash, is kept.
func (s *splitter) quoted(row []byte) (cell, rest []byte, result outcome) {
	start, stray := len(s.unquoted), false
	for {
		i := bytes.IndexByte(row, '"')
		if i < 0 {
			if stray {
				return nil, nil, misquoted
			}
			return nil, nil, unclosed
		}
		s.unquoted, rest = append(s.unquoted, row[:i]...), row[i+1:]
		after := rest
		if s.delimiter != ' ' {
			after = trimSpaces(rest)
		}
		doubled := len(rest) > 0 && rest[0] == '"'
		switch {
		case len(after) == 0 || after[0] == s.delimiter:
			if cell = s.unquoted[start:]; stray && bytes.ContainsAny(cell, "\r\n") {
				return nil, nil, misquoted
			}
			return cell, after, closed
		case doubled && i > 0 && row[i-1] == '\\' && (len(rest) == 1 || rest[1] == s.delimiter) && stray:
			// R's \" just before the closing quote.
		case doubled:
			rest = rest[1:]
		default:
			stray = true
		}
		s.unquoted, row = append(s.unquoted, '"'), rest
	}
}

func trimSpaces(b []byte) []byte {
	for len(b) > 0 && b[0] == ' ' {
		b = b[1:]
	}
	return b
}

func isBlank(cell []byte) bool { return len(textenc.Trim(cell)) == 0 }

// filled returns the number of cells up to the last that is not blank.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && isBlank(cells[n-1]) {
		n--
	}
	return n
}

// names returns a header's cells as UTF-8, trimmed.
func names(cells [][]byte) []string {
	header := make([]string, len(cells))
	for i, cell := range cells {
		header[i] = string(textenc.Trim(textenc.AppendUTF8(nil, cell)))
	}
	return header
}
