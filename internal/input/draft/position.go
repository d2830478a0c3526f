package draft

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// wideByPosition handles data whose choice does not name the columns: arrays,
// or codes such as 1, 2 and 3 beside columns for train, bus and car.
func wideByPosition(s *sample) *guess {
	choices := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return c.labels() == nil })
	rank := func(c *column) int {
		if c.isNumeric() {
			return 2 * hint(c.name, choiceWords)
		}
		return 2*hint(c.name, choiceWords) + 1
	}
	slices.SortStableFunc(choices, func(a, b *column) int { return rank(b) - rank(a) })
	for _, choice := range choices {
		if rank(choice) < min(rank(choices[0]), 2) {
			break
		}
		// A rare code may be no alternative but no answer, and then the others fit the columns better.
		var best *guess
		least := math.Inf(1)
		for _, rare := range []float64{0, 0.005, 0.05} {
			codes := slices.DeleteFunc(inOrder(choice.labels()), func(label string) bool { return float64(choice.count(label)) < rare*float64(s.rows) })
			if len(codes) < 2 {
				continue
			}
			g, misfit := byArrays(s, choice, codes), 0.0
			if g == nil {
				g, misfit = byCodes(s, choice, codes)
			}
			if g != nil && misfit < least {
				best, least, g.byPosition = g, misfit, true
			}
		}
		if best != nil {
			return best
		}
	}
	return nil
}

// arrays returns the arrays with n elements, apart from a list of those on offer.
func arrays(s *sample, n int) (found []*variable) {
	byName := map[string]*variable{}
	for _, c := range s.columns {
		if c.index == 0 && c.unusable == "" {
			byName[c.name] = &variable{name: c.name}
			found = append(found, byName[c.name])
		}
		if v := byName[c.name]; v != nil && c.index == len(v.columns) {
			v.columns = append(v.columns, c)
		}
	}
	return slices.DeleteFunc(found, func(v *variable) bool {
		return len(v.columns) != n || strings.EqualFold(v.name, "available") && !strings.Contains("true false", v.columns[0].text(0))
	})
}

// addArrays joins the arrays to the stems, taking their order for the alternatives'.
func (g *guess) addArrays(s *sample, found []*variable, taken map[*column]bool) []*variable {
	named := len(found) > 0
	more := arrays(s, len(g.rows))
	for _, a := range more {
		for _, c := range a.columns {
			taken[c] = true
		}
		i := slices.IndexFunc(found, func(v *variable) bool { return v.name == a.name })
		if i < 0 {
			found = append(found, a)
			continue
		}
		for r, c := range a.columns {
			found[i].columns[r] = coalesce(found[i].columns[r], c)
		}
	}
	if named && len(more) > 0 {
		g.check("arrays do not name their alternatives; see that %s holds them in the order %s", quote(more[0].name), flowList(g.rows))
	}
	return found
}

func byArrays(s *sample, choice *column, labels []string) *guess {
	found := arrays(s, len(labels))
	if len(found) == 0 {
		return nil
	}
	basis := "sorted order, as the data show no other"
	if order := orderByEffect(found, choice.indexes(labels)); order != nil {
		labels, basis = permute(labels, order), "which position moves each alternative's choices"
	} else if listed := listedOrder(s, labels); listed != nil {
		labels, basis = listed, `the order in "available"`
	}
	g := newWide(s, choice, labels, labels)
	g.check("alternatives must be in the order of the values in %s, and a wrong order gives wrong estimates; %s is a guess from %s", quote(found[0].name), flowList(labels), basis)
	return g
}

func permute(labels []string, order []int) []string {
	permuted := make([]string, len(labels))
	for i, from := range order {
		permuted[i] = labels[from]
	}
	return permuted
}

// listedOrder returns the first list of those on offer that names every alternative.
func listedOrder(s *sample, labels []string) []string {
	for i := range s.rows {
		var list []string
		for _, c := range s.columns {
			if c.index >= 0 && strings.EqualFold(c.name, "available") {
				list = append(list, c.text(i))
			}
		}
		if slices.Equal(inOrder(list), labels) {
			return list
		}
	}
	return nil
}

// orderByEffect returns the label for each position, if the data show it: those
// who chose an alternative met unusual values in its position. Two alternatives
// cannot be told apart so, as one's gain is the other's loss.
func orderByEffect(found []*variable, chosen []int) []int {
	const clear = 16 // a squared z of 4
	n := len(found[0].columns)
	scores := make([][]float64, n)
	for position := range scores {
		scores[position] = make([]float64, n)
		for _, v := range found {
			for label, z := range contrasts(v, position, chosen) {
				if !math.IsNaN(z) {
					scores[position][label] += z * z
				}
			}
		}
	}
	order := make([]int, n)
	for position, row := range scores {
		order[position] = slices.Index(row, slices.Max(row))
		if slices.Max(row) < clear+2*float64(len(found)) {
			return nil
		}
	}
	if n < 3 || len(slices.Compact(slices.Sorted(slices.Values(order)))) < n {
		return nil
	}
	return order
}

