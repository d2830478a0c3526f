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
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

const (
	// batches of about batchValues numbers go round between the decoder and the estimator.
	batches, batchValues = 8, 32 << 10
	maxBatchRecords      = 1024
	maxLinger            = 500 * time.Millisecond
)

// batch is some records, and what each was decoded to.
type batch struct {
	records []streamkafka.Record
	events  []model.Event
	faults  []error
}

func newBatch(m *model.Model) *batch {
	n := min(max(batchValues/(len(m.NewEvent().Values)+1), 1), maxBatchRecords)
	b := &batch{records: make([]streamkafka.Record, 0, n), events: make([]model.Event, n), faults: make([]error, n)}
	for i := range b.events {
		b.events[i] = m.NewEvent()
	}
	return b
}

// feed passes the shard's records to its estimator. It returns nil at the end of --exit-at-end.
func (sh *shard) feed(ctx context.Context) error {
	reader, err := sh.openReader(ctx)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	free, decoded := make(chan *batch, batches), make(chan *batch, batches)
	for range batches {
		free <- newBatch(sh.Model)
	}
	var readErr error
	go func() {
		defer close(decoded)
		if readErr = sh.decode(ctx, reader, free, decoded); errors.Is(readErr, io.EOF) {
			sh.observe(sh.ends)
		}
		sh.setReader(nil)
		go reader.Close() // a broker that is gone must not hold up the last checkpoint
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
		if err := sh.awaitWindows(ctx); err != nil {
			return err
		}
	}
	if errors.Is(readErr, io.EOF) {
		return nil
	}
	return readErr
}

func (sh *shard) openReader(ctx context.Context) (*streamkafka.Reader, error) {
	cfg := streamkafka.Config{
		Cluster: sh.client.Shared(), Topic: sh.Input, Shard: sh.number, Shards: sh.Shards,
		From:   streamkafka.Position{TopicID: sh.layout.ID(), Offsets: sh.position(), Epochs: sh.identity.Epochs},
		Linger: min(sh.PublishEvery/2, maxLinger), AllowGap: sh.AllowGap,
	}
	if sh.ends != nil {
		cfg.Until = &streamkafka.Position{Offsets: sh.ends}
	}
	reader, err := streamkafka.NewReader(ctx, cfg)
	sh.setReader(reader)
	return reader, err
}

func (sh *shard) setReader(reader *streamkafka.Reader) {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.reader = reader
}

func (c *Config) newDecoder() *stream.Decoder {
	return stream.NewDecoder(c.Model, stream.WithRegistry(kafka.RegistryOf(c.Kafka)))
}

func (sh *shard) decode(ctx context.Context, reader *streamkafka.Reader, free <-chan *batch, decoded chan<- *batch) error {
	decoder := sh.newDecoder()
	for {
		var b *batch
		select {
		case b = <-free:
		case <-ctx.Done():
			return ctx.Err()
		}
		var err error
		if b.records, err = reader.Read(ctx, b.records); err != nil {
			return err
		}
		arrived := time.Now()
		for i := range b.records {
			r := &b.records[i]
			if r.Kind != streamkafka.Message {
				continue
			}
			fault := decoder.DecodeContext(ctx, r.Value, arrived, &b.events[i])
			if _, rejected := errors.AsType[*model.Rejection](fault); fault != nil && !rejected {
				return fault // the registry's, so none of the batch's offsets is passed
			}
			if b.faults[i] = fault; b.events[i].Time.IsZero() && r.Time > 0 {
				b.events[i].Time = time.UnixMilli(r.Time).UTC()
			}
		}
		decoded <- b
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
			switch r.Kind {
			case streamkafka.Message:
				sh.count(r, &b.events[i], b.faults[i])
				read++
			case streamkafka.Tombstone:
				tombstones++
			case streamkafka.Lost:
				sh.lose(r)
			}
			*sh.placeIn(r.Partition) = place{r.Offset + 1, r.Epoch}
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

// lose accounts for the offsets that --allow-gap steps over.
func (sh *shard) lose(r *streamkafka.Record) {
	first := max(sh.placeIn(r.Partition).next, 0)
	sh.log.Warn("skipping lost offsets", "topic", sh.Input, "partition", r.Partition, "first", first, "last", r.Offset)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.conditions.Set(eventsLost, r.Partition, sh.conditions[eventsLost][r.Partition]+r.Offset+1-first)
}

func (sh *shard) count(r *streamkafka.Record, e *model.Event, fault error) {
	decoded := fault == nil
	if decoded {
		if fault = sh.est.Add(e); fault == nil {
			if hasOrder(sh.est.Model()) {
				sh.order.add(r.Partition, e)
			}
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
	if why.Reason != model.Skipped {
		sh.rejects.add(r, why)
		sh.letters.add(r, why)
	}
}
