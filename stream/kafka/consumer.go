package kafka

import (
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

// The merge needs every partition's next records at once, and kgo knows nothing
// of which those are. So the reader steers it by pausing partitions, within two
// limits on memory, neither of which grows with the partitions or their batches.
const (
	// queueBudget is shared by the lanes, each having from minBudget to maxBudget.
	queueBudget          = 26 << 20
	minBudget, maxBudget = 16 << 10, 2 << 20
	// fetchBudget is what the fetches under way may inflate to, over all brokers.
	fetchBudget = 11 << 20
	// maxInflated bounds one batch, which cannot be fetched in parts.
	maxInflated = 256 << 20

	// pollWait is how long a broker holds a fetch that finds nothing.
	pollWait = 100 * time.Millisecond
	// fetchTimeout allows fetchBudget to come at 600 KB/s.
	fetchTimeout = 20 * time.Second
	// A lane without a record for idleAfter is not fetched while that could keep a busy one waiting.
	idleAfter = time.Second
)

// supply is a lane's standing with kgo.
type supply struct {
	paused bool
	// fed is when it last got a record, and wanting since when it has been asking in vain for some that are known to exist.
	fed, wanting time.Time
	// peeked is when it was last looked into.
	peeked time.Time
}

// consumer is a kgo client that fetches the lanes.
type consumer struct {
	*kgo.Client
	topic string
	sizes *batchSizes

	turn          int // the lane that is first in line for room
	leaders       map[int32]leaderRoom
	pause, resume []int32
}

// leaderRoom accounts for the next fetch from one broker.
type leaderRoom struct {
	bytes   int
	waiting bool // a lane with more to read is paused
}

func newConsumer(client *plumbing.Client, topic string, layout *plumbing.Layout, lanes []*lane, sizes *batchSizes) (*consumer, error) {
	c := &consumer{topic: topic, sizes: sizes, leaders: map[int32]leaderRoom{}}
	var err error
	c.Client, err = client.Open(
		// kgo starts from a seed at random, and would wait all of fetchTimeout on a frozen one.
		// If these all move, the reader sees that it is behind, and opens another consumer.
		kgo.SeedBrokers(client.Live()...),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.ConsumeResetOffset(kgo.NoResetOffset()),
		// A transaction's marker shows that the offsets up to it have been passed.
		kgo.KeepControlRecords(),
		// A session would keep a partition's first limit for as long as that is too small to move it.
		kgo.DisableFetchSessions(),
		kgo.FetchMaxWait(pollWait), kgo.RequestTimeoutOverhead(fetchTimeout), kgo.FetchMaxPartitionBytes(minBudget),
		kgo.MaxDecompressBatchBytes(maxInflated), kgo.BrokerMaxReadBytes(maxInflated), kgo.WithHooks(sizes), kgo.WithPools(&recordPool{}),
	)
	if err == nil {
		c.add(layout, lanes)
	}
	return c, err
}

// add starts to fetch some lanes. With an epoch, kgo first checks that the log still has the record before.
func (c *consumer) add(layout *plumbing.Layout, lanes []*lane) {
	offsets := map[int32]kgo.Offset{}
	for _, l := range lanes {
		l.supply = supply{}
		if offsets[l.partition] = kgo.NoResetOffset().At(l.next); layout.Leaders[l.partition].Epoch >= 0 {
			offsets[l.partition] = offsets[l.partition].WithEpoch(l.fetched)
		}
	}
	c.AddConsumePartitions(map[string]map[int32]kgo.Offset{c.topic: offsets})
}

// seek moves kgo to where a lane has got to without it.
func (c *consumer) seek(l *lane) {
	c.SetOffsets(map[string]map[int32]kgo.EpochOffset{c.topic: {l.partition: {Epoch: l.fetched, Offset: l.next}}})
}

// steer pauses the lanes that are full or have no room in the next fetch, and
// resumes those that have room. kgo drops what it has fetched for a paused one.
func (c *consumer) steer(layout *plumbing.Layout, lanes []*lane, now time.Time) {
	size := c.sizes.typical().forLanesOf(lanes[0].budget)
	clear(c.leaders)
	hungry := 0
	for _, l := range lanes {
		if c.leaders[layout.Leaders[l.partition].Node] = (leaderRoom{}); l.behind() && (l.hasRoom() || !l.supply.paused) {
			hungry++
		}
	}
	// If the batches allow, one fetch has a share for every lane, and even lanes need never be paused.
	room := size.onWire(size.allowed / len(c.leaders))
	// A share is whole batches, since the part of one that a broker adds to fill it is of no use.
	share := max(size.onWire(min(lanes[0].budget*2/5, size.allowed/max(hungry, 1)))/size.largest, 1) * size.largest
	// The overall limit only catches a flood on partitions that were thought idle.
	c.UpdateFetchMaxBytes(int32(2*(room+share)), int32(share))

	c.pause, c.resume = c.pause[:0], c.resume[:0]
	c.turn++
	// Lanes that are being fetched keep their places, and then the others queue in turn.
	for _, paused := range [...]bool{false, true} {
		for i := range lanes {
			l := lanes[(i+c.turn)%len(lanes)]
			if l.supply.paused != paused || !l.behind() {
				continue
			}
			node := layout.Leaders[l.partition].Node
			leader := c.leaders[node]
			bytes := min(share, int(min(l.end-l.next, int64(share)))*size.record)
			wanted := (l.hasRoom() || !paused && !l.full()) && (leader.bytes == 0 || leader.bytes < room)
			if wanted {
				leader.bytes += bytes
			}
			leader.waiting = leader.waiting || !wanted
			c.leaders[node] = leader
			c.set(l, wanted, now)
		}
	}
	for _, l := range lanes {
		if !l.behind() {
			inTheWay := now.Sub(l.supply.fed) > idleAfter && c.leaders[layout.Leaders[l.partition].Node].waiting
			c.set(l, l.next < l.limit && !l.full() && !inTheWay, now)
		}
	}
	if len(c.pause) > 0 {
		c.PauseFetchPartitions(map[string][]int32{c.topic: c.pause})
	}
	if len(c.resume) > 0 {
		c.ResumeFetchPartitions(map[string][]int32{c.topic: c.resume})
	}
}

func (c *consumer) set(l *lane, wanted bool, now time.Time) {
	s := &l.supply
	if !wanted || !l.behind() {
		s.wanting = time.Time{}
	} else if s.wanting.IsZero() {
		s.wanting = now
	}
	switch {
	case wanted && s.paused:
		c.resume = append(c.resume, l.partition)
	case !wanted && !s.paused:
		c.pause = append(c.pause, l.partition)
	}
	s.paused = !wanted
}

// recordPool reuses kgo's records, which would otherwise be the collector's largest work.
type recordPool struct{ sync.Pool }

func (p *recordPool) GetRecords(n int) []kgo.Record {
	// kgo clears a slice to its capacity, so one that is far too large is no saving.
	if spare, _ := p.Get().(*[]kgo.Record); spare != nil && n <= cap(*spare) && cap(*spare) <= 4*n {
		return *spare
	}
	return make([]kgo.Record, n, n+n/8)
}

func (p *recordPool) PutRecords(records []kgo.Record) { p.Put(&records) }
