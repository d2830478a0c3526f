package kafka

import (
	"math/rand/v2"
	"testing"
	"time"
)

const hour = 3_600_000

// liveMerge sends 10 records to each of three lanes every 10 ms, for 20 s, and
// merges them as they come. stamp gives a record's timestamp from its partition
// and the milliseconds since the start. A record's Epoch carries its tick.
func liveMerge(measured bool, stamp func(p int32, elapsed int64) int64) (m *merger, out []Record, longestWait time.Duration) {
	const tick, ticks = 10 * time.Millisecond, 2000
	start := time.UnixMilli(1_800_000_000_000)
	m, out = &merger{linger: 50 * time.Millisecond}, make([]Record, 0, 30*ticks)
	for p := range int32(3) {
		m.lanes = append(m.lanes, newLane(p, 0, -1))
		m.lanes[p].budget, m.lanes[p].clock.caughtUp = maxBudget, start
	}
	for i := range int32(ticks) {
		now := start.Add(time.Duration(i) * tick)
		for _, l := range m.lanes {
			records := make([]Record, 10)
			for k := range records {
				elapsed := now.Sub(start).Milliseconds() + int64(k)
				records[k] = Record{Partition: l.partition, Offset: l.next + int64(k), Time: start.UnixMilli() + stamp(l.partition, elapsed), Epoch: i}
			}
			pushAll(l, records)
			if l.learn(l.next, now); measured {
				m.clocks.observe(l, len(records), now)
			}
		}
		out = m.take(out, now)
		for _, l := range m.lanes {
			if w := l.waiting(); len(w) > 0 {
				longestWait = max(longestWait, time.Duration(i-w[0].Epoch)*tick)
			}
		}
	}
	return m, out, longestWait
}

// longestAbsence returns the most records in a row that lack some partition.
func longestAbsence(out []Record) (longest int) {
	var last [3]int
	for i, r := range out {
		longest, last[r.Partition] = max(longest, i-last[r.Partition]), i
	}
	return longest
}

func TestLiveSkewIsMeasuredAndCorrected(t *testing.T) {
	for _, skew := range []int64{-3 * hour, 50 * 60_000, 8000} {
		m, out, wait := liveMerge(true, func(p int32, elapsed int64) int64 { return elapsed + []int64{0, skew, 0}[p] })
		if got := m.lanes[1].clock.skew; got != skew || m.lanes[0].clock.skew != 0 || m.lanes[2].clock.skew != 0 {
			t.Errorf("a skew of %d was measured as %d", skew, got)
		}
		// Uncorrected, a partition would be missing from 5 s of the stream, and
		// corrected only after minSamples from some hundred records.
		if gap := longestAbsence(out); gap > 30 || wait > time.Second || len(out) < 59_000 {
			t.Errorf("a skew of %d: a partition was missing from %d of %d records in a row, and one waited %v", skew, gap, len(out), wait)
		}
	}
}

// Here nothing is measured, as when traffic is too sparse or too wild for that.
func TestNoTimestampsHoldARecordBackForLong(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, stamp := range map[string]func(p int32, elapsed int64) int64{
		"behind":         func(p int32, elapsed int64) int64 { return elapsed - int64(p%2)*3*hour },
		"ahead":          func(p int32, elapsed int64) int64 { return elapsed + int64(p%2)*hour },
		"stopped":        func(p int32, elapsed int64) int64 { return elapsed * int64(p%2) },
		"all stopped":    func(p int32, _ int64) int64 { return int64(p) },
		"backwards":      func(p int32, elapsed int64) int64 { return elapsed * (1 - 2*int64(p%2)) },
		"batches behind": func(p int32, elapsed int64) int64 { return elapsed/10*10 - int64(p%2)*3*hour },
		"at random":      func(p int32, _ int64) int64 { return random.Int64N(hour) * int64(p) },
	} {
		if _, _, wait := liveMerge(false, stamp); wait > maxWait+time.Second {
			t.Errorf("%s: a record waited %v", name, wait)
		}
	}
}

// An hour of history goes by each second, and one partition's sends lag by a moment.
func TestHistorySentAtSpeedIsNoSkew(t *testing.T) {
	m, _, _ := liveMerge(true, func(p int32, elapsed int64) int64 { return (elapsed-int64(p%2)*500)*3600 - 1000*hour })
	for _, l := range m.lanes {
		if l.clock.skew != 0 {
			t.Errorf("partition %d has a skew of %d", l.partition, l.clock.skew)
		}
	}
}

func TestABacklogsSkewIsCorrected(t *testing.T) {
	for _, skew := range []int64{-3 * hour, 50 * 60_000} {
		logs := keyed(1, 20_000, func(i, _ int64) int64 { return 10 * i })
		for i := range logs[1] {
			logs[1][i].Time += skew
		}
		for place, r := range mergeAll(t, logs, 100) {
			if r.Partition == 1 {
				r.Time -= skew
			}
			// The skew is known to within the spacing of the sparsest partition's first few records.
			if off := abs(r.Time/10 - int64(place)); off > 100 {
				t.Fatalf("a skew of %d: event %d came at place %d", skew, r.Time/10, place)
			}
		}
	}
}

func TestABacklogInTrueOrderIsLeftInIt(t *testing.T) {
	for name, partition := range map[string]func(i int) int{
		"a late start":            func(i int) int { return i % (2 + min(i/10_000, 1)) },
		"an early end":            func(i int) int { return i % (3 - min(i/10_000, 1)) },
		"one partition at a time": func(i int) int { return i / 200 % 3 },
	} {
		logs := make([][]Record, 3)
		for i := range 20_000 {
			p := partition(i)
			logs[p] = append(logs[p], Record{Partition: int32(p), Offset: int64(len(logs[p])), Time: 1000 * int64(i)})
		}
		for place, r := range mergeAll(t, logs, 100) {
			if r.Time != 1000*int64(place) {
				t.Fatalf("%s: event %d came at place %d", name, r.Time/1000, place)
			}
		}
	}
}
