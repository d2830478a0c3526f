package window

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/model"
)

// Keep says whether windows are kept when they close. If they were not, that starts with the open one.
func (s *Series) Keep(keep bool) {
	if !keep {
		s.Forget(math.MaxInt64)
	} else if s.Kept == math.MaxInt64 {
		s.Kept = s.Open
	}
}

// Forget lets go of the closed windows before one, and will not keep them again.
func (s *Series) Forget(window int64) {
	s.Kept = max(s.Kept, window)
	s.Closed = slices.DeleteFunc(s.Closed, func(c Closed) bool { return c.Index < s.Kept })
}

// Outlook says which windows a series has, and how far it has come.
type Outlook struct {
	// Filled lists the windows that have events, some of them more than once.
	Filled []int64
	// Open is the first that has not closed, and Reached the one that the latest window ends in.
	Open, Reached int64
	// Of gives each event's window.
	Of []int64
}

// Foresee returns the outlook as it will be when some events have been added. It needs none of their scores.
func (s *Series) Foresee(events []model.Event) (o Outlook) {
	future := Series{Length: s.Length, Timed: s.Timed, Clock: s.Clock, Panes: slices.Clone(s.Panes)}
	future.Recent, o.Open = slices.Clone(s.Recent), s.Open
	for i := range events {
		index := future.paneOf(&events[i])
		o.Of = append(o.Of, floorDiv(max(index, Unplaced+Steps), Steps))
		if at, found := future.find(index); !found {
			future.Panes = slices.Insert(future.Panes, at, &Pane{Index: index})
		}
		if future.advance(&events[i]) {
			o.Open = floorDiv(future.Now-s.grace(), s.Length)
		}
	}
	for _, c := range s.Closed {
		o.Filled = append(o.Filled, c.Index)
	}
	for _, p := range future.Panes {
		if k := floorDiv(p.Index, Steps); p.Index != Unplaced && k >= s.Open {
			o.Filled = append(o.Filled, k)
		}
	}
	if o.Reached = o.Open; future.Head() != Unplaced {
		o.Reached = max(o.Open, floorDiv(future.Head(), Steps))
	}
	return o
}

// Usual is about the number of events in a window, judged from some that are to be added.
func (s *Series) Usual(events []model.Event) (most int64) {
	if !s.Timed {
		return s.Length
	}
	counts := map[int64]int64{}
	for _, k := range s.Foresee(events).Of {
		counts[k]++
		most = max(most, counts[k])
	}
	return most
}

// ClosedBefore returns a copy in which the windows before one have closed, without waiting for late events.
func (s *Series) ClosedBefore(window int64) *Series {
	c := s.Clone()
	if window > c.Open {
		c.closeBefore(window * c.Length)
	}
	return c
}

// Resize gives a window by count another length, from the next pane on.
func (s *Series) Resize(length int64) {
	if head := s.Head(); length != s.Length && head != Unplaced {
		s.Length = length
		s.Seen = s.Start(head + 1)
		s.Now = s.Seen
	}
	s.Length = length
}
