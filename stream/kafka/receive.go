package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

// receive moves what kgo has fetched into the lanes. If it has nothing, it waits for at most wait.
func (r *Reader) receive(ctx context.Context, wait time.Duration) error {
	var waiting context.Context // nil makes kgo return at once
	if wait > 0 {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(ctx, wait)
		defer cancel()
	}
	// kgo sends the next fetch once it is rid of the last, so that is taken whole.
	// But a batch that is too large for its lane is taken in parts, until the lane is paused.
	c, size, room, few := r.consumer, r.sizes.typical(), r.lanes[0].budget/2, math.MaxInt
	if size.largest > size.onWire(room) {
		few = max(room/size.weight/2, lookahead)
	}
	for left := int64(math.MaxInt64); left > 0; waiting = nil {
		fetches := c.PollRecords(waiting, few)
		// Fetches that arrive meanwhile are left for when they are needed.
		left = min(left-int64(few), c.BufferedFetchRecords())
		// kgo goes on after some errors, so those come before any record of the same poll.
		for _, failure := range fetches.Errors() {
			if err := r.handle(ctx, failure); err != nil {
				return err
			}
		}
		now, filled := time.Now(), false
		for _, fetch := range fetches {
			for _, topic := range fetch.Topics {
				for i := range topic.Partitions {
					if p := &topic.Partitions[i]; len(p.Records) > 0 {
						l := r.lane(p.Partition)
						if err := r.accept(l, p, now); err != nil {
							return err
						}
						filled = filled || l.brimful() || l.next >= l.limit
					}
				}
			}
		}
		if filled {
			c.steer(r.layout, r.lanes, now)
		}
	}
	return ctx.Err()
}

// A record's bytes keep its whole fetch in memory, and a slow partition can hold
// on to two. So with more than fewLanes they are copied.
const fewLanes = 4

// accept queues one partition's records.
func (r *Reader) accept(l *lane, p *kgo.FetchPartition, now time.Time) error {
	// kgo moves a first offset into the log's range without a word.
	if start := min(p.LogStartOffset, p.Records[0].Offset); start > l.next {
		if err := r.lose(l, start); err != nil {
			return err
		}
	}
	var memory []byte
	if len(r.lanes) > fewLanes {
		size := 0
		for _, record := range p.Records {
			size += len(record.Key) + len(record.Value)
		}
		memory = make([]byte, 0, size)
	}
	keep := func(b []byte) []byte {
		if b == nil || memory == nil {
			return b
		}
		memory = append(memory, b...)
		return memory[len(memory)-len(b) : len(memory) : len(memory)]
	}
	for _, record := range p.Records {
		if record.Offset >= l.next && record.LeaderEpoch >= 0 && record.LeaderEpoch < l.fetched {
			return &TruncatedError{r.topic.Name, l.partition, l.next - 1, l.next} // epochs never fall within one log
		}
		queued := Record{Offset: record.Offset, Time: record.Timestamp.UnixMilli(), Partition: l.partition, Epoch: record.LeaderEpoch}
		switch {
		case record.Attrs.IsControl():
			queued.Kind, queued.Time = Absent, l.lastStamp() // its own is by the broker's clock
		case record.Value == nil:
			queued.Kind, queued.Key = Tombstone, keep(record.Key)
		default:
			queued.Key, queued.Value = keep(record.Key), keep(record.Value)
		}
		l.push(&queued)
		record.Recycle()
	}
	l.settle()
	l.learn(max(p.LastStableOffset, l.next), now)
	l.supply.fed, l.supply.wanting = now, time.Time{}
	r.clocks.observe(l, len(p.Records), now)
	return nil
}

// handle deals with an error from kgo. It returns one if reading cannot go on.
func (r *Reader) handle(ctx context.Context, failure kgo.FetchError) error {
	err := failure.Err
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return nil // the poll's own wait
	}
	if loss, ok := errors.AsType[*kgo.ErrDataLoss](err); ok {
		if l := r.lane(loss.Partition); loss.ResetTo < l.next {
			return &TruncatedError{r.topic.Name, l.partition, loss.ResetTo, l.next}
		}
		return nil // only aborted records were lost
	}
	if large, ok := errors.AsType[*kgo.ErrDecompressTooLarge](err); ok {
		return fmt.Errorf("topic %s partition %d offset %d: a record batch inflates to over %d MiB; delete the records below offset %d, and restart with %s",
			r.topic.Name, large.Partition, large.Offset, maxInflated>>20, large.NextOffset, r.client.Phrase("AllowGap", "--allow-gap"))
	}
	if failure.Topic == "" || failure.Partition < 0 {
		return r.trouble.note(err)
	}
	l := r.lane(failure.Partition)
	switch {
	case errors.Is(err, kerr.OffsetOutOfRange):
		unknown, verdict := r.verify(ctx, []*lane{l})
		if unknown != nil {
			return r.trouble.note(unknown)
		}
		r.consumer.seek(l)
		return verdict
	case !errors.As(err, new(*kerr.Error)):
		// kgo steps over a batch of a format that it does not know.
		r.consumer.seek(l)
		time.Sleep(tendEvery)
	}
	return r.trouble.note(fmt.Errorf("partition %d offset %d: %w", l.partition, l.next, err))
}
