package window

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/model"
)

// Series holds the panes of the latest two windows. A position in it is a time
// in milliseconds since 1970 or, for a window by count, an event's number. Window
// k starts at k times Length, and has the panes from k times Steps.
type Series struct {
	Length int64
	Timed  bool
	Clock
	Calibration
	// Panes are in order, and all have events.
	Panes []*Pane
	// Open is the first window that has not closed. Closed holds those from Kept on that have events.
	Open, Kept int64
	Closed     []Closed
	// Late counts the events whose window had closed, Misdated those far ahead of
	// their neighbours, and Undated those without a time.
	Late, Misdated, Undated int64
	// Unit is what the events' weights were divided by, or 0. It is the estimator's to set and to save.
	Unit float64

	problem   *problem.Problem
	scenarios *forecast.Live
	// shared marks the panes that a clone has too, which are copied before they change.
	shared map[*Pane]bool
	last   *Pane // of the latest event
}

// Closed is a window that has closed, and the one before it, which is nil if it had no events. It never changes.
type Closed struct {
	Index       int64
	Now, Before *Pane
}

// Unplaced is the index of the pane that takes the events without a time until the clock starts.
const Unplaced = math.MinInt64

// New returns a series without events, which keeps no closed window. It takes over scenarios.
func New(p *problem.Problem, scenarios *forecast.Live, length int64, timed bool) *Series {
	return &Series{
		Length: length, Timed: timed, Clock: Clock{Now: Unplaced}, Open: Unplaced, Kept: math.MaxInt64,
		problem: p, scenarios: scenarios,
	}
}

// Clone returns a copy, or nil for nil. The panes that are not written to again are never copied.
func (s *Series) Clone() *Series {
	if s == nil {
		return nil
	}
	s.shared, s.last = map[*Pane]bool{}, nil
	for _, p := range s.Panes {
		s.shared[p] = true
	}
	c := *s
	c.Panes, c.Closed, c.Recent = slices.Clone(s.Panes), slices.Clone(s.Closed), slices.Clone(s.Recent)
	c.shared, c.scenarios = maps.Clone(s.shared), s.scenarios.Blank()
	return &c
}

func floorDiv(a, b int64) int64 {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}

func (s *Series) paneAt(position int64) int64 {
	if position == Unplaced {
		return Unplaced
	}
	return floorDiv(position*Steps, s.Length)
}

// Start is the first position of a pane.
func (s *Series) Start(pane int64) int64 { return -floorDiv(-pane*s.Length, Steps) }

// Add puts an event in the pane of its position, and closes the windows that have then passed.
// doubts are errors that the recent scores may have, as [Follower.Follow] gives them.
func (s *Series) Add(step Step, byPerson bool, doubts [][]float64) {
	dated, when := !step.Event.Time.IsZero(), step.Event.Time.UnixMilli()
	index := s.paneOf(step.Event)
	if s.Timed && !dated {
		s.Undated++
	}
	// Another shard's clock may have had the window reported without this one.
	if k := floorDiv(index, Steps); index != Unplaced && (k < s.Open || k < s.Kept && s.Kept != math.MaxInt64) {
		s.Late++
	}
	if index == Unplaced || index >= s.oldest() {
		p := s.pane(index, step.Theta, byPerson)
		for i, score := range doubts {
			p.doubt(score, (step.Bucket+1+i)%persons.Buckets)
		}
		if p.add(step); dated {
			p.First, p.Last = min(p.First, when), max(p.Last, when)
		}
	}
	if s.advance(step.Event) {
		s.settle()
	}
}

// paneOf returns the pane of the next event.
func (s *Series) paneOf(ev *model.Event) int64 {
	switch {
	case !s.Timed:
		return s.paneAt(s.Seen)
	case ev.Time.IsZero():
		return s.paneAt(s.Now)
	}
	return s.paneAt(ev.Time.UnixMilli())
}

// advance moves the clock past an event, and reports whether the panes may need to be settled.
func (s *Series) advance(ev *model.Event) bool {
	if s.Timed {
		return !ev.Time.IsZero() && s.note(ev.Time.UnixMilli(), s.Length)
	}
	s.Seen++
	s.Now = s.Seen
	return s.Now*Steps%s.Length < Steps
}

// oldest is the first pane that the latest window, the open one, or those before them need.
func (s *Series) oldest() int64 {
	if s.Now == Unplaced {
		return Unplaced
	}
	return min(s.paneAt(s.Now)-2*Steps, Steps*(floorDiv(s.Now-s.grace(), s.Length)-1))
}

