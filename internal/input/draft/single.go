package draft

import (
	"fmt"
	"math"
	"slices"
)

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

func (g *guess) findPanel(s *sample, taken map[*column]bool) {
	for _, t := range grids(s) {
		if taken[t.id] || taken[t.label] || t.id.parts != nil || !isBookkeeping(t.id) {
			continue
		}
		g.family, g.layout = "panel", "a long table, with a row for each period of each unit"
		g.set("case", t.id.asCase(), "guess: rows with the same value are one unit's")
		g.set("period", quote(t.label.name), "guess")
		g.set("periods", flowList(t.labels), "guess: in order")
		taken[t.id], taken[t.label] = true, !t.label.isNumeric()
		return
	}
}
