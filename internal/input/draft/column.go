package draft

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// column is a table's column, or one value of a log's messages.
type column struct {
	name string
	// index is the position in the array called name, or -1.
	index int
	// codes holds each row's place in levels, or none.
	codes  []int32
	levels []level
	byKey  map[string]int32
	// unusable says why the column cannot be named in a model file.
	unusable string
	splits   []split
	// parts lists the columns that this one joins, if it is not the data's own.
	parts []*column
	// isList is true if it numbers the messages whose list it is named for.
	isList bool
}

const none = -1

// level is one of a column's distinct values.
type level struct {
	text          string
	number        float64 // NaN for a word
	isFlag, truth bool
}

func newColumn(name string, index int) *column {
	c := &column{name: name, index: index, byKey: map[string]int32{}}
	if !isName(name) {
		c.unusable = "its name is empty, too long or unprintable"
	} else if index < 0 {
		c.splits = splits(name)
	}
	return c
}

func isName(text string) bool {
	return text != "" && len(text) <= 200 && text == strings.TrimSpace(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// set gives a row a value, which is a word if number is NaN.
func (c *column) set(row int, text []byte, number float64) {
	c.pad(row + 1)
	text = textenc.Trim(text)
	var key string
	switch {
	case math.Abs(number) < 1<<53:
		key = strconv.FormatFloat(number+0, 'f', -1, 64)
		if bytes.ContainsAny(text, ".,") { // 2.0 is the label 2, and 02 stays as it is
			text = []byte(key)
		}
	// "none" is more often an alternative than a missing value.
	case fields.IsMissing(text) && !strings.EqualFold(string(text), "none") || fields.IsNaN(text):
		return
	default:
		key = string(textenc.AppendFolded(nil, text))
		if truth, ok := formula.TruthWord(text); ok {
			number = map[bool]float64{true: 1}[truth]
		}
	}
	code, known := c.byKey[key]
	if !known {
		code = int32(len(c.levels))
		c.byKey[key] = code
		truth, isFlag := fields.Flag(text)
		c.levels = append(c.levels, level{string(textenc.AppendUTF8(nil, text)), number, isFlag, truth})
	}
	c.codes[row] = code
}

func (c *column) pad(rows int) {
	for len(c.codes) < rows {
		c.codes = append(c.codes, none)
	}
}

// number returns a row's value, or NaN if it is missing or a word.
func (c *column) number(row int) float64 {
	if c == nil || c.codes[row] == none {
		return math.NaN()
	}
	return c.levels[c.codes[row]].number
}

// text returns a row's value, or "".
func (c *column) text(row int) string {
	if c.codes[row] == none {
		return ""
	}
	return c.levels[c.codes[row]].text
}

// counts returns how many rows have each level, and how many have none.
func (c *column) counts() (counts []int, missing int) {
	counts = make([]int, len(c.levels))
	for _, code := range c.codes {
		if code == none {
			missing++
		} else {
			counts[code]++
		}
	}
	return counts, missing
}

// share returns the share of the values that pass a test, missing ones apart.
func (c *column) share(test func(level) bool) float64 {
	counts, missing := c.counts()
	passed := 0
	for code, n := range counts {
		if n > 0 && test(c.levels[code]) {
			passed += n
		}
	}
	return float64(passed) / float64(max(1, len(c.codes)-missing))
}

// nearlyAll allows for a few bad rows.
const nearlyAll = 0.98

func (c *column) isNumeric() bool {
	return c.share(func(l level) bool { return !math.IsNaN(l.number) }) >= nearlyAll
}

func (c *column) isWhole() bool {
	return c.share(func(l level) bool { return l.number == math.Trunc(l.number) }) == 1
}

func (c *column) isFlag() bool {
	return c.share(func(l level) bool { return l.isFlag }) >= nearlyAll
}

// says reports whether a row holds a flag with the given truth.
func (c *column) says(row int, truth bool) bool {
	if c.codes[row] == none {
		return false
	}
	l := &c.levels[c.codes[row]]
	return l.isFlag && l.truth == truth
}

// labels returns the levels that could name alternatives, in order of appearance.
// It is nil unless there are 2 to 64 and nearly every row has one.
func (c *column) labels() []string {
	if len(c.levels) > 80 || c.unusable != "" || c.index >= 0 {
		return nil
	}
	var labels []string
	for _, l := range c.levels {
		if isName(l.text) {
			labels = append(labels, l.text)
		}
	}
	if _, missing := c.counts(); len(labels) < 2 || len(labels) > 64 || 5*missing > len(c.codes) {
		return nil
	}
	return labels
}

// count returns the number of rows with a label.
func (c *column) count(label string) int {
	counts, _ := c.counts()
	return counts[slices.IndexFunc(c.levels, func(l level) bool { return l.text == label })]
}

// indexes returns each row's place in labels, or -1.
func (c *column) indexes(labels []string) []int {
	places := make([]int, len(c.levels))
	for code, l := range c.levels {
		places[code] = slices.IndexFunc(labels, func(label string) bool { return strings.EqualFold(label, l.text) })
	}
	rows := make([]int, len(c.codes))
	for row, code := range c.codes {
		if rows[row] = -1; code != none {
			rows[row] = places[code]
		}
	}
	return rows
}

// pick returns a column of some of c's rows, where -1 gives a missing value.
func (c *column) pick(rows []int) *column {
	picked := *c
	picked.codes = make([]int32, len(rows))
	for i, row := range rows {
		if picked.codes[i] = none; row >= 0 {
			picked.codes[i] = c.codes[row]
		}
	}
	return &picked
}

// coalesce returns a column with a's values, and b's where a has none. a may be nil.
func coalesce(a, b *column) *column {
	if a == nil {
		return b
	}
	both := *a
	both.codes, both.levels = slices.Clone(a.codes), slices.Concat(a.levels, b.levels)
	for row, code := range b.codes {
		if both.codes[row] == none && code != none {
			both.codes[row] = int32(len(a.levels)) + code
		}
	}
	return &both
}

// inOrder sorts labels as numbers where they are, and otherwise as text, with no before yes.
func inOrder(labels []string) []string {
	return slices.SortedFunc(slices.Values(labels), func(a, b string) int {
		x, errA := strconv.ParseFloat(a, 64)
		y, errB := strconv.ParseFloat(b, 64)
		if errA == nil && errB == nil {
			return cmp.Compare(x, y)
		}
		return cmp.Compare(strings.ToLower(a), strings.ToLower(b))
	})
}
