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
	// maxWait bounds what timestamps can do: no record goes before one that
	// arrived more than this earlier. It is long enough for a producer to drain
	// the queue of its busiest partition.
	maxWait = 5 * time.Second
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
	// lookUp returns, by partition, the offset of each lane's first record after
	// time t, or its end. It leaves out those that it could not learn.
	lookUp func(lanes []*lane, t int64) map[int32]int64
	clocks clocks

	window  []*lane // the lanes in the current tie
	shares  []int64 // the offsets that each has left in it, kept together since every draw goes through them
	left    int64   // their sum
	random  rng.Source
	drawn   int     // the next lane's place in window, if pending
	pending bool    // its records are being fetched
	beyond  []*lane // scratch: the lanes whose window reaches beyond their fetched records
}

// take appends to dst, up to its capacity, the records that can be delivered now.
func (m *merger) take(dst []Record, now time.Time) []Record {
	if len(m.lanes) == 1 {
		l := m.lanes[0]
		for l.ripen(now); len(dst) < cap(dst) && len(l.waiting()) > 0; {
			dst = append(dst, l.pop())
		}
		return dst
	}
	ripe := now.Add(-m.clocks.compare(m.lanes, m.linger, now))
	for _, l := range m.lanes {
		l.ripen(ripe)
	}
	m.markLate(now)
	for len(dst) < cap(dst) {
		if m.left == 0 {
			if m.plan(now); m.left == 0 {
				break
			}
		}
		if !m.pending {
			m.drawn = m.draw()
		}
		l := m.window[m.drawn]
		if m.pending = len(l.waiting()) == 0 && l.behind() && !l.forsaken; m.pending {
			break
		}
		if len(l.waiting()) > 0 && l.queue[l.head].Offset < l.stop {
			dst = append(dst, l.pop())
		} else {
			l.stop = l.position // the rest of its window holds no records, or none that can be had
		}
		m.left += l.stop - l.position - m.shares[m.drawn]
		m.shares[m.drawn] = l.stop - l.position
	}
	return dst
}

func (m *merger) draw() int {
	if len(m.window) == 1 {
		return 0
	}
	n, _ := bits.Mul64(m.random.Uint64(), uint64(m.left))
	for i, share := range m.shares[1:] {
		if n < uint64(share) {
			return i + 1
		}
		n -= uint64(share)
	}
	return 0
}

// markLate sets aside the lanes whose next record arrived more than maxWait
// after another's, whatever their timestamps say. It reports whether that changed anything.
func (m *merger) markLate(now time.Time) (changed bool) {
	oldest := now
	for _, l := range m.lanes {
		if len(l.waiting()) > 0 {
			if at := l.arrival(now); at.Before(oldest) {
				oldest = at
			}
		}
	}
	for _, l := range m.lanes {
		late := len(l.waiting()) > 0 && l.arrival(now).Sub(oldest) > maxWait
		l.late, changed = late, changed || late != l.late
	}
	return changed
}

// earliest returns the lane that comes next, or nil if that cannot be told yet.
func (m *merger) earliest(now time.Time) (first *lane) {
	for _, l := range m.lanes {
		switch {
		case l.awaited():
			return nil
		case len(l.waiting()) == 0 || l.late:
		case first == nil || l.headTime() < first.headTime():
			first = l
		}
	}
	if m.clocks.calibrate(m.lanes, now) {
		return m.earliest(now)
	}
	if first == nil || first.queue[first.head].Offset >= first.ripe {
		if m.markLate(now) {
			return m.earliest(now)
		}
		return nil
	}
	return first
}

// plan opens the next window, if it can.
func (m *merger) plan(now time.Time) {
	first := m.earliest(now)
	if first == nil {
		return
	}
	from := first.headTime()
	if !slices.ContainsFunc(m.lanes, func(l *lane) bool { return l.inBurst(from) }) {
		m.open(from, now)
		return
	}
	until := max(from, min(from, math.MaxInt64-burstWindow)+burstWindow)
	// A window that reaches the present takes in all that is arriving, which
	// spares a busy stream the look-up.
	present := until >= now.UnixMilli() && slices.ContainsFunc(m.lanes, (*lane).growing)
	if !present {
		if m.open(until, now); m.left == 0 {
			return
		}
	}
	// A burst that is still arriving is further on in some partitions than in
	// others. The window must end at a time that all of them have passed.
	settled := until
	for _, l := range m.lanes {
		arriving := l.stop > l.ripe
		if present {
			arriving = l.growing() || len(l.waiting()) > 0 && l.mayHaveMore()
		}
		if !arriving || l.late || l.lastTime() < from-burstWindow {
			continue
		}
		if len(l.waiting()) == 0 && l.lastTime() < from && now.Sub(first.arrival(now)) < maxWait {
			m.left = 0
			return
		}
		settled = min(settled, max(l.lastTime()-1, from))
	}
	if settled != until || present {
		m.open(settled, now)
	}
}

// open makes a window of the records up to a time, or none if a broker cannot say where that ends.
func (m *merger) open(until int64, now time.Time) {
	m.window, m.shares, m.beyond, m.left = m.window[:0], m.shares[:0], m.beyond[:0], 0
	for _, l := range m.lanes {
		if l.stop = l.position; len(l.waiting()) == 0 || l.late || l.headTime() > until {
			continue
		}
		var open bool
		if l.stop, open = l.stopAt(until); open {
			m.beyond = append(m.beyond, l)
		}
		m.window = append(m.window, l)
	}
	if len(m.beyond) > 0 {
		listed := m.lookUp(m.beyond, until)
		if len(listed) < len(m.beyond) {
			return
		}
		for _, l := range m.beyond {
			l.stop = l.extend(until, listed[l.partition], now)
		}
	}
	seed := uint64(until)
	for _, l := range m.window {
		m.left, seed = m.left+l.stop-l.position, rng.Key(rng.Key(seed, uint64(l.position)), uint64(l.stop))
		m.shares = append(m.shares, l.stop-l.position)
	}
	m.random = rng.New(seed)
}

// extend returns where a window ends that reaches beyond the fetched records,
// given the offset that the broker listed for its end.
func (l *lane) extend(until, listed int64, now time.Time) int64 {
	if listed >= l.stop {
		l.learn(listed, now)
		return min(listed, l.end)
	}
	// An earlier record has a later time, which hides the answer from the
	// broker's index. The rate of the fetched records gives an estimate.
	if l.lastTime() > until {
		return l.stop
	}
	span := float64(l.lastTime()) - float64(l.headTime())
	if span <= 0 {
		return l.end
	}
	more := float64(l.stop-l.position) / span * (float64(until) - float64(l.lastTime()))
	return l.stop + int64(min(more, float64(l.end-l.stop)))
}
