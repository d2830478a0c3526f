package display

import (
	"strings"

	"github.com/rivo/uniseg"
)

// Grid aligns rows of cells in columns, the first to the left and the others
// to the right, by their width on a terminal. A row of one cell, such as a
// note, takes no part in the alignment. Cells pass through [Text].
func Grid(rows [][]string) string {
	var widths []int
	for _, row := range rows {
		if len(row) < 2 {
			continue
		}
		for c, cell := range row {
			if c == len(widths) {
				widths = append(widths, 0)
			}
			widths[c] = max(widths[c], uniseg.StringWidth(Text(cell)))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		var line string
		for c, cell := range row {
			cell = Text(cell)
			switch {
			case len(row) == 1:
				line = cell
			case c == 0:
				line = cell + strings.Repeat(" ", widths[0]-uniseg.StringWidth(cell))
			default:
				line += strings.Repeat(" ", 2+widths[c]-uniseg.StringWidth(cell)) + cell
			}
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}

// Wrap breaks text between words into indented lines of at most width columns.
// A width of 0 gives one line.
func Wrap(text, indent string, width int) string {
	var b strings.Builder
	line := indent
	for word := range strings.FieldsSeq(Lines(text)) {
		if line != indent {
			if width > 0 && uniseg.StringWidth(line+" "+word) > width {
				b.WriteString(line + "\n")
				line = indent
			} else {
				line += " "
			}
		}
		line += word
	}
	return b.String() + line + "\n"
}
