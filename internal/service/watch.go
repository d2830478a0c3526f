package service

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// Watcher follows the reports on an output topic. It must be closed.
type Watcher struct{ follower }

// NewWatcher returns a watcher that starts at the topic's oldest record, once it exists.
func NewWatcher(client *kafka.Client, name string) *Watcher {
	topic := client.Topic(name, "Read")
	return &Watcher{follower{client: client, topic: topic, find: topic.Await}}
}

// Close drops the watcher's connections.
func (w *Watcher) Close() { w.close() }

// Poll returns the newest report of each model that has published since the
// last call, in order of name. If none has, it waits for a moment.
func (w *Watcher) Poll(ctx context.Context) ([]*recursion.Report, error) {
	ends, err := w.ends(ctx)
	if err != nil {
		return nil, err
	}
	newest := map[string]streamkafka.Record{}
	err = w.catchUp(ctx, ends, 200*time.Millisecond, func(r *streamkafka.Record) {
		if old, ok := newest[string(r.Key)]; !ok || old.Partition == r.Partition || r.Time >= old.Time {
			newest[string(r.Key)] = *r
		}
	})
	if err != nil {
		return nil, err
	}
	var reports []*recursion.Report
	warned := false
	for _, name := range slices.Sorted(maps.Keys(newest)) {
		r := newest[name]
		if r.Value == nil {
			continue
		}
		report, err := sink.Decode(r.Value)
		if err == nil {
			reports = append(reports, report)
		} else if !warned {
			warned = true
			w.client.Log.Warn("skipped a message that is no report; is this the --output of run?", "topic", w.topic.Name, "partition", r.Partition, "offset", r.Offset, "error", err)
		}
	}
	return reports, nil
}
