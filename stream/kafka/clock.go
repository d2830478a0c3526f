package kafka

import (
	"iter"
	"slices"
	"time"
)

// A partition's skew is how far its timestamps run ahead of the others'. The
// merge subtracts it. It is measured in two ways, since a backlog does not say
// when its records arrived.
const (
	// On live traffic, a sample is a new record's timestamp less its time of
	// arrival. Samples are sampleEvery apart, so that one delayed send is only
	// one of them, and the median of the last few is used once there are minSamples.
	sampleEvery            = 200 * time.Millisecond
	minSamples, maxSamples = 3, 5
	// A difference is skew only if waiting cannot mend it, and if it exceeds
	// steadiness times the samples' own scatter. History that is sent at speed
	// differs by much between partitions, but scatters as much.
	steadiness = 10
	// While a partition's first samples look skewed, records linger for up to
	// doubtFor, so that the first seconds of a stream are not sorted by clock.
	doubtFor = 3 * time.Second
	// A measurement lapses after keepFor without traffic.
	keepFor = 5 * time.Minute

	// In a backlog, a partition is skewed if both its first and its last
	// timestamps are off in one direction, by over backlogSkew milliseconds and by
	// over backlogRecords of its records. A late start or an early end moves only
	// one of them, and a producer that fills one partition at a time moves both by less.
	backlogSkew, backlogRecords = 60_000, 500
)

// clock is what is known of one partition's timestamps.
type clock struct {
	skew    int64     // in milliseconds
	checked time.Time // when skew was last measured, or needed

	samples  []int64
	began    time.Time // the first of the present run of samples
	sampled  time.Time // the last
	caughtUp time.Time // when the lane last had all that the broker had
}

// clocks compares the lanes' clocks.
type clocks struct {
	// newest is each partition's latest timestamp in the backlog, until calibrate has used it.
	newest   map[int32]int64
	changed  bool      // there are new samples
	compared time.Time // when compare last did its work
	doubt    time.Time // the end of the longer lingering
	scratch  []*lane
}

// observe takes a sample from the last n records that a lane has fetched, if they have only just arrived.
func (cs *clocks) observe(l *lane, n int, now time.Time) {
	c := &l.clock
	fresh := now.Sub(c.caughtUp) < silentAfter
	if l.behind() {
		return
	}
	if c.caughtUp = now; !fresh || now.Sub(c.sampled) < sampleEvery {
		return
	}
	w := l.waiting()
	latest := stamps(slices.Backward(w[max(len(w)-n, 0):]))
	if len(latest) == 0 {
		return
	}
	if now.Sub(c.sampled) > keepFor {
		c.samples, c.began = c.samples[:0], now
	}
	if len(c.samples) == maxSamples {
		c.samples = slices.Delete(c.samples, 0, 1)
	}
	c.samples, c.sampled, cs.changed = append(c.samples, median(latest)-now.UnixMilli()), now, true
}

// lead returns how far the timestamps are ahead of this machine's clock, and the samples' median distance from that.
func (c *clock) lead() (lead, scatter int64) {
	values := append(make([]int64, 0, maxSamples), c.samples...)
	lead = median(values)
	for i := range values {
		values[i] = abs(values[i] - lead)
	}
	return lead, median(values)
}

// compare measures the skews on live traffic, against the partition that agrees
// best with this machine. It returns how long records should now linger.
func (cs *clocks) compare(lanes []*lane, linger time.Duration, now time.Time) time.Duration {
	if cs.changed || now.Sub(cs.compared) > time.Second {
		cs.changed, cs.compared, cs.scratch = false, now, cs.scratch[:0]
		for _, l := range lanes {
			c := &l.clock
			if now.Sub(c.sampled) < keepFor {
				cs.scratch = append(cs.scratch, l)
			}
			if len(l.waiting()) > 0 && now.Sub(c.caughtUp) > silentAfter {
				c.checked = now
			} else if now.Sub(c.checked) > keepFor {
				c.skew = 0
			}
		}
		if len(cs.scratch) > 1 {
			cs.measure(cs.scratch, now)
		}
	}
	if now.Before(cs.doubt) {
		return max(linger, doubtFor)
	}
	return linger
}

func (cs *clocks) measure(lanes []*lane, now time.Time) {
	var reference *clock
	var base, baseScatter int64
	for _, l := range lanes {
		if lead, scatter := l.clock.lead(); reference == nil || abs(lead) < abs(base) {
			reference, base, baseScatter = &l.clock, lead, scatter
		}
	}
	cs.doubt = time.Time{}
	for _, l := range lanes {
		c := &l.clock
		lead, scatter := c.lead()
		skew := lead - base
		if abs(skew) <= maxWait.Milliseconds()+steadiness*(scatter+baseScatter) {
			skew = 0
		}
		switch {
		case len(c.samples) < minSamples:
			if end := c.began.Add(doubtFor); abs(skew-c.skew) > maxWait.Milliseconds() && end.After(cs.doubt) {
				cs.doubt = end
			}
		// Small changes are jitter, and following them would shuffle the merge.
		case skew == 0 || abs(skew-c.skew) > sampleEvery.Milliseconds():
			c.skew, c.checked = skew, now
		default:
			c.checked = now
		}
	}
}

// calibrate measures the skews in the backlog, once, against the median
// partition. Every lane's first records must be at hand. It reports whether it has run.
func (cs *clocks) calibrate(lanes []*lane, now time.Time) bool {
	newest := cs.newest
	if newest == nil {
		return false
	}
	cs.newest = nil
	lanes = slices.DeleteFunc(slices.Clone(lanes), func(l *lane) bool {
		_, listed := newest[l.partition]
		return !listed || len(stamps(slices.All(l.waiting()))) == 0
	})
	if len(lanes) < 2 {
		return false
	}
	var firsts, lasts []int64
	for _, l := range lanes {
		firsts, lasts = append(firsts, l.firstStamp()), append(lasts, newest[l.partition])
	}
	first, last := median(firsts), median(lasts)
	// Of two middle partitions, the later is right unless it is in the future.
	if lower := (len(lanes) - 1) / 2; last > now.UnixMilli()+backlogSkew {
		first, last = firsts[lower], lasts[lower]
	}
	for _, l := range lanes {
		early, late := l.firstStamp()-first, newest[l.partition]-last
		skew := min(max(early, 0), max(late, 0)) + max(min(early, 0), min(late, 0))
		spacing := float64(newest[l.partition]-l.firstStamp()) / float64(l.end-l.position)
		if abs(skew) > backlogSkew && float64(abs(skew)) > backlogRecords*spacing {
			l.clock.skew, l.clock.checked = skew, now
		}
	}
	return true
}

func (l *lane) firstStamp() int64 { return median(stamps(slices.All(l.waiting()))) }

// stamps returns the timestamps of the first few messages.
func stamps(records iter.Seq2[int, Record]) (times []int64) {
	for _, r := range records {
		if r.Kind == Message {
			if times = append(times, r.Time); len(times) == lookahead {
				break
			}
		}
	}
	return times
}

// median sorts values, and returns the middle one, or the later of two.
func median(values []int64) int64 {
	slices.Sort(values)
	return values[len(values)/2]
}

func abs(x int64) int64 { return max(x, -x) }
