package draft

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/moment"
)

// fewestPersons is how many there must be for errors clustered by them to be of use.
const fewestPersons = 20

// findContext takes who chose, when, and with what weight out of the candidates.
func (g *guess) findContext() {
	if v := g.best(timeScore); v != nil {
		g.take(v, "timestamp", "guess: when, for windows")
	}
	if v := g.best(weightScore); v != nil {
		g.take(v, "weight", "guess: a sampling weight")
		g.check("%s is taken for a sampling weight; if it describes the chooser, move it to the variables", quote(v.name))
	}
	if g.family == "panel" {
		return
	}
	person := g.best(personScore)
	if person == nil {
		return
	}
	// Members of one household choose alike, so the wider group is the safer one.
	for _, v := range g.candidates {
		if c := v.columns[0]; !v.perRow() && hint(v.name, groupWords) > 0 && personScore(c) > 0 && nests(person.columns[0], c) {
			person = v
		}
	}
	g.take(person, "person", "guess: who chose; intervals then allow for their returning")
}

// best returns the candidate with one value for each event that scores highest, if any scores.
func (g *guess) best(score func(*column) int) (best *variable) {
	most := 0
	for _, v := range g.candidates {
		if c := v.columns[0]; !v.perRow() && c.unusable == "" {
			if points := score(c); points > most {
				best, most = v, points
			}
		}
	}
	return best
}

func (g *guess) take(v *variable, key, comment string) {
	g.set(key, quote(v.name), comment)
	g.candidates = slices.DeleteFunc(g.candidates, func(other *variable) bool { return other == v })
}

// distinct counts the values that occur.
func (c *column) distinct() (n int) {
	counts, _ := c.counts()
	for _, count := range counts {
		n += min(count, 1)
	}
	return n
}

func timeScore(c *column) int {
	const earliest = 5e8 // 1985, in seconds. A smaller number is more likely a duration
	named := hint(c.name, timeWords)
	isTime := func(l level) bool {
		millis, ok := moment.Read([]byte(l.text))
		return ok && (math.IsNaN(l.number) || named > 0 && millis > 1000*earliest)
	}
	if c.share(isTime) < 1 || c.distinct() < 2 {
		return 0
	}
	return 1 + named
}

func weightScore(c *column) int {
	named := hint(c.name, weightWords)
	if _, missing := c.counts(); named == 0 || missing > 0 || c.distinct() < 2 || c.share(func(l level) bool { return l.number >= 0 }) < 1 {
		return 0
	}
	return named
}

// personScore wants values that repeat, and a name that says who, or else ids that come in stretches.
func personScore(c *column) int {
	n := c.distinct()
	if n < fewestPersons || 10*n > 9*len(c.codes) || c.isNumeric() && !c.isWhole() {
		return 0
	}
	if named := hint(c.name, personWords); named > 0 && (numbersInTurn(c) || hint(c.name, measureWords) == 0) {
		return 1 + named
	}
	if numbersInTurn(c) && hint(c.name, placeWords) == 0 && hint(c.name, measureWords) == 0 {
		return 1
	}
	return 0
}

// numbersInTurn reports whether a column counts up from about 1, a stretch for each
// number, as respondents are numbered. A table sorted by age starts higher.
func numbersInTurn(c *column) bool {
	starts, n := runs(c), c.distinct()
	first, last := c.number(0), c.number(len(c.codes)-1)
	return len(starts)-1 == n && n >= fewestPersons && c.isWhole() && math.Mod(first, 100) <= 1 && last-first >= float64(n-1) && last-first < 2*float64(n)
}

// nests reports whether each value of inner goes with one value of outer.
func nests(inner, outer *column) bool {
	of := map[int32]int32{}
	for row, code := range inner.codes {
		if known, ok := of[code]; ok && known != outer.codes[row] {
			return false
		}
		of[code] = outer.codes[row]
	}
	return true
}

// isBookkeeping reports whether a column numbers or dates the rows, and does not describe them.
func isBookkeeping(c *column) bool {
	if hint(c.name, bookkeepingWords) > 0 || isCode(c) {
		return true
	}
	n := c.distinct()
	if !c.isNumeric() || n < fewestPersons {
		return false
	}
	rising, low, high, sum := true, math.Inf(1), math.Inf(-1), 0.0
	for i := range c.codes {
		if x := c.number(i); !math.IsNaN(x) {
			rising, low, high, sum = rising && x >= high, min(low, x), max(high, x), sum+x
		}
	}
	if low > 1e9 { // seconds since 1970, or a long number
		return true
	}
	dense := high-low < 1.1*float64(n)
	// Ids in time order cover their range from the start, and evenly. A count or an age thins out.
	even := low <= 1 && math.Abs(sum/float64(len(c.codes))/high-0.5) < 0.1
	return c.isWhole() && (numbersInTurn(c) || dense && (n > 100 && (rising || even) || n == len(c.codes)) || rising && n == len(c.codes))
}

// isCode reports whether a column is named for a kind of thing, and holds more whole numbers than categories could.
func isCode(c *column) bool {
	named := hint(c.name, personWords) > 0 || hint(c.name, placeWords) > 0 || hint(c.name, alternativeWords) > 0 || joinedID.MatchString(c.name)
	return named && hint(c.name, measureWords) == 0 && c.isWhole() && c.distinct() > mostCategories
}
