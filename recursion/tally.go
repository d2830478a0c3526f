package recursion

import (
	"math/bits"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// tally counts the outcomes, where they come from a list, and the strangers.
type tally struct {
	counts []int64
	// missed counts, for each alternative, the events that did not offer it.
	missed []int64
	// switches counts the events whose outcome was not last, that of the event before.
	switches int64
	last     int
	// strangers counts the events without a person, if byPerson says that the model has `person`.
	strangers int64
	byPerson  bool
}

func newTally(m *model.Model) tally {
	n := len(family.Of(m).Outcomes)
	return tally{counts: make([]int64, n), missed: make([]int64, n), byPerson: m.Spec().Person != ""}
}

func (t *tally) add(e *model.Event) {
	if t.byPerson && e.Person == 0 {
		t.strangers++
	}
	if y := int(e.Outcome[0]); y >= 0 && y < len(t.counts) {
		t.counts[y]++
		for absent := e.Absent; absent != 0; absent &= absent - 1 {
			t.missed[bits.TrailingZeros64(absent)]++
		}
		if y != t.last {
			t.switches, t.last = t.switches+1, y
		}
	}
}

func (t tally) clone() tally {
	t.counts, t.missed = slices.Clone(t.counts), slices.Clone(t.missed)
	return t
}

func (t *tally) merge(other tally) {
	t.switches, t.strangers = t.switches+other.switches, t.strangers+other.strangers
	for y, n := range other.counts {
		t.counts[y] += n
		t.missed[y] += other.missed[y]
	}
}

// sorted reports whether the outcome changes far too seldom for the events'
// order to be unrelated to it.
func (t tally) sorted() bool {
	var n, same float64
	for _, c := range t.counts {
		n, same = n+float64(c), same+float64(c)*float64(c)
	}
	return n > 0 && sortedBelow*float64(t.switches+1) < n-same/n
}

// offered is the number of events in which outcome y was possible.
func (t tally) offered(y int) (n int64) {
	for _, c := range t.counts {
		n += c
	}
	return n - t.missed[y]
}