// contrasts returns, for each label, the z statistic of its choosers' value in a
// position against everyone else's. Values are measured from their event's mean.
func contrasts(v *variable, position int, chosen []int) []float64 {
	sums, counts := make([]float64, len(v.columns)), make([]float64, len(v.columns))
	var sum, squares, n float64
	for i, label := range chosen[:min(len(chosen), 20000)] {
		var total, given float64
		for _, c := range v.columns {
			if x := c.number(i); !math.IsNaN(x) {
				total, given = total+x, given+1
			}
		}
		if x := v.columns[position].number(i) - total/given; label >= 0 && !math.IsNaN(x) {
			sums[label], counts[label], sum, squares, n = sums[label]+x, counts[label]+1, sum+x, squares+x*x, n+1
		}
	}
	for label, count := range counts {
		sums[label] = (sums[label] - count*sum/n) / math.Sqrt((squares/n-sum*sum/n/n)*count*(1-count/n))
	}
	return sums
}

// byCodes looks for a stem with as many tags as the choice has codes. misfit is the unlikeness of its variables.
func byCodes(s *sample, choice *column, codes []string) (g *guess, misfit float64) {
	tagsOf := map[split][]string{}
	for _, c := range s.columns {
		for _, sp := range c.splits {
			if key := (split{stem: sp.stem, tagFirst: sp.tagFirst}); c != choice && c.isNumeric() && !slices.Contains(tagsOf[key], sp.tag) {
				tagsOf[key] = append(tagsOf[key], sp.tag)
			}
		}
	}
	var tags []string
	var variables []*variable
	best := math.Inf(1)
	// Flags are often listed in another order than the codes', so they are tried last.
	keys := slices.SortedFunc(maps.Keys(tagsOf), func(a, b split) int {
		return cmp.Or(hint(a.stem, availabilityWords)-hint(b.stem, availabilityWords), cmp.Compare(a.stem, b.stem), slices.Compare(tagsOf[a], tagsOf[b]))
	})
	for _, key := range keys {
		// An alternative called "av" is a variable, and the names are being read the wrong way round.
		if len(tagsOf[key]) != len(codes) || slices.ContainsFunc(tagsOf[key], func(tag string) bool { return hint(tag, availabilityWords) > 1 }) {
			continue
		}
		found, _ := stems(s.columns, tagsOf[key])
		whole := slices.DeleteFunc(slices.Clone(found), func(v *variable) bool { return v.width() < len(codes) })
		// A variable's columns are alike, and an alternative's are not.
		if score := unlikeness(whole); len(whole) > 0 && score < best-1e-9 {
			best, tags, variables = score, tagsOf[key], found
		}
	}
	if tags == nil || hint(choice.name, choiceWords) == 0 && slices.IndexFunc(variables, func(v *variable) bool { return v.width() == len(codes) }) == len(variables)-1 {
		return nil, 0
	}
	codes, basis := matchCodes(choice, codes, tags, variables)
	g = newWide(s, choice, tags, codes)
	g.check("%s holds codes, and a wrong one gives wrong estimates; choice_values %s is a guess from %s", quote(choice.name), flowMap(tags, codes), basis)
	return g, best
}

// matchCodes gives each tag its code.
func matchCodes(choice *column, codes, tags []string, found []*variable) (matched []string, basis string) {
	for _, tag := range tags {
		alike := slices.DeleteFunc(slices.Clone(codes), func(code string) bool {
			code, tag := strings.ToLower(code), strings.ToLower(tag)
			return !strings.HasPrefix(code, tag) && !strings.HasPrefix(tag, code)
		})
		if len(alike) == 1 && !choice.isNumeric() && !slices.Contains(matched, alike[0]) {
			matched = append(matched, alike[0])
		}
	}
	if len(matched) == len(tags) {
		return matched, "their spelling"
	}
	order, chosen := make([]int, len(tags)), choice.indexes(codes)
	clashes := make([][]int, len(tags)) // by tag and code, the choices of what was not on offer
	for r := range tags {
		order[r], clashes[r] = r, make([]int, len(codes))
		for _, v := range found {
			if v.columns[r] == nil || hint(v.name, availabilityWords) == 0 {
				continue
			}
			for i, code := range chosen {
				if code >= 0 && v.columns[r].says(i, false) {
					clashes[r][code]++
				}
			}
		}
	}
	basis = "the order of the columns"
	whole := slices.DeleteFunc(slices.Clone(found), func(v *variable) bool { return v.width() < len(tags) })
	if shown := orderByEffect(whole, chosen); shown != nil {
		order, basis = shown, "which columns move each code's choices"
	}
	for improved := true; improved; {
		improved = false
		for a := range order {
			for b := range a {
				if clashes[a][order[b]]+clashes[b][order[a]] < clashes[a][order[a]]+clashes[b][order[b]] {
					order[a], order[b], improved, basis = order[b], order[a], true, "what was on offer"
				}
			}
		}
	}
	return permute(codes, order), basis
}
