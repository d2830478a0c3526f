package draft

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
)

// A wide table's column is named for a variable, its stem, and an alternative,
// its tag, in either order: cost.car, CAR_COST or cost2.
type split struct {
	stem, tag string
	tagFirst  bool
}

const separators = "._-:/ ()[]"

// splits lists the ways in which a name could be a stem and a tag.
func splits(name string) (all []split) {
	for i, r := range name {
		before, _ := utf8.DecodeLastRuneInString(name[:i])
		boundary := strings.ContainsRune(separators, r) && !strings.ContainsRune(separators, before) ||
			unicode.IsLetter(before) && unicode.IsDigit(r) || unicode.IsDigit(before) && unicode.IsLetter(r) || unicode.IsLower(before) && unicode.IsUpper(r)
		if head, tail := strings.Trim(name[:i], separators), strings.Trim(name[i:], separators); boundary && head != "" && tail != "" {
			if strings.Count(head, "(") > strings.Count(head, ")") { // "cost (EUR).car" keeps its bracket
				head += ")"
			}
			all = append(all, split{head, tail, false}, split{tail, head, true})
		}
	}
	return all
}

// stems groups the columns whose names have one of the tags, in order of appearance.
func stems(columns []*column, tags []string) (found []*variable, taken map[*column]bool) {
	rowOf := map[string]int{}
	for r, tag := range tags {
		rowOf[fields.LooseName(strings.Trim(tag, separators))] = r + 1
	}
	taken, byStem := map[*column]bool{}, map[string]*variable{}
	readings, uses := make([][]split, len(columns)), map[string]int{}
	for i, c := range columns {
		for _, s := range c.splits {
			if rowOf[fields.LooseName(s.tag)] > 0 {
				readings[i] = append(readings[i], s)
				uses[s.stem]++
			}
		}
	}
	for i, c := range columns {
		if readings[i] == nil {
			continue
		}
		// With an alternative x, x1.a is still of the stem that most columns share.
		best := slices.MaxFunc(readings[i], func(a, b split) int { return cmp.Or(uses[a.stem]-uses[b.stem], len(a.tag)-len(b.tag)) })
		key, r := fields.LooseName(best.stem), rowOf[fields.LooseName(best.tag)]-1
		if byStem[key] == nil {
			byStem[key] = &variable{name: best.stem, columns: make([]*column, len(tags))}
			found = append(found, byStem[key])
		}
		v := byStem[key]
		v.columns[r], taken[c] = coalesce(v.columns[r], c), true
		v.mapped = v.mapped || fields.LooseName(c.name) != fields.LooseName(v.name+"."+tags[r])
	}
	return found, taken
}

// width counts a variable's columns.
func (v *variable) width() (n int) {
	for _, c := range v.columns {
		if c != nil {
			n++
		}
	}
	return n
}

// wideByNames finds a column whose values are the tags of other columns.
func wideByNames(s *sample) *guess {
	var choice *column
	var tags []string
	var best [3]int
	for _, c := range s.columns {
		labels := c.labels()
		if labels == nil {
			continue
		}
		found, own := stems(s.columns, labels)
		covered, shared := make([]int, len(labels)), 0
		for _, v := range found {
			if v.width() < 2 && (len(labels) > 2 || c.isNumeric()) {
				continue
			}
			for r, column := range v.columns {
				if column != nil {
					// The tags are put in the order of their first columns.
					shared, covered[r] = shared+1, cmp.Or(covered[r], 1+slices.Index(s.columns, column))
				}
			}
		}
		bare := 0
		labels = slices.DeleteFunc(slices.Clone(labels), func(label string) bool {
			return covered[slices.Index(c.labels(), label)] == 0 && 200*c.count(label) < s.rows
		})
		place := func(label string) int { return covered[slices.Index(c.labels(), label)] }
		for _, label := range labels {
			if place(label) == 0 {
				bare++
			}
		}
		// Codes from 0 beside tags from 1 are more likely out of step than an outside option.
		outOfStep := c.isNumeric() && bare > 0 && len(otherTags(s.columns, found, labels)) > 0
		score := [3]int{shared, hint(c.name, choiceWords), -bare}
		if own[c] || shared == 0 || len(labels) < 2 || 2*bare > len(labels) || outOfStep || c.isFlag() && score[1] == 0 {
			continue
		}
		if c.isNumeric() { // many columns hold 1, 2 and 3, so the name counts for more
			score = [3]int{min(shared, 1), score[1], shared - bare}
		}
		if choice == nil || slices.Compare(score[:], best[:]) > 0 {
			choice, best, tags = c, score, slices.SortedStableFunc(slices.Values(labels), func(a, b string) int { return place(a) - place(b) })
		}
	}
	if choice == nil || choice.isNumeric() && best[1] == 0 && slices.ContainsFunc(s.columns, func(c *column) bool { return c.labels() != nil && hint(c.name, choiceWords) > 4 }) {
		return nil
	}
	g := newWide(s, choice, tags, tags)
	if hint(choice.name, choiceWords) == 0 && choice.isNumeric() {
		g.check("%s is taken for the choice only because its values number the other columns", quote(choice.name))
	}
	return g
}

