package draft

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// A draft stays small enough to fit at once.
const (
	mostCategories  = 12
	mostIndividual  = 6
	mostPerRowTerms = 60
	mostTerms       = 200
	// Beyond mostCorrelated alternatives, comparing covariances takes minutes.
	mostCorrelated = 4
	// Beyond mostRich alternatives in all its events, a draft has neither individual
	// variables nor correlations. With them, 81,000 trips among 4 modes took minutes.
	mostRich = 100_000
)

func (g *guess) isLarge() bool { return len(g.chosen)*len(g.rows) > mostRich }

func (g *guess) offered(event, row int) bool {
	return g.absent[event]>>row&1 == 0 || row < len(g.rows) && g.rows[row] == g.outside
}

// screen keeps the candidates that the model can learn from, and says why it drops the others.
func (g *guess) screen() {
	if g.chosen == nil {
		return
	}
	unchosen := g.unlabelled || g.numbered || g.family != "ranked" && g.neverChosen()
	var perRow, single []*variable
	for _, v := range g.candidates {
		switch why := g.flaw(v); {
		case why != "":
			g.omit(v.name, why)
		case v.perRow():
			perRow = append(perRow, v)
		default:
			single = append(single, v)
		}
	}
	whole := func(v *variable) bool {
		return v.width() == len(g.rows) || v.width() == len(g.rows)-1 && g.outside != ""
	}
	anyWhole := slices.ContainsFunc(perRow, whole)
	d := newDesign(g, !unchosen)
	for _, v := range slices.Concat(perRow, single) {
		individual := !v.perRow() && g.rows != nil
		switch {
		case individual && (g.unlabelled || g.numbered):
			g.omit(v.name, "the same for every offer; to use it, multiply it by an offer's variable under compute")
		case v.perRow() && !whole(v) && anyWhole && !g.long:
			g.omit(v.name, "only some alternatives have it; to use it with 0 for the others, add it to generic, and to columns as "+g.columnsOf(v))
		case individual && (unchosen || (len(single) > mostIndividual || g.isLarge()) && len(perRow) > 0 || d.terms()+len(g.rows) > mostPerRowTerms):
			g.omit(v.name, "could go under individual, or with its values under categories if they are codes")
		case d.terms() >= mostTerms:
			g.omit(v.name, "could be used, but the draft is large enough")
		case !d.add(v):
			g.omit(v.name, "collinear with the intercepts and the variables above")
		default:
			v.used, v.mapped = true, v.mapped || v.perRow() && !whole(v) && !g.unlabelled
		}
	}
}

// neverChosen drops the intercepts if one of them would be infinite.
func (g *guess) neverChosen() bool {
	var never []string
	for r, name := range g.rows {
		if !slices.Contains(g.chosen, r) {
			never = append(never, name)
		}
	}
	if len(never) > 0 {
		g.check("nobody chose %s, so the draft has no intercepts; to have them, take those out of alternatives, and out of a long table with offered: alternative != NAME", flowList(never))
		g.set("intercepts", "false", "")
	}
	return len(never) > 0
}

// cells calls visit for each value of v that an event would need.
func (g *guess) cells(v *variable, visit func(event, row int, c *column)) {
	for r, c := range v.columns {
		if c == nil || v.perRow() && g.rows[r] == g.outside {
			continue
		}
		for i, chosen := range g.chosen {
			if chosen >= 0 && (!v.perRow() || g.offered(i, r)) {
				visit(i, r, c)
			}
		}
	}
}

// flaw says why a variable would spoil the model, or returns "". It finds a text variable's categories.
func (g *guess) flaw(v *variable) string {
	var cells, missing, words int
	texts := map[string]string{}
	g.cells(v, func(i, _ int, c *column) {
		cells++
		if c.codes[i] == none {
			missing++
			return
		}
		if math.IsNaN(c.number(i)) {
			words++
		}
		if len(texts) <= mostCategories {
			texts[strings.ToLower(c.text(i))] = c.text(i)
		}
	})
	first := v.columns[slices.IndexFunc(v.columns, func(c *column) bool { return c != nil })]
	isText := float64(words) > (1-nearlyAll)*float64(cells)
	for _, text := range texts {
		if isText {
			v.categories = append(v.categories, text)
		}
	}
	v.categories = inOrder(v.categories)
	switch {
	case v.flaw != "":
		return v.flaw
	case first.unusable != "":
		return first.unusable
	case strings.EqualFold(v.name, g.outcome):
		return "has the outcome's name"
	case float64(missing) > (1-nearlyAll)*float64(cells):
		return fmt.Sprintf("%.0f%% of its values are missing, and their events would be rejected", 100*float64(missing)/float64(cells))
	case len(texts) < 2:
		return "constant"
	case !v.perRow() && isBookkeeping(first) || v.perRow() && hint(v.name, bookkeepingWords) > 0 || v.source != nil && isCode(v.source):
		return "looks like an id, a date, a weight or other bookkeeping"
	case isText && (len(texts) > mostCategories || slices.ContainsFunc(v.categories, func(text string) bool { return !isName(text) })):
		return "text with too many values for categories"
	case v.perRow():
		return g.rowFlaw(v)
	}
	return g.singleFlaw(v, len(texts))
}

