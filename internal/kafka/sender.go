package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	// sendEvery is the longest that a message waits for others to fill its batch.
	sendEvery = 20 * time.Millisecond
	// sendBytes may be unacknowledged, over all partitions, before Send waits.
	sendBytes = 4 << 20
	// sendGrace is the time for what is held when the context ends.
	sendGrace = 4 * time.Second
)

// Sender writes events to a topic's partitions in turn, each stamped with the
// time it was given. It uses kgo, whose batches are numbered so that a retry
// never writes one twice. It is not safe for concurrent use.
type Sender struct {
	topic            Topic
	kgo              *kgo.Client
	ctx              context.Context
	fail             context.CancelCauseFunc
	partitions, turn int32
	given, sent      atomic.Int64
}

// NewSender creates the topic if need be. The sender must be closed.
func (t Topic) NewSender(ctx context.Context, b Blueprint) (*Sender, error) {
	l, err := t.Ensure(ctx, b)
	if err != nil {
		return nil, err
	}
	s := &Sender{topic: t, partitions: int32(l.Partitions())}
	s.kgo, err = t.client.Open(
		kgo.DefaultProduceTopic(t.Name), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.ProducerLinger(sendEvery), kgo.MaxBufferedBytes(sendBytes),
		kgo.StopProducerOnDataLossDetected(), kgo.UnknownTopicRetries(10),
	)
	if err != nil {
		return nil, err
	}
	lasting, cancel := Outlast(ctx, sendGrace)
	s.ctx, s.fail = context.WithCancelCause(lasting)
	go func() {
		defer cancel()
		s.watch()
	}()
	return s, nil
}

// watch reports an outage while messages wait and none is acknowledged, which kgo would bear in silence.
func (s *Sender) watch() {
	o := s.topic.client.NewOutage(s.topic.Task("writing to"))
	defer o.Abandon()
	for waiting := int64(-1); backoff.Sleep(s.ctx, answerTimeout) == nil; {
		sent := s.sent.Load()
		if sent != waiting || s.topic.client.ThrottledSince(time.Now().Add(-answerTimeout)) {
			o.End()
		} else if err := o.Note(errors.New("the brokers acknowledge nothing")); err != nil {
			s.fail(err)
		}
		if waiting = -1; s.given.Load() > sent {
			waiting = sent
		}
	}
}

// Send queues a copy of a message. It returns the error of an earlier write, if any.
func (s *Sender) Send(value []byte) error {
	if s.ctx.Err() == nil {
		s.given.Add(1)
		s.kgo.Produce(s.ctx, &kgo.Record{Value: append([]byte{}, value...), Partition: s.turn}, s.acknowledge)
		s.turn = (s.turn + 1) % s.partitions
	}
	return context.Cause(s.ctx)
}

func (s *Sender) acknowledge(_ *kgo.Record, err error) {
	if err == nil {
		s.sent.Add(1)
		return
	}
	task := s.topic.Task("writing to")
	remedy, _ := s.topic.client.diagnose(task, err)
	s.fail(fmt.Errorf("%s: %w; %s", task.What, err, remedy))
}

// Close waits until all is written, and returns the number of messages that the brokers have acknowledged.
func (s *Sender) Close() (sent int64, err error) {
	_ = s.kgo.Flush(s.ctx) // it fails only when the context ends
	err = context.Cause(s.ctx)
	s.fail(nil)
	s.kgo.Close()
	sent = s.sent.Load()
	if unknown := s.given.Load() - sent; unknown > 0 {
		return sent, fmt.Errorf("%w; another %d messages may or may not have arrived", err, unknown)
	}
	return sent, nil
}