func (s *Series) grace() int64 {
	if s.Timed {
		return s.Length / graceShare
	}
	return 0
}

func (s *Series) find(index int64) (int, bool) {
	return slices.BinarySearchFunc(s.Panes, index, func(p *Pane, index int64) int { return cmp.Compare(p.Index, index) })
}

// pane returns a pane that may be changed. If there is none, it starts one at theta.
func (s *Series) pane(index int64, theta []float64, byPerson bool) *Pane {
	if s.last != nil && s.last.Index == index {
		return s.last
	}
	i, found := s.find(index)
	switch size := len(theta); {
	case !found:
		var expected int64
		if i > 0 {
			expected = s.Panes[i-1].Events
		}
		p := &Pane{
			Index: index, Extent: NoEvents, Origin: slices.Clone(theta),
			Score: make([]float64, size), Absolute: make([]float64, size), Pull: make([]float64, size),
			Outer: s.problem.Matrix(), Excess: s.problem.Matrix(),
			Outcomes: make([]int64, len(s.problem.Traits.Outcomes)), Scenarios: s.scenarios.ForPane(expected),
		}
		if byPerson {
			p.Persons = persons.New(size)
		}
		s.Panes = slices.Insert(s.Panes, i, p)
	case s.shared[s.Panes[i]]:
		delete(s.shared, s.Panes[i])
		s.Panes[i] = s.Panes[i].clone()
	}
	s.last = s.Panes[i]
	return s.last
}

// settle brings the panes into line with a clock that has been read.
func (s *Series) settle() {
	now := s.paneAt(s.Now)
	if len(s.Panes) > 0 && s.Panes[0].Index == Unplaced {
		first := s.Panes[0]
		s.Panes = s.Panes[1:]
		s.pane(now, first.Origin, first.Persons != nil).merge(first)
	}
	// If the clock has been set back, what it had closed opens again.
	s.Open = min(s.Open, floorDiv(s.Now, s.Length)+1)
	// A pane far ahead is the first of a real gap's far side, or misdated if no recent event has joined it.
	s.drop(func(p *Pane) bool {
		stale := p.Index > now+Steps && !slices.ContainsFunc(s.Recent, func(t int64) bool { return s.paneAt(t) == p.Index })
		if stale {
			s.Misdated += p.Events
		}
		return stale
	})
	s.closeBefore(s.Now - s.grace())
}

func (s *Series) drop(unwanted func(*Pane) bool) {
	s.last, s.Panes = nil, slices.DeleteFunc(s.Panes, func(p *Pane) bool {
		gone := unwanted(p)
		if gone {
			delete(s.shared, p)
		}
		return gone
	})
}

// closeBefore closes the windows that end at or before a position, and lets go of the panes that are too old.
func (s *Series) closeBefore(position int64) {
	open := floorDiv(position, s.Length)
	for _, p := range s.Panes {
		if k := floorDiv(p.Index, Steps); p.Index != Unplaced && k >= s.Open && k < open {
			if s.Open = k + 1; k >= s.Kept && !slices.ContainsFunc(s.Closed, func(c Closed) bool { return c.Index >= k }) {
				now, before := s.Ending(Steps*k + Steps - 1)
				s.Closed = append(s.Closed, Closed{k, now, before})
			}
		}
	}
	s.Open = max(s.Open, open)
	oldest := s.oldest()
	s.drop(func(p *Pane) bool { return p.Index < oldest && p.Index != Unplaced })
}

// Head is the last pane of the latest window. It is Unplaced while no event has had a position.
func (s *Series) Head() int64 {
	if !s.Timed && s.Seen > 0 {
		return s.paneAt(s.Seen - 1)
	}
	head := s.paneAt(s.reading())
	// The clock lags, so that the newest events may have begun a further pane.
	if _, begun := s.find(head + 1); begun && head != Unplaced {
		head++
	}
	return head
}

// Ending returns the sums of the window whose last pane is head, and of the one before it. Each is nil without events.
func (s *Series) Ending(head int64) (now, before *Pane) {
	var newer, older []*Pane
	for _, p := range s.Panes {
		switch {
		case p.Index == Unplaced:
			newer = append(newer, p)
		case head == Unplaced || p.Index > head:
		case p.Index > head-Steps:
			newer = append(newer, p)
		case p.Index > head-2*Steps:
			older = append(older, p)
		}
	}
	return sum(newer), sum(older)
}
