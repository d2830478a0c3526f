package family

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Order overwrites order with the Outcome of a ranking in which each alternative
// has the given place, or NaN. listed has a bit for each alternative that the data
// had on offer. Those with a bit in absent are then left out, which leaves a
// ranking of the others. If the places are no ranking, fault says why.
func Order(order, places []float64, listed, absent uint64, names []string) (fault string) {
	rows, open := order[:0], false
	for r, place := range places {
		switch {
		case math.IsNaN(place):
			open = open || listed>>r&1 == 1
		case listed>>r&1 == 0:
			return fmt.Sprintf("gives %q a place, and it is not available; correct the ranking or its availability", names[r])
		case !(place >= 1):
			return fmt.Sprintf("is %v for %q; count places from 1, and if %[1]v means no place, list it under missing", place, names[r])
		default:
			rows = append(rows, float64(r))
		}
	}
	placeOf := func(i int) float64 { return places[int(rows[i])] }
	slices.SortStableFunc(rows, func(a, b float64) int { return cmp.Compare(places[int(a)], places[int(b)]) })
	// Alternatives that share the last place are the rest, in no order.
	if n := len(rows); n > 2 && !open && placeOf(n-2) == placeOf(n-1) && placeOf(0) < placeOf(n-1) {
		for last := placeOf(n - 1); placeOf(len(rows)-1) == last; {
			rows, open = rows[:len(rows)-1], true
		}
	}
	if len(rows) == 0 {
		return "gives no alternative a place; give at least the best one a 1"
	}
	for i := range rows {
		switch {
		case i > 0 && placeOf(i) == placeOf(i-1):
			return fmt.Sprintf("is %v for both %q and %q; break the tie, as only the last place can be shared", placeOf(i), names[int(rows[i-1])], names[int(rows[i])])
		case open && placeOf(i) != float64(i+1):
			// Those without a place may then lie in the gap, as in best-worst data.
			return fmt.Sprintf("has place %v and no place %d; rank from the best down without gaps, as those without a place rank below the rest", placeOf(i), i+1)
		}
	}
	rows = slices.DeleteFunc(rows, func(r float64) bool { return absent>>int(r)&1 == 1 })
	for i := len(rows); i < len(order); i++ {
		order[i] = Unranked
	}
	return ""
}
