package kafka

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

const (
	// burstWindow is the milliseconds over which timestamps count as tied once
	// a partition shows a long run of equal ones. Such runs mean that whole
	// batches were stamped at once, and their order says nothing of the events'.
	burstWindow = 5000
	// staleAfter is how long a partition that was fetched to its end is assumed to have no more.
	staleAfter = 3 * pollWait
	maxBlocked = burstWindow * time.Millisecond
)

// merger puts partitions' records in an order unrelated to their keys: by
// time, and within a tie at random, in proportion to what each partition has
// left of it. Each partition keeps its own order.
//
// A regular interleaving would not do. Were partitions keyed by outcome, every
// stretch would have exactly the overall shares, and intervals built from the
// path's wandering would be too short. The random one gives every arrangement
// the same chance. It is seeded by the times and offsets, so the same log gives the same order.
type merger struct {
	lanes []*lane
	// linger is how long a record is held back, for other partitions' records
	// of the same time to arrive.
	linger time.Duration
	// lookUp returns, by partition, the offset of the first record after time t.
	lookUp func(t int64) (map[int32]int64, error)

	window []*lane // the lanes with offsets left in the current tie
	left   int64   // the sum of those offsets
	random rng.Source
	drawn  *lane // the next lane, while its records are being fetched
}

// take appends to dst, up to its capacity, the records that can be delivered now.
func (m *merger) take(dst []Record, now time.Time) ([]Record, error) {
	for _, l := range m.lanes {
		l.ripen(now.Add(-m.linger))
	}
	for len(dst) < cap(dst) {
		if len(m.lanes) == 1 {
			if len(m.lanes[0].waiting()) == 0 {
				break
			}
			dst = append(dst, m.lanes[0].pop())
			continue
		}
		if m.left == 0 {
			if err := m.plan(now); err != nil || m.left == 0 {
				return dst, err
			}
		}
		if m.drawn == nil {
			m.drawn = m.draw()
		}
		l := m.drawn
		if len(l.waiting()) == 0 {
			break
		}
		m.drawn, m.left = nil, m.left-(l.stop-l.position)
		if l.queue[l.head].Offset >= l.stop {
			l.stop = l.position // the rest of its window held no records
			continue
		}
		dst = append(dst, l.pop())
		m.left += l.stop - l.position
	}
	return dst, nil
}

func (m *merger) draw() *lane {
	if len(m.window) == 1 {
		return m.window[0]
	}
	n, _ := bits.Mul64(m.random.Uint64(), uint64(m.left))
	for _, l := range m.window[1:] {
		share := uint64(l.stop - l.position)
		if n < share {
			return l
		}
		n -= share
	}
	return m.window[0]
}

// earliest returns the lane that comes next, or nil if that cannot be told yet.
func (m *merger) earliest(now time.Time) (first *lane) {
	for _, l := range m.lanes {
		n := len(l.waiting())
		switch {
		case n < lookahead && l.behind():
			return nil
		case n == 0:
			if l.next < l.limit && now.Sub(l.heard) > staleAfter {
				return nil
			}
		case first == nil || l.headTime() < first.headTime():
			first = l
		}
	}
	if first == nil || first.queue[first.head].Offset >= first.ripe {
		return nil
	}
	return first
}

// plan opens the next window, if it can.
func (m *merger) plan(now time.Time) error {
	first := m.earliest(now)
	if first == nil {
		return nil
	}
	from := first.headTime()
	if !slices.ContainsFunc(m.lanes, func(l *lane) bool { return l.inBurst(from) }) {
		return m.open(from, now)
	}
	until := max(from, min(from, math.MaxInt64-burstWindow)+burstWindow)
	// A window that reaches the present takes in all that is arriving, which
	// spares a busy stream the look-up.
	present := until >= now.UnixMilli() && slices.ContainsFunc(m.lanes, (*lane).growing)
	if !present {
		if err := m.open(until, now); err != nil {
			return err
		}
	}
	// A burst that is still arriving is further on in some partitions than in
	// others. The window must end at a time that all of them have passed.
	settled := until
	for _, l := range m.lanes {
		arriving := l.stop > l.ripe
		if present {
			arriving = l.growing() || len(l.waiting()) > 0 && l.mayHaveMore(now)
		}
		if !arriving || l.last < from-burstWindow {
			continue
		}
		if len(l.waiting()) == 0 && l.last < from && first.canWait(now) {
			m.left = 0
			return nil
		}
		settled = min(settled, max(l.last-1, from))
	}
	if now.Sub(first.blocked) < maxBlocked {
		first.blocked = time.Time{}
	}
	if settled == until && !present {
		return nil
	}
	return m.open(settled, now)
}

// canWait bounds the time for which a lane is held back by others that keep receiving older records.
func (l *lane) canWait(now time.Time) bool {
	if l.blocked.IsZero() || now.Sub(l.blocked) > 10*maxBlocked {
		l.blocked = now
	}
	return now.Sub(l.blocked) < maxBlocked
}

// open makes a window of the records up to a time.
func (m *merger) open(until int64, now time.Time) error {
	m.window, m.left = m.window[:0], 0
	var listed map[int32]int64
	var left int64
	seed := uint64(until)
	for _, l := range m.lanes {
		if l.stop = l.position; len(l.waiting()) == 0 || l.headTime() > until {
			continue
		}
		stop, open := l.stopAt(until, now)
		if open && listed == nil {
			var err error
			if listed, err = m.lookUp(until); err != nil {
				return err
			}
		}
		if open {
			stop = l.extend(stop, until, listed[l.partition], now)
		}
		l.stop, left = stop, left+stop-l.position
		m.window, seed = append(m.window, l), rng.Key(rng.Key(seed, uint64(l.position)), uint64(stop))
	}
	m.left, m.random = left, rng.New(seed)
	return nil
}

// extend returns where a window ends that reaches beyond the fetched records,
// given the offset that the broker listed for its end.
func (l *lane) extend(stop, until, listed int64, now time.Time) int64 {
	if listed >= stop {
		l.learn(listed, now)
		return min(listed, l.end)
	}
	// An earlier record has a later time, which hides the answer from the
	// broker's index. The rate of the fetched records gives an estimate.
	if l.last > until {
		return stop
	}
	span := float64(l.last) - float64(l.headTime())
	if span <= 0 {
		return l.end
	}
	more := float64(stop-l.position) / span * (float64(until) - float64(l.last))
	return stop + int64(min(more, float64(l.end-stop)))
}
