package service

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

const (
	// batches of about batchValues numbers go round between the decoder and the estimator.
	batches, batchValues = 4, 32 << 10
	maxBatchRecords      = 1024
	maxLinger            = 500 * time.Millisecond
)

// batch is some records, and what each was decoded to.
type batch struct {
	records []kafka.Record
	events  []model.Event
	faults  []error
}

func newBatch(m *model.Model) *batch {
	n := min(max(batchValues/(len(m.NewEvent().Values)+1), 1), maxBatchRecords)
	b := &batch{records: make([]kafka.Record, 0, n), events: make([]model.Event, n), faults: make([]error, n)}
	for i := range b.events {
		b.events[i] = m.NewEvent()
	}
	return b
}

// feed passes the shard's records to its estimator. It returns nil at the end of --exit-at-end.
func (sh *shard) feed(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	free, decoded := make(chan *batch, batches), make(chan *batch, batches)
	for range batches {
		free <- newBatch(sh.Model)
	}
	var readErr error
	go func() {
		defer close(decoded)
		readErr = sh.decode(ctx, free, decoded)
	}()
	for b := range decoded {
		if err := sh.apply(ctx, b); err != nil {
			return err
		}
		clear(b.records) // or they would hold on to their fetches
		free <- b
		if err := sh.letters.awaitRoom(ctx); err != nil {
			return err
		}
	}
	if errors.Is(readErr, io.EOF) {
		return nil
	}
	return readErr
}

func (sh *shard) decode(ctx context.Context, free <-chan *batch, decoded chan<- *batch) error {
	reader, err := sh.client.NewReader(ctx, kafka.ReaderConfig{
		Topic: sh.input, Shard: sh.number, Shards: sh.Shards, From: sh.identity.Offsets, Until: sh.ends,
		Linger: min(sh.PublishEvery/2, maxLinger), AllowGap: sh.AllowGap,
	})
	if err != nil {
		return err
	}
	defer reader.Close()
	decoder := stream.NewDecoder(sh.Model)
	for {
		var b *batch
		select {
		case b = <-free:
		case <-ctx.Done():
			return ctx.Err()
		}
		if b.records, err = reader.Read(b.records[:0]); err != nil && len(b.records) == 0 {
			return err
		}
		for i := range b.records {
			if value := b.records[i].Value; value != nil {
				b.faults[i] = decoder.Decode(value, &b.events[i])
			}
		}
		if decoded <- b; err != nil {
			return err
		}
	}
}

// apply counts a batch, and steps aside whenever a snapshot is wanted.
func (sh *shard) apply(ctx context.Context, b *batch) error {
	var read, tombstones int64
	for i := 0; i < len(b.records); {
		if err := sh.feeding.take(ctx); err != nil {
			return err
		}
		if ctx.Err() != nil { // the last checkpoint may already be written
			sh.feeding.release()
			return ctx.Err()
		}
		sh.fedFrom.Store(time.Now().UnixMilli())
		for yield := false; i < len(b.records) && !yield; i++ {
			r := &b.records[i]
			if r.Value != nil {
				sh.count(r, &b.events[i], b.faults[i])
				read++
			} else if !r.Filler {
				tombstones++
			}
			sh.advance(r.Partition, r.Offset+1)
			yield = sh.wanted.Load() > 0
		}
		sh.fedFrom.Store(0)
		sh.announce()
		sh.feeding.release()
	}
	sh.rejects.saw(read)
	sh.Monitor.Update(func(m *monitor.Stats) { m.Read, m.Tombstones = m.Read+read+tombstones, m.Tombstones+tombstones })
	return nil
}

func (sh *shard) count(r *kafka.Record, e *model.Event, fault error) {
	decoded := fault == nil
	if decoded {
		if fault = sh.est.Add(e); fault == nil {
			sh.accepted(r)
			return
		}
	}
	why, ok := errors.AsType[*model.Rejection](fault)
	if !ok {
		why = &model.Rejection{Reason: model.Malformed, Message: fault.Error()}
	}
	if !decoded {
		sh.est.Reject(why.Reason)
	}
	sh.rejects.add(r, why)
	sh.letters.add(r, why)
}
