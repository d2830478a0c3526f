package kafka

import (
	"math"
	"time"
)

const (
	// lookahead is the number of records that decide a partition's time, so that a
	// few wild timestamps cannot hold the partition back.
	lookahead = 8
	// recordWeight is the memory that a queued record takes beside its bytes.
	recordWeight = 100
	// Records that have lingered are dated to within markEvery, in at most maxMarks marks.
	markEvery, maxMarks = 250 * time.Millisecond, 256
)

// lane is one partition on its way from the broker to the merge.
type lane struct {
	partition int32
	queue     []Record // fetched, and from head on not yet delivered
	head      int
	bytes     int   // the memory that those hold
	budget    int   // the bytes above which no more are taken
	position  int64 // the offset after the last delivered
	next      int64 // the offset after the last fetched
	end       int64 // the known end of the committed records, at most limit
	limit     int64 // the offset at which reading ends

	delivered, fetched int32 // the epochs of the records before position and next

	lingering []mark // when the offsets from ripe to end became known, oldest first
	ripened   []mark // the same for those from position to ripe
	ripe      int64  // records below this have lingered long enough
	// silent is set while the leader has not lately said where the log ends, and
	// forsaken once the merge has waited long enough for it.
	silent, forsaken bool

	clock clock
	first int64 // the earliest timestamp among the next few records, if timed
	timed bool
	last  int64 // the latest among the last few fetched

	late bool  // its next record came too long after another lane's to go before it
	stop int64 // the offset at which the merge's window ends

	supply supply
}

// mark says when the records below end were first known to exist.
type mark struct {
	end int64
	at  time.Time
}

func newLane(partition int32, from int64, epoch int32) *lane {
	return &lane{partition: partition, position: from, next: from, end: from, ripe: from, limit: math.MaxInt64, delivered: epoch, fetched: epoch}
}

func (l *lane) waiting() []Record { return l.queue[l.head:] }

// behind reports whether the broker is known to have more.
func (l *lane) behind() bool { return l.next < l.end }

// A lane is fetched from when it has room until it is full, and what kgo holds
// is taken once some lane is low. The gaps between these marks allow for a fetch
// that is already under way. Only a very large batch fills a lane to the brim.
func (l *lane) low() bool     { return !l.holds(l.budget / 3) }
func (l *lane) hasRoom() bool { return !l.holds(l.budget * 3 / 5) }
func (l *lane) full() bool    { return l.holds(l.budget * 3 / 4) }
func (l *lane) brimful() bool { return l.holds(l.budget) }

func (l *lane) holds(bytes int) bool { return l.bytes >= bytes && len(l.waiting()) >= lookahead }

// mayHaveMore reports whether the broker has more, or has not been asked lately.
func (l *lane) mayHaveMore() bool {
	return !l.forsaken && (l.behind() || l.next < l.limit && (l.full() || l.silent))
}

// awaited reports whether the lane's next records are needed to tell which lane comes first.
func (l *lane) awaited() bool {
	n := len(l.waiting())
	return !l.forsaken && (n < lookahead && l.behind() || n == 0 && l.next < l.limit && l.silent)
}

// growing reports whether records have arrived that are still lingering.
func (l *lane) growing() bool { return len(l.lingering) > 0 }

func weigh(r *Record) int { return len(r.Key) + len(r.Value) + recordWeight }

// push queues a record. Its offset proves that there is none between it and the one before.
func (l *lane) push(r *Record) {
	switch {
	case r.Offset < l.next || l.next >= l.limit:
		return
	case r.Offset >= l.limit:
		l.skipTo(l.limit, Absent)
		return
	}
	if len(l.queue) == cap(l.queue) {
		l.makeRoom()
	}
	l.queue, l.bytes = append(l.queue, *r), l.bytes+weigh(r)
	l.next, l.fetched, l.timed = r.Offset+1, r.Epoch, false
}

