package table

import (
	"bytes"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

const (
	// titleLines is how far down a header is looked for, blank lines apart.
	titleLines = 50
	// sampleRows is how many rows show a table's shape.
	sampleRows = 200
	// delimiters are in the order in which they are believed. Spaces come last of all.
	delimiters = "\t;|,"
)

// candidate is a line that may be the header, under one delimiter.
type candidate struct {
	from      int
	line      int64
	delimiter byte
}

// Open finds a table's delimiter and header, below any title. score says how
// many of the columns that are wanted a header has, and whether that is all of
// them. If it is nil or nothing scores, the table's shape decides.
func Open(in *source.Input, score func(header []string) (found int, all bool)) *Reader {
	t := &Reader{in: in}
	best, found := candidate{}, 0
	if score != nil {
		best, found = t.byNames(score)
	}
	if found == 0 {
		best = t.byShape()
	}
	t.delimiter = best.delimiter
	x := t.scan(best.from, true)
	if x.next < 0 {
		t.err = &Error{best.line, "the line is over the limit of 1 MiB, so this is not a table; give a table, JSON or msgpack"}
		return t
	}
	t.Header, t.width, t.HeaderLine = names(t.cells[:filled(t.cells)]), len(t.cells), best.line
	t.HeaderRaw = bytes.Clone(in.Bytes()[best.from:x.end])
	in.Skip(x.next)
	in.Line = best.line + int64(x.lines)
	t.skipLabels()
	t.learnShape()
	return t
}

// skipLabels steps over what Qualtrics puts between the names and the data: a
// row with each question's text, and then one of {"ImportId":...}.
func (t *Reader) skipLabels() {
	t.lines(1, func(int, int64) bool { return false })
	t.in.Fill()
	for from, lines, rows := 0, 0, 0; rows < 2 && from < len(t.in.Bytes()); rows++ {
		x := t.scan(from, false)
		if x.next < 0 || x.outcome != closed {
			return
		}
		if from, lines = x.next, lines+x.lines; bytes.HasPrefix(textenc.Trim(t.cells[0]), []byte(`{"ImportId"`)) {
			t.in.Skip(from)
			t.in.Line += int64(lines)
			return
		}
	}
}

// lines calls visit with the start of each of the first lines that is not blank.
func (t *Reader) lines(most int, visit func(from int, line int64) (more bool)) {
	for from, line := 0, t.in.Line; most > 0 && from < message.MaxSize; line++ {
		end, next := t.in.LineEnd(from, from+message.MaxSize, true)
		if !isBlank(t.in.Bytes()[from:end]) {
			if most--; !visit(from, line) {
				return
			}
		}
		if next <= end {
			return
		}
		from = next
	}
}

func (t *Reader) byNames(score func([]string) (int, bool)) (best candidate, most int) {
	for _, tried := range []string{delimiters, " "} {
		complete, width := false, 0
		t.lines(titleLines, func(from int, line int64) bool {
			for _, t.delimiter = range []byte(tried) {
				if x := t.scan(from, false); x.next < 0 || x.outcome != closed {
					continue
				}
				found, all := score(names(t.cells))
				// A title can hold a wanted word or two, so only a full match vouches for spaces.
				if all && (!complete || len(t.cells) >= width) || !complete && found > most && t.delimiter != ' ' {
					best, most, complete, width = candidate{from, line, t.delimiter}, max(found, 1), all, len(t.cells)
				}
			}
			return !complete
		})
		if complete {
			break
		}
	}
	return best, most
}

// byShape takes for the header the first line of names that is about as wide as
// most rows, under a delimiter that gives most rows one width.
func (t *Reader) byShape() candidate {
	var starts []candidate
	t.lines(sampleRows, func(from int, line int64) bool {
		starts = append(starts, candidate{from, line, ','})
		return true
	})
	if len(starts) == 0 {
		return candidate{0, t.in.Line, ','}
	}
	best, widest := starts[0], 0
	for _, t.delimiter = range []byte(delimiters + " ") {
		widths, words := make([]int, len(starts)), make([]int, len(starts))
		for i, c := range starts {
			if x := t.scan(c.from, false); x.next >= 0 && x.outcome == closed {
				widths[i], words[i] = len(t.cells), countWords(t.cells)
			}
		}
		usual, share := commonest(widths)
		if usual < 2 || 2*share < len(starts) || t.delimiter == ' ' && widest > 0 {
			continue
		}
		for i := range min(titleLines, len(starts)) {
			if widths[i] < usual-1 || words[i] < 2 && (usual > 2 || widths[i] < 2) || 2*words[i] < usual-1 {
				continue
			}
			if widest == 0 || starts[i].line < best.line && 2*usual > widest || starts[i].line == best.line && usual > widest || usual > 2*widest {
				best, widest = candidate{starts[i].from, starts[i].line, t.delimiter}, usual
			}
			break
		}
	}
	return best
}

// countWords counts the cells that could be names.
func countWords(cells [][]byte) (n int) {
	for _, cell := range cells {
		if cell = textenc.Trim(cell); len(cell) > 0 && (cell[0]-'0' > 9 && cell[0] != '-' || !bytes.ContainsAny(cell, ".,;\t") && !isNumber(cell)) {
			n++
		}
	}
	return n
}

func isNumber(text []byte) bool {
	_, ok := decimal.Plain(text)
	return ok
}

// commonest returns the most frequent value, the largest among equals, and its count.
func commonest(values []int) (value, count int) {
	counts := map[int]int{}
	for _, v := range values {
		if counts[v]++; counts[v] > count || counts[v] == count && v > value {
			value, count = v, counts[v]
		}
	}
	return value, count
}

// learnShape finds what the rows have that the header lacks: R's row names
// before it, or blank cells after it.
func (t *Reader) learnShape() {
	t.lines(1, func(int, int64) bool { return false })
	t.in.Fill()
	var widths []int
	var firsts []string
	longer, blankEnds := 0, 0
	for _, cells := range t.ahead() {
		if len(cells) == t.width+1 {
			first := textenc.Trim(cells[0])
			if len(first) > 0 && (!isNumber(first) || !bytes.ContainsAny(first, ".-") || t.delimiter == ' ' || t.HeaderRaw[0] == '"') {
				firsts = append(firsts, string(first))
			}
			if filled(cells) > t.width {
				longer++
			}
		}
		if filled(cells) < len(t.Header) {
			blankEnds++
		}
		if widths = append(widths, len(cells)); len(widths) == sampleRows {
			break
		}
	}
	t.usualWidth, _ = commonest(widths)
	distinct := len(slices.Compact(slices.Sorted(slices.Values(firsts))))
	t.rowNames = t.usualWidth == t.width+1 && longer > 0 && distinct == len(firsts) && 10*distinct >= 8*len(widths) && 10*longer >= len(widths)
	// A blank extra cell could be the last column's own, pushed there by a stray delimiter.
	t.spareCells = blankEnds == 0 && !t.rowNames
	if t.rowNames {
		t.usualWidth = t.width
	}
}
