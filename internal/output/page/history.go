package page

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// maxMoments bounds a history's length.
const maxMoments = 100

// History holds every quantity's interval at a bounded number of evenly spread
// event counts. The zero value is empty. A history never changes, so it can be
// drawn while the next is made.
type History struct {
	keys    []key
	moments []moment
}

// key tells apart quantities of one name in different tables.
type key struct{ table, name string }

type moment struct {
	events int64
	spans  []span // in the order of keys
}

// span is an estimate and its interval, with NaN for what does not exist.
type span struct{ estimate, lower, upper float64 }

func spanOf(p recursion.Parameter) span {
	value := func(x *float64) float64 {
		if x == nil {
			return math.NaN()
		}
		return *x
	}
	return span{value(p.Estimate), value(p.Lower), value(p.Upper)}
}

func (s span) bounded() bool { return s.lower <= s.upper }

// With returns the history with r as its last moment. It forgets the moments
// that r has gone back on, as after a recovery, and those of another model.
func (h History) With(r *recursion.Report) History {
	var keys []key
	now := moment{events: r.Events}
	for _, g := range groups(r) {
		for _, p := range g.rows {
			keys, now.spans = append(keys, key{g.title, p.Name}), append(now.spans, spanOf(p))
		}
	}
	var moments []moment
	if slices.Equal(keys, h.keys) {
		moments = slices.DeleteFunc(slices.Clone(h.moments), func(m moment) bool { return m.events >= r.Events })
	}
	moments = append(moments, now)
	if len(moments) > maxMoments {
		gap := func(i int) int64 { return moments[i+1].events - moments[i-1].events }
		crowded := 1
		for i := 2; i < len(moments)-1; i++ {
			if gap(i) < gap(crowded) {
				crowded = i
			}
		}
		moments = slices.Delete(moments, crowded, crowded+1)
	}
	return History{keys, moments}
}

// point is one quantity's span at an event count.
type point struct {
	events int64
	span
}

// path returns the points at which a quantity had an estimate.
func (h History) path(k key) []point {
	i := slices.Index(h.keys, k)
	if i < 0 {
		return nil
	}
	var points []point
	for _, m := range h.moments {
		if !math.IsNaN(m.spans[i].estimate) {
			points = append(points, point{m.events, m.spans[i]})
		}
	}
	return points
}
