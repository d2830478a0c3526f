package service

import (
	"context"
	"errors"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// follower keeps up with a compacted topic, of which only the newest records
// matter. It starts again if the topic is recreated or truncated.
type follower struct {
	client *kafka.Client
	topic  kafka.Topic
	// find returns the topic's layout, once it exists.
	find func(context.Context) (*kafka.Layout, error)
	// firstOnly leaves out every partition but 0.
	firstOnly bool

	at      streamkafka.Position
	reader  *streamkafka.Reader
	records []streamkafka.Record
}

// ends returns the topic's ends, and forgets a position that no longer applies.
func (f *follower) ends(ctx context.Context) (map[int32]int64, error) {
	layout, err := f.find(ctx)
	if err != nil {
		return nil, err
	}
	ends, err := f.topic.Offsets(ctx, kafka.Latest)
	if f.firstOnly && err == nil {
		ends = map[int32]int64{0: ends[0]}
	}
	valid := layout.Is(f.at.TopicID)
	for p, end := range ends {
		valid = valid && end >= f.at.Offsets[p]
	}
	if !valid {
		f.seek(nil)
	}
	return ends, err
}

// seek sets where the next catchUp begins. nil is the oldest records.
func (f *follower) seek(offsets map[int32]int64) {
	f.close()
	f.at = streamkafka.Position{Offsets: offsets}
}

// close drops the connections until the next catchUp.
func (f *follower) close() {
	if f.reader != nil {
		f.reader.Close()
		f.reader = nil
	}
}

// catchUp visits the messages and tombstones up to ends, or beyond. If there are none, it waits for at most wait.
func (f *follower) catchUp(ctx context.Context, ends map[int32]int64, wait time.Duration, visit func(*streamkafka.Record)) error {
	if f.reached(ends) && wait > 0 {
		waiting, cancel := context.WithTimeout(ctx, wait)
		defer cancel()
		if err := f.read(ctx, waiting, visit); waiting.Err() == nil {
			return err
		}
		return ctx.Err()
	}
	for asked := time.Now(); !f.reached(ends); {
		err := f.read(ctx, ctx, visit)
		// In a long read, compaction may have dropped a record in favour of one beyond ends.
		if err == nil && (f.reader == nil || f.reached(ends) && time.Since(asked) > time.Second) {
			asked = time.Now()
			ends, err = f.ends(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *follower) reached(ends map[int32]int64) bool {
	for p, end := range ends {
		if f.at.Offsets[p] < end {
			return false
		}
	}
	return true
}

// read visits the next few records. It leaves no reader if it must start again.
func (f *follower) read(ctx, waiting context.Context, visit func(*streamkafka.Record)) (err error) {
	if f.reader == nil {
		cfg := streamkafka.Config{Cluster: f.client.Shared(), Topic: f.topic.Name, From: f.at, AllowGap: true}
		if f.firstOnly {
			cfg.Shards = 1 << 30
		}
		if f.reader, err = streamkafka.NewReader(ctx, cfg); err == nil {
			f.at = f.reader.Position()
			return nil
		}
	} else if f.records, err = f.reader.Read(waiting, f.records); err == nil {
		for i := range f.records {
			if r := &f.records[i]; r.Kind == streamkafka.Message || r.Kind == streamkafka.Tombstone {
				visit(r)
			}
		}
		clear(f.records)
		f.at = f.reader.Position()
	}
	if errors.As(err, new(*streamkafka.RecreatedError)) || errors.As(err, new(*streamkafka.TruncatedError)) {
		f.client.Log.Warn("reading the topic again from its start", "cause", err)
		f.seek(nil)
		return nil
	}
	return err
}
