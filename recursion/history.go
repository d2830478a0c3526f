package recursion

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
)

// Input says how far a shard has come with its events.
type Input int

// The states of a shard's input.
const (
	// Flowing may yet bring events for any window that the shard has not closed.
	Flowing Input = iota
	// Idle has nothing to read, and holds no other shard's windows back.
	Idle
	// Ended will bring no more, so windows do not wait for late events.
	Ended
)

// WindowsKept counts the closed windows that wait for [ClosedWindows]. Those of held events are not yet among them.
func (e *Estimator) WindowsKept() int {
	if e.panes == nil {
		return 0
	}
	return len(e.panes.Closed)
}

// ForgetWindows lets go of the windows before next, which is from [ClosedWindows].
// They are not reported again, even by a shard that has not been told.
func (e *Estimator) ForgetWindows(next int64) {
	for _, t := range e.tracks() {
		if t.panes != nil {
			t.panes.Forget(next)
		}
	}
}

// ClosedWindows returns a report for each window that has closed, in order, from
// estimators with [Options.KeepWindows]. These windows do not overlap, and one
// without events has no report. inputs has an entry for each shard. Nothing
// changes until next is given to [Estimator.ForgetWindows].
//
// If a window has closed among held events they are fitted, which ctx can stop.
func ClosedWindows(ctx context.Context, shards []*Estimator, inputs []Input) (reports []*Report, next int64, err error) {
	if len(shards) == 0 || len(inputs) != len(shards) {
		return nil, 0, fmt.Errorf("there are %d shards and %d inputs; give at least one shard, and an input for each", len(shards), len(inputs))
	}
	next = math.MinInt64
	if slices.ContainsFunc(shards, func(e *Estimator) bool { return e.panes == nil || e.paper != nil }) {
		return nil, next, nil
	}
	outlooks := make([]window.Outlook, len(shards))
	for i, shard := range shards {
		next, outlooks[i] = max(next, shard.panes.Kept), shard.panes.Foresee(shard.held)
	}
	limit := firstOpen(outlooks, inputs)
	var wanted []int64
	for _, o := range outlooks {
		wanted = append(wanted, slices.DeleteFunc(o.Filled, func(k int64) bool { return k < next || k >= limit })...)
	}
	if len(wanted) == 0 {
		return nil, next, nil
	}
	s, err := settleAll(ctx, shards, interim)
	if err != nil || s.warming {
		return nil, next, err
	}
	closed := map[string][]*window.Series{}
	slices.Sort(wanted)
	for _, k := range slices.Compact(wanted) {
		v := s.richest(func(all view) view {
			series := closed[all.covariance()]
			if series == nil {
				for _, panes := range s.panesOf(all.track) {
					series = append(series, panes.ClosedBefore(limit))
				}
				closed[all.covariance()] = series
			}
			return all.closedWindow(series, k)
		})
		if v.whole != nil {
			reports, next = append(reports, v.report()), k+1
		}
	}
	return reports, next, nil
}

// firstOpen is the first window that may not yet be reported.
func firstOpen(outlooks []window.Outlook, inputs []Input) int64 {
	furthest, waited := int64(math.MinInt64), int64(math.MaxInt64)
	for i, o := range outlooks {
		switch furthest = max(furthest, o.Open); inputs[i] {
		case Flowing:
			waited = min(waited, o.Open)
		case Ended:
			furthest = max(furthest, o.Reached)
		case Idle:
		}
	}
	return min(furthest, waited)
}

func (v view) closedWindow(series []*window.Series, k int64) view {
	parts := make([]window.Closed, len(series))
	for i, s := range series {
		if at := slices.IndexFunc(s.Closed, func(c window.Closed) bool { return c.Index == k }); at >= 0 {
			parts[i] = s.Closed[at]
		}
	}
	w := v.window(series, parts, window.Steps*(k+1)-1)
	w.span.closed = true
	return w
}
