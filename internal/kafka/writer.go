package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
)

// kafka-go lets the leader wait half of writeTimeout for its followers. Each
// time that runs out, the retry writes the batch again.
const writeTimeout = 15 * time.Second

// Writer writes to one partition of a topic with kafka-go, and waits for every
// replica in sync. A retry may write a batch twice. If the topic is deleted, it
// creates it again. It is safe for concurrent use, and must be closed.
type Writer struct {
	topic     Topic
	blueprint Blueprint
	partition func(partitions int) int
	transport *kafkago.Transport

	mu    sync.Mutex
	route *route // nil after a failure
}

// route is where a writer's batches go. It is looked up with kgo, since
// kafka-go asks only the addresses that it was given.
type route struct {
	partition int
	leader    string
	// rested is the end of the pause that a quota asked for, in which the broker would not listen (KIP-219).
	rested time.Time
}

// NewWriter returns a writer for the partition that the function chooses, given their number.
func (t Topic) NewWriter(b Blueprint, partition func(partitions int) int) *Writer {
	w := &Writer{topic: t, blueprint: b, partition: partition}
	w.transport = &kafkago.Transport{
		ClientID: clientID, TLS: t.client.cluster.TLS, DialTimeout: dialTimeout, MetadataTopics: []string{t.Name},
		MetadataTTL: writeTimeout, // kafka-go's timeout for metadata too
	}
	if mechanism := t.client.cluster.SASL; mechanism != nil {
		// kafka-go never logs in again (KIP-368), so a broker hangs up on the first
		// request after a session's end. It has not read that, and the retry is safe.
		w.transport.SASL = writerSASL{mechanism}
	}
	return w
}

// Close drops the writer's connections.
func (w *Writer) Close() { w.transport.CloseIdleConnections() }

// Write appends messages, in order, in as many batches as they need. allowed,
// if not nil, is asked before each try, and its error ends the write.
func (w *Writer) Write(ctx context.Context, allowed func() error, messages ...Message) error {
	for len(messages) > 0 {
		n, size := FirstBatch(messages)
		err := w.topic.client.Retry(ctx, w.topic.Task("writing to"), func() error {
			to, err := w.findRoute(ctx)
			if err != nil {
				return err
			}
			if allowed != nil {
				if err := allowed(); err != nil {
					return permanent{err}
				}
			}
			return w.produce(ctx, to, messages[:n], size)
		})
		if err != nil {
			return err
		}
		messages = messages[n:]
	}
	return nil
}

// findRoute returns the route once it may be used.
func (w *Writer) findRoute(ctx context.Context) (route, error) {
	w.mu.Lock()
	known := w.route
	w.mu.Unlock()
	if known != nil {
		return *known, backoff.Sleep(ctx, time.Until(known.rested))
	}
	l, err := w.topic.TryDescribe(ctx)
	if errors.Is(err, ErrNoTopic) {
		w.topic.client.Log.Warn("the topic is gone, with all that it held; creating it again", "topic", w.topic.Name)
		l, err = w.topic.Ensure(ctx, w.blueprint)
	}
	if err != nil {
		return route{}, err
	}
	p := w.partition(l.Partitions())
	return route{partition: p, leader: l.Leaders[p].address}, errIf(l.Leaders[p].Node < 0, kerr.LeaderNotAvailable)
}

func (w *Writer) produce(ctx context.Context, to route, messages []Message, size int) error {
	records := make([]kafkago.Record, len(messages))
	for i, m := range messages {
		records[i] = kafkago.Record{Key: kafkago.NewBytes(m.Key), Value: kafkago.NewBytes(m.Value), Headers: m.Headers, Time: m.Time}
	}
	request := &kafkago.ProduceRequest{Topic: w.topic.Name, Partition: to.partition, RequiredAcks: kafkago.RequireAll, Records: kafkago.NewRecordReader(records...)}
	if size > MaxBatch {
		// A broker's limit is on the compressed size, and every client can read gzip.
		request.Compression = kafkago.Gzip
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	response, err := (&kafkago.Client{Addr: kafkago.TCP(to.leader), Transport: w.transport, Timeout: writeTimeout}).Produce(ctx, request)
	if err == nil {
		err = response.Error
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil {
		w.route = nil
		w.transport.CloseIdleConnections() // and with them kafka-go's own view of the cluster
		if code, ok := errors.AsType[kafkago.Error](err); ok {
			return fmt.Errorf("partition %d: %w", to.partition, kerr.ErrorForCode(int16(code)))
		}
		return err
	}
	if response.Throttle > 0 {
		w.topic.client.health.throttle(response.Throttle)
		to.rested = time.Now().Add(response.Throttle)
	}
	w.route = &to
	return nil
}
