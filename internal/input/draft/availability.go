package draft

import (
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
)

// flagsAvailability reports whether a variable holds flags that are named for
// availability, or that are set for every chosen alternative and for others too.
func (g *guess) flagsAvailability(v *variable) bool {
	if g.has("availability") || g.has("offered") || slices.ContainsFunc(v.columns, func(c *column) bool { return c != nil && !c.isFlag() }) {
		return false
	}
	var chosenOff, othersOn, othersOff int
	for r, c := range v.columns {
		for i := 0; c != nil && i < len(g.chosen); i++ {
			switch {
			case g.chosen[i] == r && c.says(i, false):
				chosenOff++
			case g.chosen[i] != r && c.says(i, true):
				othersOn++
			case c.says(i, false):
				othersOff++
			}
		}
	}
	if hint(v.name, availabilityWords) > 0 {
		return 20*chosenOff <= len(g.chosen)
	}
	return chosenOff == 0 && othersOff >= 50 && 2*othersOn >= len(g.chosen)
}

func (g *guess) has(key string) bool {
	return slices.ContainsFunc(g.settings, func(s setting) bool { return s.key == key })
}

// readLists notes what the field "available" lists, in an array or in one text.
func (g *guess) readLists(s *sample, codes []string, taken map[*column]bool) {
	offered := make([]uint64, s.rows)
	for _, c := range s.columns {
		if !strings.EqualFold(c.name, "available") || taken[c] {
			continue
		}
		taken[c] = true
		for i := range offered {
			for name := range strings.FieldsFuncSeq(c.text(i), func(r rune) bool { return strings.ContainsRune(`,;|[]"'`, r) }) {
				for r, row := range g.rows {
					if name = strings.TrimSpace(name); strings.EqualFold(name, row) || name == codes[r] {
						offered[i] |= 1 << r
					}
				}
			}
		}
	}
	for i, list := range offered {
		if list != 0 {
			g.absent[i] |= ^list
		}
	}
}

// findUnflagged takes an alternative whose values are often all missing as not on offer then.
func (g *guess) findUnflagged() {
	var names []string
	for r, name := range g.rows {
		var blank []int
		for i, chosen := range g.chosen {
			missing, given := 0, 0
			for _, v := range g.candidates {
				switch {
				case !v.perRow() || v.columns[r] == nil || name == g.outside:
				case strings.EqualFold(v.columns[r].text(i), fields.NotOffered):
					g.absent[i] |= 1 << r
				case v.columns[r].codes[i] == none:
					missing++
				default:
					given++
				}
			}
			if missing > 0 && given == 0 && chosen != r && g.offered(i, r) {
				blank = append(blank, i)
			}
		}
		if float64(len(blank)) <= (1-nearlyAll)*float64(len(g.chosen)) {
			continue
		}
		names = append(names, name)
		for _, i := range blank {
			g.absent[i] |= 1 << r
		}
	}
	if len(names) == 0 {
		return
	}
	if g.set("missing_means_unavailable", "true", "guess: an alternative without values was not on offer"); g.unlabelled {
		names = []string{"offers"}
	}
	g.check("%s often lack all their values, and are never chosen then, so they are taken not to have been on offer", flowList(names))
}
