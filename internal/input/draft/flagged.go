package draft

import (
	"math"
	"slices"
)

// wideByFlags finds a choice that is spread over a flag for each alternative, as
// in chosen_car and chosen_bus. Events cannot be read so, but the rest can be drafted.
func wideByFlags(s *sample) *guess {
	for _, first := range s.columns {
		for _, named := range first.splits {
			if hint(named.stem, choiceWords) == 0 {
				continue
			}
			flags, tags := ofStem(s.columns, named.stem, (*column).isFlag)
			choice := joinFlags(flags, tags, s.rows)
			if choice == nil {
				continue
			}
			rest := s.without(flags)
			if found, _ := stems(rest.columns, tags); len(found) == 0 {
				continue
			}
			g := newWide(rest, choice, tags, tags)
			g.strength = hint(named.stem, choiceWords) - 1 // below a column that holds the choice itself
			g.check("the choice is spread over a flag for each alternative, such as %s; give the data one column that holds the chosen one's name, and name it under choice", quote(first.name))
			return g
		}
	}
	return nil
}

// ofStem returns the columns with a stem that pass a test, and their tags.
func ofStem(columns []*column, stem string, test func(*column) bool) (found []*column, tags []string) {
	for _, c := range columns {
		if i := slices.IndexFunc(c.splits, func(s split) bool { return s.stem == stem }); i >= 0 && test(c) {
			found, tags = append(found, c), append(tags, c.splits[i].tag)
		}
	}
	return found, tags
}

// joinFlags returns a column of the tag whose flag is set, or nil unless nearly every row has just one.
func joinFlags(flags []*column, tags []string, rows int) *column {
	if len(flags) < 2 || len(flags) > 64 {
		return nil
	}
	choice, plain := newColumn(FillIn, -1), 0
	for row := range rows {
		isSet := func(c *column) bool { return c.says(row, true) }
		if r := slices.IndexFunc(flags, isSet); r >= 0 && !slices.ContainsFunc(flags[r+1:], isSet) {
			choice.set(row, []byte(tags[r]), math.NaN())
			plain++
		}
	}
	if float64(plain) < nearlyAll*float64(rows) {
		return nil
	}
	choice.pad(rows)
	return choice
}
