package kafka

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// keyed deals n events to partitions with unequal shares. stamp gives the time of event i, the kth of its partition.
func keyed(seed uint64, n int, stamp func(i, k int64) int64) [][]Record {
	random, logs := rand.New(rand.NewPCG(seed, 0)), make([][]Record, 4)
	for i := range int64(n) {
		p := []int32{0, 0, 0, 0, 0, 0, 1, 1, 1, 3}[random.IntN(10)]
		k := int64(len(logs[p]))
		logs[p] = append(logs[p], Record{Partition: p, Offset: k, Time: stamp(i, k)})
	}
	return logs
}

func pushAll(l *lane, records []Record) {
	for i := range records {
		l.push(&records[i])
	}
	l.settle()
}

// mergeAll feeds the logs to a merger, at most fetched records at a time.
func mergeAll(t *testing.T, logs [][]Record, fetched int) (out []Record) {
	t.Helper()
	m := merger{lookUp: func(lanes []*lane, after int64) map[int32]int64 {
		offsets := map[int32]int64{}
		for _, l := range lanes {
			log := append(slices.Clip(logs[l.partition]), Record{Time: math.MaxInt64})
			offsets[l.partition] = int64(slices.IndexFunc(log, func(r Record) bool { return r.Time > after+l.clock.skew }))
		}
		return offsets
	}}
	m.clocks.newest = map[int32]int64{}
	total := 0
	for p, log := range logs {
		l := newLane(int32(p), 0, -1)
		l.limit, l.budget = int64(len(log)), 1
		l.learn(l.limit, time.Time{})
		if len(log) >= backlogRecords {
			m.clocks.newest[l.partition] = slices.MaxFunc(log, func(a, b Record) int { return cmp.Compare(a.Time, b.Time) }).Time
		}
		m.lanes, total = append(m.lanes, l), total+len(log)
	}
	for len(out) < total {
		for p, l := range m.lanes {
			if next := min(l.next+int64(fetched), l.limit); !l.full() {
				pushAll(l, logs[p][l.next:next])
			}
		}
		records := m.take(make([]Record, 0, 100), time.Now())
		if len(records) == 0 {
			t.Fatalf("stuck after %d records", len(out))
		}
		out = append(out, records...)
	}
	next := make([]int64, len(logs))
	for _, r := range out {
		if r.Offset != next[r.Partition] {
			t.Fatalf("partition %d gave offset %d, want %d", r.Partition, r.Offset, next[r.Partition])
		}
		next[r.Partition]++
	}
	return out
}

// wander returns the mean square of the bridge made by partition 0's running
// count. In a random order it has mean 1/6 and standard deviation 0.149.
func wander(out []Record) float64 {
	n, share := float64(len(out)), 0.0
	for _, r := range out {
		if r.Partition == 0 {
			share += 1 / n
		}
	}
	var excess, sum float64
	for _, r := range out {
		if excess -= share; r.Partition == 0 {
			excess++
		}
		sum += excess * excess
	}
	return sum / (n * n * share * (1 - share))
}

func TestDistinctTimesGiveTheProducersOrder(t *testing.T) {
	for i, r := range mergeAll(t, keyed(1, 5000, func(i, _ int64) int64 { return i }), 37) {
		if r.Time != int64(i) {
			t.Fatalf("place %d has time %d", i, r.Time)
		}
	}
}

// Too much wandering biases the estimates, and too little shortens the intervals.
func TestTiesLookLikeARandomOrder(t *testing.T) {
	const runs = 100
	for name, stamp := range map[string]func(i, k int64) int64{
		"all equal":     func(_, _ int64) int64 { return 5 },
		"none":          func(_, _ int64) int64 { return -1 },
		"short ties":    func(i, _ int64) int64 { return i / 5 },
		"bursts":        func(i, _ int64) int64 { return i / 900 * 60_000 },
		"whole batches": func(_, k int64) int64 { return k / 300 },
		"a few wild times": func(i, _ int64) int64 {
			return []int64{i, math.MaxInt64 - 1, 0}[max(i%101-98, 0)]
		},
	} {
		mean := 0.0
		for seed := range uint64(runs) {
			mean += wander(mergeAll(t, keyed(seed, 2000+int(seed), stamp), 50)) / runs
		}
		if se := 0.149 / math.Sqrt(runs); math.Abs(mean-1.0/6) > 4*se {
			t.Errorf("%s: the order wanders by %.3f, want 0.167", name, mean)
		}
	}
}

