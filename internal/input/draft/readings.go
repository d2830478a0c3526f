package draft

import (
	"slices"
	"strings"
)

// longReadings lists the ways to read a table as having a row for each alternative, one for each outcome.
func longReadings(s *sample) []*guess {
	found := longChoices(s)
	for _, g := range slices.Concat(unlabelledChoices(s), longRanks(s)) {
		if !slices.ContainsFunc(found, func(other *guess) bool { return other.outcome == g.outcome }) {
			found = append(found, g)
		}
	}
	return found
}

// readings lists the layouts whose signs are too strong to be chance: the values of
// one column name others, or rank them, or mark one row of each case. The best named come first.
func readings(s *sample) []*guess {
	found := slices.DeleteFunc([]*guess{wideByNames(s), wideByFlags(s)}, func(g *guess) bool { return g == nil })
	if s.isTable {
		long := longReadings(s)
		// Rows that each have one of a case's marks are no events, whatever their columns are called.
		found = slices.DeleteFunc(found, func(wide *guess) bool {
			return slices.ContainsFunc(long, func(g *guess) bool { return g.outcome == wide.outcome })
		})
		found = append(found, long...)
	}
	for _, l := range s.lists {
		found = append(found, l.readings()...)
	}
	for _, g := range wideRanks(s) {
		// One column of a ranking can pass for a numbered choice.
		found = append(slices.DeleteFunc(found, func(other *guess) bool {
			return strings.Contains(other.outcome, g.outcome) && other.strength <= g.strength
		}), g)
	}
	for _, g := range found {
		// A ranking says all that its first choice does, and more.
		if i := slices.IndexFunc(found, func(choice *guess) bool { return choice.family == "mnp" && g.agrees(choice) }); g.family == "ranked" && i >= 0 {
			g.strength = found[i].strength + 1
		}
	}
	slices.SortStableFunc(found, func(a, b *guess) int { return b.strength - a.strength })
	return found
}

// agrees reports whether two readings find the same choices, so that it hardly matters which is taken.
func (g *guess) agrees(other *guess) bool {
	if len(g.chosen) != len(other.chosen) {
		return false
	}
	same := 0
	for i, r := range g.chosen {
		if k := other.chosen[i]; r < 0 || k < 0 || strings.EqualFold(g.rows[r], other.rows[k]) {
			same++
		}
	}
	return float64(same) >= nearlyAll*float64(len(g.chosen))
}

// choose returns the reading to draft: the first that passes its trial on the
// sample. If another that is as well named passes too, the draft asks which is meant.
func choose(s *sample, name string) *guess {
	var first, taken *guess
	found := readings(s)
	if g := weakReading(s); len(found) == 0 || found[0].strength == 0 && g.byPosition && g.strength > 0 {
		found = slices.Insert(found, 0, g)
	}
	for _, g := range found {
		if taken != nil && (g.strength < taken.strength || g.agrees(taken)) {
			continue
		}
		g.findContext()
		g.screen()
		file := g.render(s, name)
		passes := Unfilled([]byte(file)) > 0 // it asks already
		if !passes {
			t := s.try(file)
			g.report(t, s)
			passes = t.passes()
		}
		switch {
		case first == nil && !passes:
			first = g
		case passes && taken == nil:
			taken = g
		case passes && taken.outcome != FillIn:
			taken.ask(g)
		}
	}
	if taken == nil {
		return first
	}
	return taken
}

// ask leaves the outcome to be filled in, so that a wrong guess cannot be fitted by accident.
func (g *guess) ask(other *guess) {
	otherwise := "name that instead, and take it out of the variables"
	if other.layout != g.layout || other.family != g.family {
		otherwise = "remove the column " + quote(g.outcome) + ", and run init again"
	}
	g.check("two readings fit: %s with the outcome %s, and %s with the outcome %s. Which is meant? For the first, put %[2]s in place of %[5]s; for the second, %[6]s",
		g.layout, quote(g.outcome), other.layout, quote(other.outcome), FillIn, otherwise)
	g.outcome = FillIn
}

// weakReading returns the layout for data without strong signs, unless they have a sign of being long.
func weakReading(s *sample) *guess {
	g := wideByPosition(s)
	if g == nil {
		g = singleOutcome(s)
	}
	if g == nil {
		return unknown(s, "")
	}
	if i := slices.IndexFunc(s.columns, func(c *column) bool { return c.name == g.outcome }); i >= 0 {
		if sign := looksLong(s, s.columns[i]); sign != "" {
			return unknown(s, sign)
		}
	}
	return g
}

// unknown is the form to fill in when nothing can be guessed. sign, if not empty, says why the table looks long.
func unknown(s *sample, sign string) *guess {
	g := &guess{family: "mnp", layout: "not recognised", outcome: FillIn, rows: []string{FillIn + "_1", FillIn + "_2"}}
	if sign != "" {
		g.check("the table seems to have a row for each alternative, as %s; it needs a column that differs for every choice, to name under case, "+
			"and one that is 1 on the chosen row and 0 on the others, or that names the chosen alternative on every row, to name under choice", sign)
	} else {
		g.check("fill in choice, the field that names what was chosen, and alternatives, its values; then list under generic each variable with fields such as cost.car and cost.bus")
	}
	if s.isTable && sign == "" {
		g.check("if the table has a row for each alternative, add case, the column or columns that differ for every choice, and alternative, the column that names the row's; choice then flags the chosen row")
	}
	for _, c := range s.columns {
		if c.index <= 0 {
			g.omit(c.name, "found in the data")
		}
	}
	return g
}
