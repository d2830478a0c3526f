package page

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// heatMap is the lower triangle of the errors' correlations, in pixels.
type heatMap struct {
	Width, Height, Side int
	// Numbered is true when the cells are large enough to hold their values.
	Numbered bool
	// Level is true when the columns' labels fit without being turned.
	Level         bool
	Rows, Columns []label
	Cells         []cell
}

type label struct {
	X, Y        int
	Short, Full string
}

type cell struct {
	X, Y, MidX, MidY             int
	Class, Opacity, Value, Title string
	// Unsure is true unless the interval excludes zero.
	Unsure bool
}

const (
	labelRunes = 16
	runeWidth  = 7
)

func newHeatMap(correlations []recursion.Parameter) *heatMap {
	names, pairs := correlatedPairs(correlations)
	if len(names) < 2 {
		return nil
	}
	steps := len(names) - 1
	h := &heatMap{Side: min(max(640/steps, 15), 64)}
	h.Numbered = h.Side >= 40
	short := make([]string, len(names))
	var margin int
	for i, name := range names {
		runes := []rune(display.Text(name))
		if len(runes) > labelRunes {
			runes = slices.Concat(runes[:labelRunes/2], []rune("…"), runes[len(runes)-labelRunes/2+1:])
		}
		short[i], margin = string(runes), max(margin, 16+runeWidth*len(runes))
	}
	h.Width, h.Height = margin+steps*h.Side, margin+steps*h.Side
	if h.Level = margin-8 <= h.Side; h.Level {
		h.Height = steps*h.Side + 26
	}
	for i := range steps {
		middle := i*h.Side + h.Side/2
		h.Rows = append(h.Rows, label{margin - 6, middle, short[i+1], display.Text(names[i+1])})
		h.Columns = append(h.Columns, label{margin + middle, steps*h.Side + 6, short[i], display.Text(names[i])})
	}
	for i, p := range correlations {
		if column, row := pairs[i][0], pairs[i][1]; column < row {
			h.Cells = append(h.Cells, newCell(p, margin+column*h.Side, (row-1)*h.Side, h.Side))
		}
	}
	return h
}

func newCell(p recursion.Parameter, x, y, side int) cell {
	s, precision := spanOf(p), display.PrecisionOf(p)
	c := cell{
		X: x, Y: y, MidX: x + side/2, MidY: y + side/2, Class: "unknown", Opacity: "1", Value: display.Fixed(p.Estimate, 2),
		Title:  fmt.Sprintf("%s %s (%s to %s)", display.Text(p.Name), precision.Format(p.Estimate), precision.Format(p.Lower), precision.Format(p.Upper)),
		Unsure: !s.bounded() || s.lower <= 0 && s.upper >= 0,
	}
	if p.Estimate != nil {
		c.Class, c.Opacity = "positive", fmt.Sprintf("%.2f", 0.06+0.94*min(math.Abs(s.estimate), 1))
		if s.estimate < 0 {
			c.Class = "negative"
		}
	}
	return c
}

// correlatedPairs recovers the labels from names such as "corr:bus:rail", and
// gives each correlation's two indexes among them, the lesser first. Labels
// may hold colons, so it takes the reading with the fewest labels.
func correlatedPairs(correlations []recursion.Parameter) (labels []string, pairs [][2]int) {
	if len(correlations) == 0 {
		return nil, nil
	}
	_, first, _ := strings.Cut(correlations[0].Name, ":")
	for i := range len(first) {
		if first[i] != ':' {
			continue
		}
		if l, p := readPairs(correlations, first[:i]); l != nil && (labels == nil || len(l) < len(labels)) {
			labels, pairs = l, p
		}
	}
	return labels, pairs
}

// readPairs reads each name as a known label, a colon and another label. It returns nil if it cannot.
func readPairs(correlations []recursion.Parameter, first string) (labels []string, pairs [][2]int) {
	labels = []string{first}
	index := map[string]int{first: 0}
	for _, p := range correlations {
		_, name, _ := strings.Cut(p.Name, ":")
		a, other := -1, ""
		for i := range len(name) {
			if known, ok := index[name[:i]]; ok && name[i] == ':' {
				if _, both := index[name[i+1:]]; a < 0 || both {
					a, other = known, name[i+1:]
				}
			}
		}
		if a < 0 {
			return nil, nil
		}
		b, known := index[other]
		if !known {
			b = len(labels)
			index[other], labels = b, append(labels, other)
		}
		pairs = append(pairs, [2]int{min(a, b), max(a, b)})
	}
	return labels, pairs
}
