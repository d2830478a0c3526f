package page

import (
	"cmp"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// maxMoments bounds a history's length.
const maxMoments = 100

// clearChange is the size, in standard errors, from which a window's change is
// marked. A page has hundreds, and one in 20 is beyond its interval by chance.
const clearChange = 3

// scale says what a moment's position is.
type scale int

const (
	byEvents scale = iota
	// byWindowEnd is the number of a window's last event, and byDate its end in milliseconds.
	byWindowEnd
	byDate
)

// History holds every quantity's interval at a bounded number of evenly spread
// positions. The zero value is empty. A history never changes, so it can be
// drawn while the next is made.
type History struct {
	scale   scale
	keys    []key
	moments []moment
}

// key tells apart quantities of one name in different tables.
type key struct{ table, name string }

type moment struct {
	at    int64
	spans []span // in the order of keys
	// changed marks those that clearly differ from the window before.
	changed []bool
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

func positionOf(r *recursion.Report) (scale, int64) {
	switch w := r.Window; {
	case w == nil:
		return byEvents, r.Events
	case w.To != nil:
		return byDate, w.To.UnixMilli()
	default:
		return byWindowEnd, w.FirstEvent + w.Events - 1
	}
}

// With returns the history with r among its moments, unless r is of a window
// that cannot be trusted. It forgets those of another model, and the counts of
// events that r has gone back on, as after a recovery.
func (h History) With(r *recursion.Report) History {
	if r.Window != nil && r.Status != recursion.OK {
		return h
	}
	changed := map[string]bool{}
	for _, p := range r.Change {
		changed[p.Name] = p.Estimate != nil && p.SE != nil && math.Abs(*p.Estimate) > clearChange**p.SE+1e-12
	}
	var keys []key
	var now moment
	for _, g := range groups(r) {
		for _, p := range g.rows {
			keys, now.spans, now.changed = append(keys, key{g.title, p.Name}), append(now.spans, spanOf(p)), append(now.changed, changed[p.Name] && !g.scenario)
		}
	}
	var moments []moment
	s, at := positionOf(r)
	if now.at = at; s == h.scale && slices.Equal(keys, h.keys) {
		moments = slices.DeleteFunc(slices.Clone(h.moments), func(m moment) bool { return m.at == at || m.at > at && s == byEvents })
	}
	place, _ := slices.BinarySearchFunc(moments, at, func(m moment, at int64) int { return cmp.Compare(m.at, at) })
	moments = slices.Insert(moments, place, now)
	if len(moments) > maxMoments {
		gap := func(i int) int64 { return moments[i+1].at - moments[i-1].at }
		crowded := 1
		for i := 2; i < len(moments)-1; i++ {
			if gap(i) < gap(crowded) {
				crowded = i
			}
		}
		heir := &moments[crowded+1]
		heir.changed = slices.Clone(heir.changed)
		for i, changed := range moments[crowded].changed {
			heir.changed[i] = heir.changed[i] || changed
		}
		moments = slices.Delete(moments, crowded, crowded+1)
	}
	return History{s, keys, moments}
}

// point is one quantity's span at a position.
type point struct {
	at int64
	span
	changed bool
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
			points = append(points, point{m.at, m.spans[i], m.changed[i]})
		}
	}
	return points
}
