package draft

import (
	"slices"
	"strings"
)

// grid is a long table's rows, by case and by alternative or period.
type grid struct {
	// label is nil if the rows are known only by their order. A choice may then name an offerLabel.
	id, label, offerLabel *column
	ranks                 bool // a column ranks the rows, so unlabelled ones must be numbered
	labels                []string
	rows                  [][]int // by label and case: the row, or -1
	sizes                 []int   // by case
}

// grids yields each pair of columns that together identify the rows.
func grids(s *sample) (all []*grid) {
	for _, id := range s.caseKeys() {
		cases := len(id.levels)
		if 64*cases < s.rows {
			continue
		}
		for _, label := range s.columns {
			if labels := label.labels(); label != id && !slices.Contains(id.parts, label) && labels != nil && cases*len(labels) >= s.rows*9/10 && (cases >= len(labels) || hint(id.name, caseWords) > 0) {
				if g := newGrid(id, label, labels); g != nil {
					all = append(all, g)
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *grid) int { return b.rank() - a.rank() })
	return all
}

func newGrid(id, label *column, labels []string) *grid {
	g := &grid{id: id, label: label, labels: labels, sizes: make([]int, len(id.levels))}
	if label.isNumeric() {
		g.labels = inOrder(labels)
	}
	for range labels {
		g.rows = append(g.rows, slices.Repeat([]int{-1}, len(id.levels)))
	}
	repeats := 0
	for row, r := range label.indexes(g.labels) {
		switch k := id.codes[row]; {
		case r < 0 || k == none:
		case g.rows[r][k] >= 0:
			if repeats++; 200*repeats > len(id.codes) {
				return nil
			}
		default:
			g.rows[r][k] = row
			g.sizes[k]++
		}
	}
	return g
}

// rank prefers telling names, few labels, and labels that are words.
func (g *grid) rank() int {
	rank := 200*hint(g.label.name, rowWords) + 100*keyRank(g.id) - len(g.labels)
	if !g.label.isNumeric() {
		rank += 100
	}
	return rank
}

// namesAlternatives reports whether the labels are alternatives with a standing of
// their own: not an attribute whose levels happen never to repeat, nor a catalogue
// of which each case sees a few.
func (g *grid) namesAlternatives(rows int) bool {
	if len(g.labels) > mostRowsSeen && len(g.labels)*len(g.sizes) > 3*rows {
		return false
	}
	if !g.label.isNumeric() || hint(g.label.name, rowWords) > 2 || hint(g.label.name, alternativeWords) > 0 {
		return true
	}
	for k := range g.sizes { // numbers must come in their order
		last := -1
		for _, byCase := range g.rows {
			if row := byCase[k]; row >= 0 && row < last {
				return false
			}
			last = max(last, byCase[k])
		}
	}
	return g.label.isWhole()
}

// flagged returns each case's row that c marks: -1 for none, and -2 for several.
func (g *grid) flagged(c *column) []int {
	chosen := slices.Repeat([]int{-1}, len(g.sizes))
	for r, rows := range g.rows {
		for k, row := range rows {
			if row < 0 || !c.says(row, true) {
				continue
			}
			if chosen[k] == -1 {
				chosen[k] = r
			} else {
				chosen[k] = -2
			}
		}
	}
	return chosen
}

// constant returns c with one row for each case, or nil if it varies within cases.
func (g *grid) constant(c *column) *column {
	first, varying := slices.Repeat([]int{-1}, len(g.sizes)), 0
	for k := range first {
		for _, rows := range g.rows {
			row := rows[k]
			if row < 0 || c.codes[row] == none {
				continue
			}
			if first[k] < 0 {
				first[k] = row
			} else if c.codes[row] != c.codes[first[k]] {
				varying++
				break
			}
		}
	}
	if 500*varying > len(first) {
		return nil
	}
	return c.pick(first)
}

// chosen returns each case's alternative as c flags or names it, or nil if it does neither.
func (g *grid) chosen(c *column) []int {
	var chosen []int
	if one := g.constant(c); one != nil {
		if g.label == nil || c.isNumeric() && hint(c.name, choiceWords) == 0 || c.isFlag() && len(g.sizes) > 0 && !g.label.isNumeric() {
			return nil
		}
		chosen = one.indexes(g.labels)
	} else if c.isFlag() {
		chosen = g.flagged(c)
	}
	counts := map[int]int{}
	for _, r := range chosen {
		counts[r]++
	}
	cases, unmarked, twice := len(chosen), counts[-1], counts[-2]
	delete(counts, -1)
	delete(counts, -2)
	// A column named for the choice may leave cases unmarked: they chose nothing.
	if len(counts) < min(2, cases-1) || cases == 0 || 20*twice > cases || 20*unmarked > cases && (hint(c.name, choiceWords) < 3 || !c.isFlag()) {
		return nil
	}
	return chosen
}

// longChoices finds the readings of a table with a row for each named alternative
// of each choice: one for each column that could be the choice.
func longChoices(s *sample) (found []*guess) {
	for _, t := range grids(s) {
		for _, c := range s.columns {
			if c == t.id || c == t.label || c.labels() == nil && !c.isFlag() || c.unusable != "" || !t.namesAlternatives(s.rows) {
				continue
			}
			if chosen := t.chosen(c); chosen != nil {
				found = append(found, newLong(s, t, c, chosen))
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func newLong(s *sample, t *grid, choice *column, chosen []int) *guess {
	g := &guess{
		family: "mnp", layout: "a long table, with a row for each alternative of each choice", outcome: choice.name, strength: hint(choice.name, choiceWords),
		rows: t.labels, chosen: chosen, absent: make([]uint64, len(chosen)), long: true, unlabelled: t.label == nil && !t.ranks,
	}
	g.setLongKeys(t)
	for r, rows := range t.rows {
		for k, row := range rows {
			if row < 0 {
				g.absent[k] |= 1 << r
			}
		}
	}
	g.addNothing(t)
	var perRow []*variable
	for _, c := range s.columns {
		if c == t.id || c == t.label || c == t.offerLabel || c == choice {
			continue
		}
		if one := t.constant(c); one != nil && !strings.EqualFold(c.name, "available") {
			g.candidates = append(g.candidates, &variable{name: c.name, columns: []*column{one}})
			continue
		}
		v := &variable{name: c.name, columns: make([]*column, len(g.rows)), source: c}
		for r, rows := range t.rows {
			v.columns[r] = c.pick(rows)
		}
		perRow = append(perRow, v)
	}
	if t.label != nil {
		g.findBlankRows(perRow)
	}
	for _, v := range perRow {
		g.addStem(v, nil)
	}
	g.findUnflagged()
	for i := 1; i < s.rows; i++ {
		if t.id.codes[i] != none && t.id.codes[i] < t.id.codes[i-1] {
			g.check("the rows of a case are not adjacent: fit and predict take them as they are, but for replay and produce, sort the table by %s", t.id.asCase())
			break
		}
	}
	return g
}

func (g *guess) setLongKeys(t *grid) {
	if t.id.isList {
		g.layout = "a log, with a list of the offers in each message"
		g.set("rows", quote(t.id.name), "guess: an object for each offer")
	} else {
		g.set("case", t.id.asCase(), "guess: rows with the same value make one choice")
	}
	switch {
	case t.label != nil:
		g.set("alternative", quote(t.label.name), "guess: an alternative without a row was not on offer")
	case t.offerLabel != nil:
		g.set("alternative", quote(t.offerLabel.name), "guess: the label by which the choice names an offer")
	case t.ranks:
		g.numbered = true
		g.set("intercepts", "false", "the rows have no labels, and are numbered in their order")
	}
}

// findBlankRows takes an alternative that has no attributes at all for the outside
// option, and leaves any other out of the variables that it never has.
func (g *guess) findBlankRows(perRow []*variable) {
	// always reports whether a test holds for all of a variable's values in a row.
	always := func(v *variable, r int, test func(c *column, event int) bool) bool {
		for i := range g.chosen {
			if v.columns[r] != nil && g.offered(i, r) && !test(v.columns[r], i) {
				return false
			}
		}
		return true
	}
	missing := func(c *column, i int) bool { return c.codes[i] == none }
	fixed := func(c *column, i int) bool { return c.codes[i] == c.codes[0] }
	blank := func(c *column, i int) bool { return missing(c, i) || c.number(i) == 0 }
	var bare []int
	for r := range g.rows {
		// Its own constant, or its flag of availability, is no attribute.
		isAttribute := func(v *variable) bool {
			return !always(v, r, blank) && (!v.source.isFlag() || !always(v, r, fixed))
		}
		if !slices.ContainsFunc(perRow, isAttribute) && !slices.ContainsFunc(g.absent, func(absent uint64) bool { return absent>>r&1 == 1 }) {
			bare = append(bare, r)
		}
	}
	if len(bare) == 1 && g.outside == "" && len(g.rows) > 2 {
		g.outside = g.rows[bare[0]]
		for _, v := range perRow { // a constant of its own would be rejected, and the intercepts do its job
			if !always(v, bare[0], blank) && hint(v.name, availabilityWords) == 0 {
				v.flaw = "the outside option's own constant"
			}
		}
	}
	for _, v := range perRow {
		for r, name := range g.rows {
			if name != g.outside && always(v, r, missing) && v.width() > 1 {
				v.columns[r] = nil
			}
		}
	}
}

// addNothing adds an outside option if many cases have no chosen row.
func (g *guess) addNothing(t *grid) {
	unmarked := 0
	for _, r := range g.chosen {
		if r == -1 {
			unmarked++
		}
	}
	if 20*unmarked <= len(g.chosen) || len(g.rows) == 64 {
		return
	}
	g.outside = "nothing"
	g.check("%d of %d cases have no chosen row, and are taken to have chosen the outside option %s", unmarked, len(g.chosen), quote(g.outside))
	for k, r := range g.chosen {
		if r == -1 {
			g.chosen[k] = len(t.labels)
		}
	}
	g.rows = append(slices.Clone(g.rows), g.outside)
}