const leaks = "tells the outcome, so it was probably recorded after it"

// rowFlaw finds a variable that is the same for all alternatives, or always
// largest or smallest for the chosen one.
func (g *guess) rowFlaw(v *variable) string {
	var above, below int // events in which some other alternative lies so
	for i, chosen := range g.chosen {
		if chosen < 0 {
			continue
		}
		own, isAbove, isBelow := g.value(v, i, chosen), false, false
		for r := range g.rows {
			if x := g.value(v, i, r); g.offered(i, r) {
				isAbove, isBelow = isAbove || x > own, isBelow || x < own
			}
		}
		if isAbove {
			above++
		}
		if isBelow {
			below++
		}
	}
	switch {
	case above+below == 0:
		return "the same for every alternative; one of its columns could go under individual"
	case above+below >= 30 && 500*min(above, below) <= above+below:
		return leaks
	}
	return ""
}

// value returns a variable's number, or its category's place, in an event's row.
func (g *guess) value(v *variable, event, row int) float64 {
	if !v.perRow() {
		row = 0
	}
	switch c := v.columns[row]; {
	case c == nil || v.perRow() && g.rows[row] == g.outside:
		return 0
	case v.categories != nil:
		text := c.text(event)
		return float64(slices.IndexFunc(v.categories, func(category string) bool { return strings.EqualFold(category, text) }))
	default:
		return c.number(event)
	}
}

// singleFlaw finds a variable with one value for each event that gives the outcome away.
func (g *guess) singleFlaw(v *variable, distinct int) string {
	if g.family == "tobit" || len(g.chosen) < 30 {
		return ""
	}
	agrees := func(value func(event, chosen int) float64) bool {
		hits, events := 0, 0
		for i, chosen := range g.chosen {
			if chosen < 0 {
				continue
			}
			if events++; g.value(v, i, 0) == value(i, chosen) {
				hits++
			}
		}
		return float64(hits) >= nearlyAll*float64(events)
	}
	for _, other := range g.candidates {
		if other.perRow() && v.categories == nil && distinct > 2 && agrees(func(i, chosen int) float64 { return g.value(other, i, chosen) }) && g.rowFlaw(other) != leaks &&
			!agrees(func(i, chosen int) float64 { return g.value(other, i, (chosen+1)%len(g.rows)) }) {
			return "repeats the chosen alternative's " + quote(other.name)
		}
	}
	if len(g.rows) > 0 && agrees(func(i, _ int) float64 { return float64(bits.OnesCount64(^g.absent[i] << (64 - len(g.rows)))) }) {
		return "counts the alternatives on offer"
	}
	return g.separates(v)
}

// separates finds an outcome whose values of v do not overlap the others', or a
// category in which some outcome never occurs.
func (g *guess) separates(v *variable) string {
	outcomes := slices.Max(g.chosen) + 1
	values := make([][]float64, outcomes)
	for i, chosen := range g.chosen {
		if x := g.value(v, i, 0); chosen >= 0 && !math.IsNaN(x) {
			values[chosen] = append(values[chosen], x)
		}
	}
	for outcome, own := range values {
		others := slices.Concat(slices.Delete(slices.Clone(values), outcome, outcome+1)...)
		if len(own) == 0 || len(others) == 0 {
			continue
		}
		low, high := slices.Min(own), slices.Max(own)
		apart := low >= slices.Max(others) || high <= slices.Min(others)
		switch {
		case len(own) >= 10 && !slices.ContainsFunc(others, func(x float64) bool { return x >= low && x <= high }):
			return leaks
		case g.family == "ordered": // its levels share one coefficient
		case apart || slices.ContainsFunc(v.categories, func(c string) bool { return !slices.Contains(own, float64(slices.Index(v.categories, c))) }):
			return "some of its values never occur with one of the outcomes, so a coefficient would be infinite"
		}
	}
	return ""
}