// makeRoom moves the waiting records to the front. It grows the queue by less than append would, since there are many.
func (l *lane) makeRoom() {
	waiting, queue := l.waiting(), l.queue[:0]
	if wanted := len(waiting)*5/4 + lookahead; wanted > cap(queue) {
		queue = make([]Record, 0, wanted*9/8)
	}
	l.queue, l.head = append(queue, waiting...), 0
	clear(l.queue[len(l.queue):cap(l.queue)])
}

// skipTo queues a record that stands for the offsets below next. It goes as soon as the one before it has.
func (l *lane) skipTo(next int64, kind Kind) {
	l.push(&Record{Partition: l.partition, Offset: min(next, l.limit) - 1, Time: l.lastStamp(), Epoch: -1, Kind: kind})
}

// lastStamp returns the timestamp of the last record fetched, or else an earlier one.
func (l *lane) lastStamp() int64 {
	if w := l.waiting(); len(w) > 0 {
		return w[len(w)-1].Time
	}
	return l.last
}

// settle follows some pushes.
func (l *lane) settle() {
	if w := l.waiting(); len(w) > 0 {
		l.last = math.MinInt64
		for i := max(len(w)-lookahead, 0); i < len(w); i++ {
			l.last = max(l.last, w[i].Time)
		}
	}
}

func (l *lane) pop() Record {
	r := l.queue[l.head]
	l.queue[l.head] = Record{}
	l.head++
	l.bytes, l.position, l.delivered, l.timed = l.bytes-weigh(&r), r.Offset+1, r.Epoch, false
	return r
}

// learn notes that the committed records reach at least to end.
func (l *lane) learn(end int64, now time.Time) {
	if end = min(end, l.limit); end > l.end {
		l.end, l.lingering = end, append(l.lingering, mark{end, now})
	}
}

// ripen lets go of the records that were known by the given time.
func (l *lane) ripen(by time.Time) {
	for ; len(l.lingering) > 0 && !l.lingering[0].at.After(by); l.lingering = l.lingering[1:] {
		m, n := l.lingering[0], len(l.ripened)
		if l.ripe = m.end; n == maxMarks || n > 0 && m.at.Sub(l.ripened[n-1].at) < markEvery {
			l.ripened[n-1].end = m.end
		} else {
			l.ripened = append(l.ripened, m)
		}
	}
	for len(l.ripened) > 0 && l.ripened[0].end <= l.position {
		l.ripened = l.ripened[1:]
	}
}

// arrival returns when the next record, of which there must be one, was first known to exist.
func (l *lane) arrival(now time.Time) time.Time {
	offset := l.queue[l.head].Offset
	for _, marks := range [...][]mark{l.ripened, l.lingering} {
		for i := range marks {
			if marks[i].end > offset {
				return marks[i].at
			}
		}
	}
	return now
}

// The times below are on the merge's common clock: a timestamp less the lane's skew.

// headTime returns the earliest time among the next few records, of which there must be one.
func (l *lane) headTime() int64 {
	if !l.timed {
		l.first, l.timed = math.MaxInt64, true
		for i := l.head; i < min(len(l.queue), l.head+lookahead); i++ {
			l.first = min(l.first, l.queue[i].Time)
		}
	}
	return l.first - l.clock.skew
}

func (l *lane) lastTime() int64 { return l.last - l.clock.skew }

// inBurst reports whether the next few records all have the time t.
func (l *lane) inBurst(t int64) bool {
	w := l.waiting()
	return len(w) >= lookahead && w[0].Time-l.clock.skew == t && w[lookahead-1].Time == w[0].Time
}

// stopAt returns the offset after the waiting records up to time t, and whether
// records that are yet to be fetched may belong with them.
func (l *lane) stopAt(t int64) (stop int64, open bool) {
	stop = l.position
	later := 0
	for i := l.head; i < len(l.queue); i++ {
		if r := &l.queue[i]; r.Time-l.clock.skew <= t {
			stop, later = r.Offset+1, 0
		} else if later++; later == lookahead {
			return stop, false
		}
	}
	// The last few records close the window too, unless their time may be a wild one.
	closed := later > 0 && l.lastTime()-t <= burstWindow && l.lastTime() > t
	return stop, !closed && l.mayHaveMore()
}
