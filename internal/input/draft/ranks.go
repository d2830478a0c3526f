package draft

import (
	"math"
	"slices"
)

// firstOfRanking returns the place of the best of some numbers if they are the
// places 1, 2 and so on, with any others missing or sharing the last. Otherwise it returns -1.
func firstOfRanking(places []float64) int {
	given := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(places), math.IsNaN)))
	for i, place := range given {
		if place != float64(i+1) && (i < 2 || place != given[len(given)-1] || i+1 == len(given) && place != given[i-1]) {
			return -1
		}
	}
	if len(given) < min(2, len(places)) {
		return -1
	}
	return slices.Index(places, 1)
}

// rankings returns each event's best row, if nearly every event's places are a
// ranking. Places that never change are not: they number the rows.
func rankings(events, rows int, place func(event, row int) float64, mayBeFixed bool) []int {
	best, places, bad := make([]int, events), make([]float64, rows), 0
	for i := range best {
		for r := range places {
			places[r] = place(i, r)
		}
		if best[i] = firstOfRanking(places); best[i] < 0 {
			if bad++; float64(bad) > (1-mostlyOne)*float64(events) {
				return nil
			}
		}
	}
	if events < 2 || !mayBeFixed && !slices.ContainsFunc(best, func(r int) bool { return r >= 0 && r != slices.Max(best[:min(events, 2)]) }) {
		return nil
	}
	return best
}

func (g *guess) makeRanked() *guess {
	g.family, g.strength = "ranked", max(g.strength, hint(g.outcome, rankWords))
	g.check("%s is read as each alternative's place, with 1 the best; if it is a score, where more is better, every sign will be wrong", quote(g.outcome))
	return g
}

// wideRanks finds a stem whose columns hold a ranking on every row, as rank.car and rank.bus would.
func wideRanks(s *sample) (found []*guess) {
	var tried []string
	for _, first := range s.columns {
		for _, named := range first.splits {
			if slices.Contains(tried, named.stem) {
				continue
			}
			tried = append(tried, named.stem)
			columns, tags := ofStem(s.columns, named.stem, func(c *column) bool { return c.isWhole() && len(c.levels) <= 64 })
			if len(tags) < 2 || len(tags) > 64 || len(tags) == 2 && hint(named.stem, rankWords) == 0 {
				continue
			}
			best := rankings(s.rows, len(tags), func(i, r int) float64 { return columns[r].number(i) }, false)
			if best == nil {
				continue
			}
			choice := newColumn(named.stem, -1)
			for i, r := range best {
				if r >= 0 {
					choice.set(i, []byte(tags[r]), math.NaN())
				}
			}
			choice.pad(s.rows)
			found = append(found, newWide(s.without(columns), choice, tags, tags).makeRanked())
		}
	}
	return found
}

// longRanks finds a column that ranks the rows of each case.
func longRanks(s *sample) (found []*guess) {
	all := grids(s)
	for _, id := range s.caseKeys() {
		// Unlabelled rows can be ranked if every case has as many.
		if n := len(id.levels); n >= fewestCases && s.rows%n == 0 && s.rows/n <= mostRowsSeen && id.couldName() {
			if t := byPosition(id, func(int) bool { return false }); slices.Min(t.sizes) == slices.Max(t.sizes) {
				all = append(all, t)
			}
		}
	}
	for _, c := range s.columns {
		named := hint(c.name, rankWords) > 0
		for _, t := range all {
			if c == t.id || c == t.label || c.unusable != "" || len(c.levels) > 64 || !c.isWhole() || hint(c.name, alternativeWords) > 0 || !named && (t.label == nil || len(t.rows) < 3) {
				continue
			}
			best := rankings(len(t.sizes), len(t.rows), func(k, r int) float64 {
				if row := t.rows[r][k]; row >= 0 {
					return c.number(row)
				}
				return math.NaN()
			}, t.label == nil)
			if best != nil {
				t.ranks = true
				found, t.ranks = append(found, newLong(s, t, c, best).makeRanked()), false
				break
			}
		}
	}
	return found
}
