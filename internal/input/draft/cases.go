package draft

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A long table's cases are named by one column, or by several together, as when
// each respondent's tasks are numbered from 1.

const (
	// mostKeyParts columns name a case at most, as survey, respondent and task do.
	mostKeyParts = 3
	// mostBlocky bounds the columns that are tried together, to 298 sets.
	mostBlocky = 12
	// mostlyOne is the share of cases in which a flag must mark one row to be their choice.
	mostlyOne = 0.95
	// fewestCases is how many it takes for that not to be chance: a flag that is
	// set at random marks one row of a case at most half of the time.
	fewestCases = 12
)

// runs returns the first row of each stretch in which no column changes, and then the number of rows.
func runs(columns ...*column) []int {
	starts := []int{0}
	for i := 1; i < len(columns[0].codes); i++ {
		if slices.ContainsFunc(columns, func(c *column) bool { return c.codes[i] != c.codes[i-1] }) {
			starts = append(starts, i)
		}
	}
	return append(starts, len(columns[0].codes))
}

// blocky lists the columns that could name a case or part of one, whose values come in stretches.
func (s *sample) blocky() (columns []*column) {
	for _, c := range s.columns {
		// A few cases may have a single row.
		if c.couldName() && len(c.levels) > 1 && 9*(len(runs(c))-1) <= 5*s.rows {
			columns = append(columns, c)
		}
	}
	slices.SortStableFunc(columns, func(a, b *column) int { return idHint(b.name) - idHint(a.name) })
	return columns[:min(len(columns), mostBlocky)]
}

// couldName reports whether a column has a value on nearly every row, and next to no fractions.
func (c *column) couldName() bool {
	_, missing := c.counts()
	return c.unusable == "" && c.index < 0 && float64(missing) <= (1-nearlyAll)*float64(len(c.codes)) &&
		(!c.isNumeric() || c.share(func(l level) bool { return l.number == math.Trunc(l.number) }) >= nearlyAll)
}

// couldBePart tells an id from an attribute that happens to change between cases.
func (c *column) couldBePart() bool {
	if idHint(c.name) > 0 || !c.isNumeric() {
		return true
	}
	starts, counted := runs(c), 0
	for _, row := range starts[1 : len(starts)-1] {
		if x, before := c.number(row), c.number(row-1); x == before+1 || x == 1 && before > 1 {
			counted++
		}
	}
	return lowestLevel(c) >= 0 && !c.isFlag() && 2*counted >= len(starts)
}

func idHint(name string) int {
	return max(hint(name, caseWords), hint(name, personWords), hint(name, bookkeepingWords))
}

// caseKeys lists the columns that may name cases, and a joined column for each set that does so together.
func (s *sample) caseKeys() []*column {
	if s.keys != nil || !s.isTable {
		return s.keys
	}
	for _, c := range s.columns {
		if _, missing := c.counts(); c.unusable == "" && 10*len(c.levels) <= 9*s.rows && 50*missing <= s.rows {
			s.keys = append(s.keys, c)
		}
	}
	var grow func(parts, rest []*column)
	grow = func(parts, rest []*column) {
		if len(parts) > 0 {
			starts := runs(parts...)
			switch key := join(parts, starts); {
			case 9*(len(starts)-1) > 5*s.rows:
				return
			case len(key.levels) == len(starts)-1 && len(parts) > 1:
				s.keys = append(s.keys, key)
				return
			case len(parts) == mostKeyParts:
				return
			}
		}
		for i, c := range rest {
			// A column whose stretches are those of the whole needs no help, unless its values recur.
			if n := len(runs(append(slices.Clip(parts), c)...)) - 1; len(parts) == 0 || !slices.ContainsFunc(append(slices.Clip(parts), c), func(p *column) bool { return len(p.levels) == n }) {
				grow(append(slices.Clip(parts), c), rest[i+1:])
			}
		}
	}
	grow(nil, slices.DeleteFunc(s.blocky(), func(c *column) bool { return !c.couldBePart() }))
	return s.keys
}

// join returns a column with a value for each combination of the parts' values.
func join(parts []*column, starts []int) *column {
	key := newColumn("", -1)
	key.parts, key.unusable = parts, ""
	for k, start := range starts[:len(starts)-1] {
		var text []byte
		for _, c := range parts {
			text = append(strconv.AppendInt(text, int64(c.codes[start]), 10), 'x')
		}
		key.set(start, text, math.NaN())
		for len(key.codes) < starts[k+1] {
			key.codes = append(key.codes, key.codes[start])
		}
	}
	key.name = strings.Join(key.partNames(), " ")
	return key
}

func (c *column) partNames() (names []string) {
	for _, part := range c.parts {
		names = append(names, part.name)
	}
	return names
}

// asCase returns the value of the key `case` that names c.
func (c *column) asCase() string {
	if c.parts == nil {
		return quote(c.name)
	}
	return flowList(c.partNames())
}

// keyRank prefers one column with a telling name, and whole numbers or words.
func keyRank(id *column) int {
	rank := 2*hint(id.name, caseWords) - 3*len(id.parts)
	if id.isWhole() || !id.isNumeric() {
		rank++
	}
	return rank
}

// marksOnePer reports whether marked holds for just one row of nearly every
// stretch, as a choice does.
func marksOnePer(starts []int, marked func(row int) bool) bool {
	cases, one := len(starts)-1, 0
	for k := range cases {
		marks := 0
		for row := starts[k]; row < starts[k+1]; row++ {
			if marked(row) {
				marks++
			}
		}
		if marks == 1 {
			one++
		}
	}
	return cases >= fewestCases && 2*cases <= starts[cases] && float64(one) >= mostlyOne*float64(cases)
}

// looksLong says why a table whose rows seem to be events may have a row for each alternative after all, or returns "".
func looksLong(s *sample, outcome *column) string {
	if !s.isTable {
		return ""
	}
	marked := func(row int) bool {
		return outcome.codes[row] != none && outcome.number(row) != 0 && !outcome.says(row, false)
	}
	for _, c := range s.blocky() {
		if c != outcome && marksOnePer(runs(c), marked) {
			return quote(outcome.name) + " is set on just one row of each stretch of " + quote(c.name)
		}
	}
	for size := 2; size <= mostRowsSeen; size++ {
		var starts []int
		for row := 0; row <= s.rows; row += size {
			starts = append(starts, row)
		}
		if marksOnePer(starts, marked) {
			return quote(outcome.name) + " is set on just one of every " + strconv.Itoa(size) + " rows"
		}
	}
	for _, t := range grids(s) {
		if hint(t.label.name, alternativeWords) > 0 {
			return quote(t.label.name) + " numbers the rows of each " + t.id.asCase()
		}
	}
	return ""
}
