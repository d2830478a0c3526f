package draft

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// grid is a long table's rows, by case and by alternative or period.
type grid struct {
	id, label *column
	labels    []string
	rows      [][]int // by label and case: the row, or -1
	sizes     []int   // by case
}

// grids yields each pair of columns that together identify the rows.
func grids(s *sample) (all []*grid) {
	if !s.isTable {
		return nil
	}
	for _, id := range s.columns {
		cases := len(id.levels)
		if _, missing := id.counts(); id.unusable != "" || 10*cases > 9*s.rows || 64*cases < s.rows || 50*missing > s.rows {
			continue
		}
		for _, label := range s.columns {
			if labels := label.labels(); label != id && labels != nil && cases*len(labels) >= s.rows*9/10 && (cases >= len(labels) || hint(id.name, caseWords) > 0) {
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
	rank := 200*(hint(g.label.name, rowWords)+hint(g.id.name, caseWords)) - len(g.labels)
	if !g.label.isNumeric() {
		rank += 100
	}
	if g.id.isWhole() || !g.id.isNumeric() {
		rank += 100
	}
	return rank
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
		if c.isNumeric() && hint(c.name, choiceWords) == 0 || c.isFlag() && len(g.sizes) > 0 && !g.label.isNumeric() {
			return nil
		}
		chosen = one.indexes(g.labels)
	} else if c.isFlag() {
		chosen = slices.Repeat([]int{-1}, len(g.sizes))
		for k := range chosen {
			marked := 0
			for r, rows := range g.rows {
				if rows[k] >= 0 && c.says(rows[k], true) {
					chosen[k], marked = r, marked+1
				}
			}
			if marked > 1 {
				chosen[k] = -2
			}
		}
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

// longChoices finds a table with a row for each alternative of each choice.
func longChoices(s *sample) *guess {
	for _, t := range grids(s) {
		var choice *column
		var chosen []int
		for _, c := range s.columns {
			if c == t.id || c == t.label || c.labels() == nil && !c.isFlag() || c.unusable != "" || choice != nil && hint(c.name, choiceWords) <= hint(choice.name, choiceWords) {
				continue
			}
			if found := t.chosen(c); found != nil {
				choice, chosen = c, found
			}
		}
		if choice != nil {
			return newLong(s, t, choice, chosen)
		}
	}
	return nil
}

func newLong(s *sample, t *grid, choice *column, chosen []int) *guess {
	g := &guess{family: "mnp", layout: "a long table, with a row for each alternative of each choice", outcome: choice.name, rows: t.labels, chosen: chosen, absent: make([]uint64, len(chosen))}
	g.set("case", quote(t.id.name), "guess: rows with the same value make one choice")
	g.set("alternative", quote(t.label.name), "guess: an alternative without a row was not on offer")
	for r, rows := range t.rows {
		for k, row := range rows {
			if row < 0 {
				g.absent[k] |= 1 << r
			}
		}
	}
	g.addNothing(t)
	for _, c := range s.columns {
		if c == t.id || c == t.label || c == choice {
			continue
		}
		if one := t.constant(c); one != nil && !strings.EqualFold(c.name, "available") {
			g.candidates = append(g.candidates, &variable{name: c.name, columns: []*column{one}})
			continue
		}
		v := &variable{name: c.name, columns: make([]*column, len(g.rows))}
		for r, rows := range t.rows {
			v.columns[r] = c.pick(rows)
		}
		g.addStem(v, nil)
	}
	for i := 1; i < s.rows; i++ {
		if t.id.codes[i] != none && t.id.codes[i] < t.id.codes[i-1] {
			g.check("the rows of a case are not adjacent: fit takes them as they are, but for replay and produce, sort the table by %s", quote(t.id.name))
			break
		}
	}
	return g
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

// singleOutcome drafts a model for data with no sign of alternatives' attributes.
func singleOutcome(s *sample) *guess {
	usable := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool {
		return c.unusable != "" || c.index >= 0 || isBookkeeping(c) || len(c.levels) < 2 || c.labels() == nil && !c.isNumeric()
	})
	if len(usable) == 0 {
		return nil
	}
	outcome := slices.MaxFunc(usable, func(a, b *column) int { return hint(a.name, choiceWords) - hint(b.name, choiceWords) })
	g := &guess{layout: "a row for each event, with no columns by alternative", outcome: outcome.name, absent: make([]uint64, s.rows)}
	labels, taken := inOrder(outcome.labels()), map[*column]bool{outcome: true}
	if len(labels) == 0 && len(outcome.levels) == 2 { // however many are missing
		labels = inOrder([]string{outcome.levels[0].text, outcome.levels[1].text})
	}
	g.chosen = outcome.indexes(labels)
	switch lowest := lowestLevel(outcome); {
	case len(labels) == 2:
		if looksLong(s, outcome) {
			return nil
		}
		if g.family = "probit"; !outcome.isFlag() {
			g.set("levels", flowList(labels), "guess: the second is the event whose probability is modelled")
		}
		g.findPanel(s, taken)
	case !outcome.isNumeric():
		g.family, g.rows = "mnp", labels
	case len(labels) > 0 && len(labels) <= 10 && outcome.isWhole() && outcome.share(func(l level) bool { return l.number < lowest+float64(len(labels)) }) == 1:
		g.family = "ordered"
		g.set("levels", flowList(labels), "guess: in order; if they have none, use family mnp")
	case outcome.share(func(l level) bool { return l.number == lowest }) >= 0.05 && s.rows >= 40:
		g.family, g.chosen = "tobit", make([]int, s.rows)
		g.set("left", fmt.Sprint(lowest), "guess: many outcomes lie at this lowest value")
	default:
		return nil
	}
	g.check("no columns go with alternatives, so %s is only a guess at the outcome, and %s at the family", quote(outcome.name), g.family)
	g.addSingles(s.columns, taken)
	return g
}

func lowestLevel(c *column) float64 {
	lowest := c.levels[0].number
	for _, l := range c.levels {
		if l.number < lowest || math.IsNaN(lowest) {
			lowest = l.number
		}
	}
	return lowest
}

// looksLong reports whether a flag seems to mark rows of alternatives, though no column identifies their cases.
func looksLong(s *sample, flag *column) bool {
	return flag.isFlag() && hint(flag.name, choiceWords) > 4 && slices.ContainsFunc(s.columns, func(c *column) bool { return hint(c.name, rowWords) > 2 && c.labels() != nil })
}

func (g *guess) findPanel(s *sample, taken map[*column]bool) {
	for _, t := range grids(s) {
		if taken[t.id] || taken[t.label] || !isBookkeeping(t.id) {
			continue
		}
		g.family, g.layout = "panel", "a long table, with a row for each period of each unit"
		g.set("case", quote(t.id.name), "guess: rows with the same value are one unit's")
		g.set("period", quote(t.label.name), "guess")
		g.set("periods", flowList(t.labels), "guess: in order")
		taken[t.id], taken[t.label] = true, !t.label.isNumeric()
		return
	}
}

// unknown is the form to fill in when nothing can be guessed.
func unknown(s *sample) *guess {
	g := &guess{family: "mnp", layout: "not recognised", outcome: FillIn, rows: []string{FillIn + "_1", FillIn + "_2"}}
	g.check("fill in choice, the field that names what was chosen, and alternatives, its values; then list under generic each variable with fields such as cost.car and cost.bus")
	if s.isTable {
		g.check("if the table has a row for each alternative, add case, one column whose value differs for every choice (join respondent and task if need be), and alternative, the column that names the row's; choice then flags the chosen row")
	}
	for _, c := range s.columns {
		if c.index <= 0 {
			g.omit(c.name, "found in the data")
		}
	}
	return g
}
