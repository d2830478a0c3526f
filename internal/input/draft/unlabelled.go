package draft

import (
	"slices"
	"strconv"
)

// mostRowsSeen is how many of a case's unlabelled rows are looked at, the chosen one among them.
const mostRowsSeen = 16

// byPosition returns the grid of a key's rows in their order. Of a case with
// more than are looked at, it has the first ones and any that is marked.
func byPosition(id *column, marked func(row int) bool) *grid {
	g := &grid{id: id, sizes: make([]int, len(id.levels))}
	for row, k := range id.codes {
		if k == none {
			continue
		}
		r := g.sizes[k]
		if g.sizes[k]++; r >= mostRowsSeen && !marked(row) {
			continue
		}
		if r == len(g.rows) && r < mostRowsSeen {
			g.rows, g.labels = append(g.rows, slices.Repeat([]int{-1}, len(id.levels))), append(g.labels, strconv.Itoa(r+1))
		}
		g.rows[r%mostRowsSeen][k] = row
	}
	return g
}

// unlabelledChoices finds the readings of a long table in which no column names a few alternatives.
func unlabelledChoices(s *sample) (found []*guess) {
	keys := slices.Clone(s.caseKeys())
	slices.SortStableFunc(keys, func(a, b *column) int { return keyRank(b) - keyRank(a) })
	for _, c := range s.columns {
		isFlag, marks := c.unusable == "" && len(c.levels) > 1 && c.isFlag(), 0
		for row := 0; isFlag && row < s.rows; row++ {
			if c.says(row, true) {
				marks++
			}
		}
		for _, id := range keys {
			cases := len(id.levels)
			if id == c || cases < fewestCases && hint(c.name, choiceWords) < 3 || 2*cases > s.rows+1 || !id.couldName() {
				continue
			}
			var g *guess
			if isFlag && float64(marks)*mostlyOne <= float64(cases) {
				g = flaggedOffers(s, id, c)
			} else if !isFlag && hint(c.name, choiceWords) > 0 && c.unusable == "" {
				g = namedOffers(s, id, c)
			}
			if g != nil {
				found = append(found, g)
				break
			}
		}
	}
	return found
}

func flaggedOffers(s *sample, id, flag *column) *guess {
	marks, twice := make([]int, len(id.levels)), 0
	for row, k := range id.codes {
		if k != none && flag.says(row, true) {
			if marks[k]++; marks[k] == 2 {
				twice++
			}
		}
	}
	// Cases without a mark chose nothing only if two marks are all but unknown. Otherwise each row is an event.
	if unmarked := slices.Contains(marks, 0); unmarked && 200*twice > len(marks) || 20*twice > len(marks) {
		return nil
	}
	t := byPosition(id, func(row int) bool { return flag.says(row, true) })
	chosen := t.chosen(flag)
	if chosen == nil && hint(flag.name, choiceWords) > 0 { // the chosen row may always come first
		chosen = t.flagged(flag)
		chosen = slices.DeleteFunc(chosen, func(int) bool { return slices.Min(marks) == 0 })
	}
	if len(chosen) == 0 {
		return nil
	}
	return newLong(s, t, flag, chosen)
}

// namedOffers finds the column of labels among which a choice names one in each case.
func namedOffers(s *sample, id, choice *column) *guess {
	for _, label := range s.columns {
		named, hits := func(row int) bool { return choice.text(row) != "" && label.text(row) == choice.text(row) }, 0
		for row := 0; label != choice && label != id && row < s.rows; row++ {
			if named(row) {
				hits++
			}
		}
		if cases := float64(len(id.levels)); float64(hits) < mostlyOne*cases || float64(hits) > cases {
			continue
		}
		t := byPosition(id, named)
		if t.constant(choice) == nil {
			return nil
		}
		chosen := slices.Repeat([]int{-1}, len(t.sizes))
		for r, rows := range t.rows {
			for k, row := range rows {
				if row >= 0 && named(row) {
					chosen[k] = r
				}
			}
		}
		t.offerLabel = label
		return newLong(s, t, choice, chosen)
	}
	return nil
}