// otherTags lists the tags that the widest stem has beyond the known ones.
func otherTags(columns []*column, found []*variable, known []string) (tags []string) {
	if len(found) == 0 {
		return nil
	}
	widest := slices.MaxFunc(found, func(a, b *variable) int { return a.width() - b.width() })
	_, taken := stems(columns, known)
	for _, c := range columns {
		for _, s := range c.splits {
			if !taken[c] && s.stem == widest.name && !slices.Contains(tags, s.tag) {
				tags = append(tags, s.tag)
			}
		}
	}
	return tags
}

// newWide makes the guess for a table whose alternatives have the given names,
// and the given codes in the choice column.
func newWide(s *sample, choice *column, names, codes []string) *guess {
	g := &guess{family: "mnp", layout: "a wide table, with a row for each choice", outcome: choice.name, strength: hint(choice.name, choiceWords),
		rows: names, chosen: choice.indexes(codes), absent: make([]uint64, s.rows)}
	if !s.isTable {
		g.layout = "a log, with a message for each choice"
	}
	if !slices.Equal(names, codes) {
		g.set("choice_values", flowMap(names, codes), "guess: each alternative's code in "+quote(choice.name))
	}
	if rare := slices.DeleteFunc(choice.labels(), func(label string) bool { return slices.Contains(codes, label) }); len(rare) > 0 {
		g.check("%s is also, rarely, %s; those events will be rejected unless you add them as alternatives", quote(choice.name), flowList(rare))
	}
	found, taken := stems(s.columns, names)
	if never := otherTags(s.columns, found, names); len(never) > 0 && len(found) > 1 {
		g.check("there are columns for %s, which nobody chose, so the draft does not list them as alternatives", flowList(never))
	}
	found = g.addArrays(s, found, taken)
	taken[choice] = true
	g.findOutside(found)
	for _, v := range found {
		g.addStem(v, s.columns)
	}
	g.readLists(s, codes, taken)
	g.addSingles(s.columns, taken)
	g.findUnflagged()
	return g
}

// findOutside takes the one alternative that has no columns for the outside option.
func (g *guess) findOutside(found []*variable) {
	var bare []string
	for r, name := range g.rows {
		if !slices.ContainsFunc(found, func(v *variable) bool { return v.columns[r] != nil && hint(v.name, availabilityWords) == 0 }) {
			bare = append(bare, name)
		}
	}
	if len(bare) == 1 {
		g.outside = bare[0]
	}
}

// addStem files a stem as the availability flags or as a candidate.
func (g *guess) addStem(v *variable, all []*column) {
	if g.flagsAvailability(v) {
		var names, flags []string
		for r, c := range v.columns {
			if c == nil || g.rows[r] == g.outside {
				continue
			}
			names, flags = append(names, g.rows[r]), append(flags, c.name)
			for i := range g.absent {
				if c.says(i, false) {
					g.absent[i] |= 1 << r
				}
			}
		}
		switch {
		case !v.mapped && strings.EqualFold(v.name, "available"):
		case g.unlabelled:
			g.set("offered", strconv.Quote("{"+v.name+"} == 1"), "guess: the flag that says what was on offer")
		default:
			g.set("availability", flowMap(names, flags), "guess: the flags that say what was on offer")
		}
		return
	}
	// A stem that is also a column's whole name would be read from that column too.
	if v.mapped && slices.ContainsFunc(all, func(c *column) bool { return strings.EqualFold(c.name, v.name) }) {
		v.name += "_by_alternative"
	}
	g.candidates = append(g.candidates, v)
}

// unlikeness measures how much the sizes of values differ within stems.
func unlikeness(found []*variable) (sum float64) {
	for _, v := range found {
		low, high := math.Inf(1), math.Inf(-1)
		for _, c := range v.columns {
			if c == nil {
				continue
			}
			size := 1e-9
			for i := range min(len(c.codes), 2000) {
				if x := math.Abs(c.number(i)); x > 0 {
					size += x
				}
			}
			low, high = min(low, math.Log(size)), max(high, math.Log(size))
		}
		sum += (high - low) / float64(len(found))
	}
	return sum
}