func TestOrderDoesNotDependOnFetchSizes(t *testing.T) {
	logs := keyed(2, 20_000, func(i, _ int64) int64 { return i / 700 * 1500 })
	samePlace := func(a, b Record) bool { return a.Partition == b.Partition }
	if !slices.EqualFunc(mergeAll(t, logs, 11), mergeAll(t, logs, 20_000), samePlace) {
		t.Error("the orders differ")
	}
}

func TestWhatTheMergeWaitsFor(t *testing.T) {
	now := time.Now()
	busy, idle := newLane(0, 0, -1), newLane(1, 0, -1)
	m := merger{lanes: []*lane{busy, idle}, linger: time.Second}
	expect := func(why string, at time.Duration, want int) {
		t.Helper()
		if got := m.take(make([]Record, 0, 10), now.Add(at)); len(got) != want {
			t.Errorf("%s: %d records, want %d", why, len(got), want)
		}
	}
	add := func(offset int64) {
		busy.learn(offset+1, now)
		pushAll(busy, []Record{{Offset: offset, Time: offset}})
	}
	add(0)
	expect("while it lingers", 0, 0)
	expect("beside an idle partition", time.Second, 1)
	add(1)
	idle.silent = true
	expect("beside a partition not heard from", time.Second, 0)
	idle.silent = false
	idle.learn(1, now)
	expect("beside a partition known to have more", time.Second, 0)
	idle.skipTo(1, Absent)
	expect("once that is fetched", time.Second, 2)
	add(2)
	idle.learn(2, now)
	idle.silent, idle.forsaken = true, true
	expect("beside a partition that it has given up", time.Second, 1)
}

// A producer's queue drains at one rate for each partition, so the smaller ones run ahead.
func TestABurstThatIsStillArriving(t *testing.T) {
	const runs, n, batch = 60, 6000, 200
	mean := 0.0
	for seed := range uint64(runs) {
		// The events are stamped now, or an hour ago.
		start := time.UnixMilli(1_700_000_000_000)
		logs := keyed(seed, n, func(i, _ int64) int64 { return start.UnixMilli() - int64(seed%2)*3_600_000 + i/40 })
		m := merger{linger: 100 * time.Millisecond}
		for p := range logs {
			m.lanes = append(m.lanes, newLane(int32(p), 0, -1))
			m.lanes[p].budget = maxBudget
		}
		var out []Record
		for now, tick := start, 0; tick < 100; now, tick = now.Add(30*time.Millisecond), tick+1 {
			for p, l := range m.lanes {
				next := min(l.next+batch, int64(len(logs[p])))
				l.learn(next, now)
				pushAll(l, logs[p][l.next:next])
			}
			records := m.take(make([]Record, 0, n), now)
			out = append(out, records...)
		}
		if len(out) != n {
			t.Fatalf("delivered %d of %d", len(out), n)
		}
		mean += wander(out) / runs
	}
	if se := 0.149 / math.Sqrt(runs); math.Abs(mean-1.0/6) > 4*se {
		t.Errorf("the order wanders by %.3f, want 0.167", mean)
	}
}

func TestMergeAllocatesNothing(t *testing.T) {
	logs := keyed(3, 50_000, func(i, _ int64) int64 { return i / 3 })
	var m merger
	for p, log := range logs {
		l := newLane(int32(p), 0, -1)
		l.limit = int64(len(log))
		l.learn(l.limit, time.Time{})
		pushAll(l, log)
		m.lanes = append(m.lanes, l)
	}
	dst := make([]Record, 0, 1000)
	if n := testing.AllocsPerRun(20, func() { dst = m.take(dst[:0], time.Now()) }); n > 0 || len(dst) != 1000 {
		t.Errorf("%v allocations for %d records", n, len(dst))
	}
}
