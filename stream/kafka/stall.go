package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

// kgo says nothing of a partition that yields no records, whether compaction
// has left none, a quota withholds them, or its fetches fail. So a lane that
// stays in want is looked into with a request of its own.
const (
	// peekAfter is the wait before the first look. Later ones are as far apart as the wait so far, up to peekEvery.
	peekAfter, peekEvery = 300 * time.Millisecond, 5 * time.Second
	// If the records can be had and kgo brings none for reopenAfter, it is
	// probably waiting on a frozen broker, and is replaced. The wait doubles each
	// time, in case the link is only slow.
	reopenAfter = 2 * time.Second
	// A quota that lets nothing at all through for starvedAfter is an outage.
	// Brokers reckon quotas over about 10 s.
	starvedAfter = time.Minute
)

// finding is what a look into a lane has shown.
type finding struct {
	lane *lane
	// The offsets from from to absent-1 are proved to hold no committed record.
	from, absent int64
	// known is the lane's end before the look, and end the broker's during it.
	known, end int64
	err        error
}

// trouble follows the errors of fetching. kgo does not say when one has passed, but repeats it while it lasts.
type trouble struct {
	outage *plumbing.Outage
	last   time.Time

	findings     chan finding
	peeking      bool
	reopened     int // times since a record came
	peeked, told time.Time
}

func (t *trouble) note(err error) error {
	t.last = time.Now()
	return t.outage.Note(err)
}

// investigate acts on a finished look, and starts the next that is due.
func (r *Reader) investigate(now time.Time) error {
	t := &r.trouble
	select {
	case f := <-t.findings:
		t.peeking = false
		if err := r.conclude(f, now); err != nil {
			return err
		}
	default:
	}
	var due *lane
	calm := true
	for _, l := range r.lanes {
		s := &l.supply
		if s.fed.After(t.last) && s.fed.After(s.peeked) && !s.peeked.IsZero() {
			s.peeked, t.reopened = time.Time{}, 0
		}
		if s.wanting.IsZero() || now.Sub(s.wanting) < peekAfter {
			continue
		}
		calm = false
		if pause := min(s.peeked.Sub(s.wanting), peekEvery); !l.silent && now.Sub(s.peeked) > pause && (due == nil || s.peeked.Before(due.supply.peeked)) {
			due = l
		}
	}
	if calm && now.Sub(t.last) > time.Second {
		t.outage.End()
	}
	if r.client.ThrottledSince(now) && now.Sub(t.told) > time.Minute {
		t.told = now
		r.client.Log.Info("a quota is slowing this client down; if the lag grows, raise its consumer_byte_rate", "topic", r.topic.Name)
	}
	// Under a quota, a look takes from what kgo could fetch.
	spare := now.Sub(t.peeked) > peekEvery || !r.client.ThrottledSince(now.Add(-peekEvery))
	if due != nil && !t.peeking && spare {
		t.peeking, t.peeked, due.supply.peeked = true, now, now
		f, layout := finding{lane: due, from: due.next, known: due.end}, r.layout
		r.background.Go(func() { t.findings <- peek(r.lasting, r.topic, layout, f) })
	}
	return nil
}

// peek finds out whether a partition has a committed record from f.from on.
func peek(ctx context.Context, topic plumbing.Topic, layout *plumbing.Layout, f finding) finding {
	partition := f.lane.partition
	answer, err := topic.TryPeek(ctx, layout, partition, f.from)
	if f.err = err; err != nil {
		return f
	}
	f.end = answer.LastStableOffset
	if len(answer.RecordBatches) > 0 {
		// Batches that compaction has emptied, and aborted ones, still say where they end.
		options := kgo.ProcessFetchPartitionOpts{Offset: f.from, IsolationLevel: kgo.ReadCommitted(), KeepControlRecords: true}
		found, next := kgo.ProcessFetchPartition(options, answer, headersOnly{}, nil)
		if found.Err == nil && len(found.Records) == 0 {
			f.absent = next
		}
		return f
	}
	end := min(f.known, f.end)
	if end <= f.from {
		return f
	}
	// In older releases compaction can leave no batch at all (KAFKA-17076). But remote storage
	// that is slow to answer looks the same, so two more witnesses are needed: the
	// topic's policy, and that the last offset, which is the nearest at hand, is empty too.
	policy, err := topic.TryPolicy(ctx)
	switch {
	case plumbing.Denied(err):
		f.err = fmt.Errorf("partition %d gives no records below its end, and only a user with DescribeConfigs on the topic can tell whether compaction is the cause", partition)
	case err != nil:
		f.err = err
	case !policy.Compact:
		f.err = fmt.Errorf("partition %d gives no records from offset %d, though it ends at %d and is not compacted", partition, f.from, end)
	default:
		if answer, f.err = topic.TryPeek(ctx, layout, partition, end-1); f.err == nil && len(answer.RecordBatches) == 0 {
			f.absent = end
		}
	}
	return f
}

// headersOnly inflates small batches only. A large one surely has records, and the consumer has the limit for it.
type headersOnly struct{}

func (headersOnly) Decompress(src []byte, codec kgo.CompressionCodecType) ([]byte, error) {
	const largestEmpty = 64 // above any codec's frame around no bytes
	switch {
	case len(src) == 0:
		return nil, nil
	case len(src) > largestEmpty:
		return nil, errors.New("not empty")
	}
	return kgo.DefaultDecompressor().Decompress(src, codec)
}

func (r *Reader) conclude(f finding, now time.Time) error {
	l, t := f.lane, &r.trouble
	if l.next != f.from || l.supply.wanting.IsZero() {
		return nil // kgo has brought something meanwhile
	}
	waited := now.Sub(l.supply.wanting)
	switch {
	case f.absent > l.next:
		l.learn(f.absent, now)
		l.skipTo(f.absent, Absent)
		l.supply.peeked = time.Time{} // look on at once
	case errors.Is(f.err, plumbing.ErrThrottled) || f.err == nil && r.client.ThrottledSince(l.supply.wanting):
		if waited > starvedAfter && now.Sub(r.lastFed()) > starvedAfter {
			return t.note(fmt.Errorf("partition %d: %w", l.partition, plumbing.ErrThrottled))
		}
	case f.err != nil:
		return t.note(f.err)
	case f.end < f.known:
		// A new leader may take a moment to learn its end, or the log has lost records that were not yet read.
		if l.limit < math.MaxInt64 {
			return t.note(fmt.Errorf("partition %d now ends at offset %d, short of the %d that was to be read", l.partition, f.end, l.limit))
		}
		l.end = max(f.end, l.next)
	case waited > reopenAfter<<min(t.reopened, 4):
		if t.reopened++; t.reopened > 1 {
			if err := t.note(fmt.Errorf("partition %d has records from offset %d, but fetches bring none", l.partition, l.next)); err != nil {
				return err
			}
		}
		return r.reopen()
	}
	return nil
}

func (r *Reader) lastFed() (last time.Time) {
	for _, l := range r.lanes {
		if l.supply.fed.After(last) {
			last = l.supply.fed
		}
	}
	return last
}
