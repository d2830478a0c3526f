package service

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/model"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

const (
	// Reading pauses while more than maxQueued bytes of dead letters wait.
	maxQueued = 8 << 20
	// A letter that its topic refuses as too large keeps this much of its key and value.
	truncateTo = 32 << 10
)

// deadLetters is one shard's queue of rejected events. Its methods do nothing on nil.
type deadLetters struct {
	writer  *kafka.Writer
	allowed func() error
	input   string
	monitor *monitor.Server

	mu    sync.Mutex
	queue []kafka.Message
	bytes int
}

func (s *service) newDeadLetters(shard int) *deadLetters {
	if s.DeadLetter == "" {
		return nil
	}
	return &deadLetters{
		writer:  s.deadLetterTopic().NewWriter(s.deadLetterBlueprint(), func(partitions int) int { return shard % partitions }),
		allowed: s.holding(shard), input: s.Input, monitor: s.Monitor,
	}
}

// close drops the connections. A later flush makes new ones.
func (d *deadLetters) close() {
	if d != nil {
		d.writer.Close()
	}
}

func (d *deadLetters) add(r *streamkafka.Record, why *model.Rejection, more ...kafka.Header) {
	if d == nil {
		return
	}
	letter := kafka.Message{Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Headers: []kafka.Header{
		{Key: "reason", Value: []byte(why.Reason)},
		{Key: "message", Value: []byte(why.Message)},
		{Key: "topic", Value: []byte(d.input)},
		{Key: "partition", Value: strconv.AppendInt(nil, int64(r.Partition), 10)},
		{Key: "offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
	}}
	letter.Headers = append(letter.Headers, more...)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.queue, d.bytes = append(d.queue, letter), d.bytes+letter.Size()
}

func (d *deadLetters) waiting() (letters []kafka.Message, size int) {
	if d == nil {
		return nil, 0
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.queue, d.bytes
}

func (d *deadLetters) awaitRoom(ctx context.Context) error {
	for {
		if _, size := d.waiting(); size <= maxQueued {
			return nil
		}
		if err := backoff.Sleep(ctx, 5*time.Millisecond); err != nil {
			return err
		}
	}
}

// flush writes the letters added so far. Only one goroutine may call it.
func (d *deadLetters) flush(ctx context.Context) error {
	letters, _ := d.waiting()
	for len(letters) > 0 {
		n, size := kafka.FirstBatch(letters)
		if err := d.write(ctx, letters[:n]); err != nil {
			return err
		}
		letters = letters[n:]
		d.mu.Lock()
		clear(d.queue[:n])
		d.queue, d.bytes = d.queue[n:], d.bytes-size
		d.mu.Unlock()
		d.monitor.Update(func(m *monitor.Stats) { m.DeadLetters += int64(n) })
	}
	return nil
}

// write sends one batch, in halves or cut short if the topic's limit demands it.
func (d *deadLetters) write(ctx context.Context, letters []kafka.Message) error {
	err := d.writer.Write(ctx, d.allowed, letters...)
	if !errors.Is(err, kafka.ErrTooLarge) {
		return err
	}
	if half := len(letters) / 2; half > 0 {
		if err := d.write(ctx, letters[:half]); err != nil {
			return err
		}
		return d.write(ctx, letters[half:])
	}
	cut := letters[0]
	cut.Headers = append(slices.Clone(cut.Headers), truncatedFrom(len(cut.Value)))
	cut.Key, cut.Value = cut.Key[:min(len(cut.Key), truncateTo)], cut.Value[:min(len(cut.Value), truncateTo)]
	return d.writer.Write(ctx, d.allowed, cut)
}

func truncatedFrom(size int) kafka.Header {
	return kafka.Header{Key: "truncated_from", Value: []byte(strconv.Itoa(size))}
}
