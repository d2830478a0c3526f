package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

const (
	// tendEvery is the pace of the work that does not follow the records.
	tendEvery = 50 * time.Millisecond
	// pollGap keeps a busy topic from being fetched a few records at a time.
	pollGap = 2 * time.Millisecond
	// forsakeAfter is how long the merge waits for a partition that cannot be
	// reached while others can. Kafka replaces a dead leader in about a third of that.
	forsakeAfter = 30 * time.Second
	defaultBatch = 1024
)

// Reader delivers the committed records of a topic, those of partitions that are
// added later too. It fetches on goroutines of its own, retries through outages,
// and must be closed. It is not safe for concurrent use.
type Reader struct {
	merger
	cfg    Config
	client *plumbing.Client
	topic  plumbing.Topic
	layout *plumbing.Layout

	consumer   *consumer
	sizes      batchSizes
	watermarks watermarks
	skews      map[int32]time.Duration // guarded by watermarks.mu
	trouble    trouble
	tended     time.Time
	outage     time.Time // when last no partition could be reached
	failure    error

	lasting    context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// NewReader checks that the topic still leads on from cfg.From, and starts to
// fetch. ctx bounds only this call. Its errors, and those of Read, include
// [*RecreatedError], [*LostError] and [*TruncatedError].
func NewReader(ctx context.Context, cfg Config) (*Reader, error) {
	if cfg.Shards = max(cfg.Shards, 1); cfg.Shard < 0 || cfg.Shard >= cfg.Shards {
		return nil, fmt.Errorf("there is no shard %d among %d; count them from 0", cfg.Shard, cfg.Shards)
	}
	client, err := plumbing.Connect(cfg.Cluster)
	if err != nil {
		return nil, err
	}
	r := &Reader{cfg: cfg, client: client, topic: client.Topic(cfg.Topic, "Read"), skews: map[int32]time.Duration{}}
	r.lasting, r.stop = context.WithCancel(context.Background())
	r.trouble = trouble{outage: client.NewOutage(r.topic.Task("reading")), findings: make(chan finding, 1)}
	r.merger = merger{linger: cfg.Linger, lookUp: r.lookUpTime}
	r.watermarks = watermarks{
		client: client, topic: r.topic, marks: map[int32]watermark{}, asking: map[int32]bool{},
		ours: func(p int32) bool { return int(p)%cfg.Shards == cfg.Shard },
	}
	if err := r.start(ctx); err != nil {
		r.Close()
		return nil, err
	}
	r.background.Go(func() { r.watermarks.run(r.lasting) })
	return r, nil
}

func (r *Reader) start(ctx context.Context) (err error) {
	if r.layout, err = describe(ctx, r.topic); err != nil {
		return err
	}
	if r.cfg.From.Offsets == nil {
		if r.cfg.From.Offsets, err = r.topic.Offsets(ctx, plumbing.Earliest); err != nil {
			return err
		}
	}
	var verdict error
	err = r.client.Retry(ctx, r.topic.Task("reading"), func() (unknown error) {
		if r.layout, unknown = r.topic.TryDescribe(ctx); unknown != nil {
			return unknown
		}
		if verdict = r.checkIdentity(); verdict != nil {
			return nil
		}
		r.lanes = nil
		unknown, verdict = r.verify(ctx, r.addLanes())
		return unknown
	})
	if err != nil || verdict != nil {
		return errors.Join(err, verdict)
	}
	r.watermarks.layout = r.layout
	// The backlog has lingered already.
	known := time.Now().Add(-r.linger)
	var long []int32
	for _, l := range r.lanes {
		if l.learn(r.watermarks.marks[l.partition].end, known); l.end-l.next >= backlogRecords {
			long = append(long, l.partition)
		}
	}
	if len(long) > 1 {
		r.clocks.newest = map[int32]int64{}
		for p, found := range r.topic.TryList(ctx, r.layout, everywhere(long, plumbing.Newest)) {
			if found.Err == nil && found.Offset >= 0 {
				r.clocks.newest[p] = found.Time
			}
		}
	}
	return r.reopen()
}

func (r *Reader) checkIdentity() error {
	if !r.layout.Is(r.cfg.From.TopicID) || r.cfg.Until != nil && !r.layout.Is(r.cfg.Until.TopicID) {
		return &RecreatedError{r.topic.Name}
	}
	if r.cfg.Shard >= r.layout.Partitions() {
		return fmt.Errorf("topic %s has %d partitions, so none is left for shard %d; use fewer shards", r.topic.Name, r.layout.Partitions(), r.cfg.Shard)
	}
	for p, offset := range r.cfg.From.Offsets {
		if p < 0 || offset < 0 {
			return fmt.Errorf("topic %s partition %d has no offset %d; start from a position that a reader gave", r.topic.Name, p, offset)
		}
		if int(p) >= r.layout.Partitions() && offset > 0 {
			return &TruncatedError{r.topic.Name, p, 0, offset}
		}
	}
	return nil
}

// addLanes returns new lanes for the partitions that have none.
func (r *Reader) addLanes() []*lane {
	old := len(r.lanes)
	for p := int32(r.cfg.Shard + old*r.cfg.Shards); int(p) < r.layout.Partitions(); p += int32(r.cfg.Shards) {
		epoch, known := r.cfg.From.Epochs[p]
		if !known {
			epoch = -1
		}
		l := newLane(p, r.cfg.From.Offsets[p], epoch)
		if r.cfg.Until != nil {
			l.limit = r.cfg.Until.Offsets[p]
		}
		r.lanes = append(r.lanes, l)
	}
	for _, l := range r.lanes {
		l.budget = min(max(queueBudget/len(r.lanes), minBudget), maxBudget)
	}
	return r.lanes[old:]
}

func (r *Reader) lane(partition int32) *lane { return r.lanes[int(partition)/r.cfg.Shards] }

// reopen gives the lanes a new kgo client.
func (r *Reader) reopen() (err error) {
	if r.consumer != nil {
		r.background.Go(r.consumer.Close)
		r.consumer = nil
	}
	c, err := newConsumer(r.client, r.topic.Name, r.layout, r.lanes, &r.sizes)
	if err == nil {
		r.consumer = c
	}
	return err
}

// Close ends the fetching.
func (r *Reader) Close() {
	if r.lasting.Err() != nil {
		return
	}
	r.stop()
	if r.consumer != nil {
		r.consumer.Close()
	}
	r.background.Wait()
	r.trouble.outage.Abandon()
	r.client.Close()
	r.failure = errors.New("the reader is closed")
}

// Read waits for records, and returns at least one, or else an error. It reuses
// the memory of buffer, which may be nil, and returns no more than that holds.
//
// At [Config.Until] the error is io.EOF. If it is ctx's, Read can be called again.
func (r *Reader) Read(ctx context.Context, buffer []Record) ([]Record, error) {
	if buffer = buffer[:0]; cap(buffer) == 0 {
		buffer = make([]Record, 0, defaultBatch)
	}
	for wait := time.Duration(0); r.failure == nil; wait = r.untilRipe() {
		if err := r.fill(ctx, wait); ctx.Err() != nil && (err == nil || errors.Is(err, ctx.Err())) {
			return buffer, ctx.Err()
		} else if r.failure = err; err != nil {
			break
		}
		now := time.Now()
		buffer = r.take(buffer, now)
		if r.consumer.steer(r.layout, r.lanes, now); len(buffer) > 0 {
			return buffer, nil
		}
		if r.cfg.Until != nil && !slices.ContainsFunc(r.lanes, func(l *lane) bool { return l.position < l.limit }) {
			r.publishSkews()
			return buffer, io.EOF
		}
	}
	return buffer, r.failure
}

// fill brings the lanes up to date, and waits for at most wait if there is nothing for them.
func (r *Reader) fill(ctx context.Context, wait time.Duration) error {
	behind := slices.ContainsFunc(r.lanes, (*lane).behind)
	if wait > pollGap && !behind {
		time.Sleep(pollGap)
		wait -= pollGap
	}
	// A backlog is left with kgo until some lane needs it, and then all have room.
	if wait > 0 || !behind || slices.ContainsFunc(r.lanes, func(l *lane) bool { return l.behind() && l.low() }) {
		if err := r.receive(ctx, wait); err != nil {
			return err
		}
	}
	now := time.Now()
	if now.Sub(r.tended) < tendEvery && len(r.trouble.findings) == 0 {
		return nil
	}
	r.tended = now
	if err := r.tend(now); err != nil {
		return err
	}
	return r.investigate(now)
}

func (r *Reader) untilRipe() time.Duration {
	wait := tendEvery
	if r.trouble.peeking {
		wait = pollGap
	}
	for _, l := range r.lanes {
		if len(l.lingering) > 0 {
			if due := time.Until(l.lingering[0].at.Add(r.linger)); due > -pollGap {
				wait = min(wait, due)
			}
		}
	}
	return max(wait, time.Microsecond)
}

// tend passes the watermarks' news on to the lanes.
func (r *Reader) tend(now time.Time) error {
	r.publishSkews()
	w := &r.watermarks
	w.mu.Lock()
	defer w.mu.Unlock()
	if old := r.layout; w.layout != old {
		if r.layout = w.layout; !slices.Equal(old.Leaders, r.layout.Leaders) {
			r.consumer.ForceMetadataRefresh()
		}
		added := r.addLanes()
		for _, l := range added {
			r.client.Log.Info("reading a new partition", "topic", r.topic.Name, "partition", l.partition)
		}
		r.consumer.add(r.layout, added)
	}
	for _, l := range r.lanes {
		m := w.marks[l.partition]
		if l.silent = now.Sub(m.heard) > silentAfter; !l.silent {
			l.learn(m.end, now)
		}
		if !l.silent && !l.behind() {
			l.clock.caughtUp = now
		}
	}
	// The wait for a silent partition runs only while another answers, or a
	// cluster that comes back one broker at a time would be merged in that order.
	if !slices.ContainsFunc(r.lanes, func(l *lane) bool { return !l.silent }) {
		r.outage = now
	}
	for _, l := range r.lanes {
		l.forsaken = min(now.Sub(w.marks[l.partition].heard), now.Sub(r.outage)) > forsakeAfter
	}
	return w.failure
}

func (r *Reader) publishSkews() {
	r.watermarks.mu.Lock()
	defer r.watermarks.mu.Unlock()
	for _, l := range r.lanes {
		r.skews[l.partition] = time.Duration(l.clock.skew) * time.Millisecond
	}
}

// lookUpTime is the merger's lookUp.
func (r *Reader) lookUpTime(lanes []*lane, t int64) map[int32]int64 {
	places, offsets := map[int32]plumbing.Place{}, map[int32]int64{}
	for _, l := range lanes {
		if l.silent {
			return nil
		}
		places[l.partition] = plumbing.Place(max(min(t, math.MaxInt64/2)+l.clock.skew+1, 0))
	}
	for p, found := range r.topic.TryList(r.lasting, r.layout, places) {
		switch {
		case found.Err != nil:
			r.failure = errors.Join(r.failure, r.trouble.note(found.Err))
			return nil
		case found.Offset < 0:
			offsets[p] = r.lane(p).end
		default:
			offsets[p] = found.Offset
		}
	}
	return offsets
}
