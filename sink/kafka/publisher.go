// Package kafka publishes reports to a Kafka topic, as `sauss-stream run` does,
// so that `sauss-stream watch` and any other consumer can read them.
//
// It writes with kafka-go, and waits for every replica in sync.
package kafka

import (
	"bytes"
	"context"
	"sync"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

// Cluster says how to reach the brokers. It is the type of the same name in
// stream/kafka, which lists its fields.
type Cluster = plumbing.Cluster

// Config says where and how reports are published. Cluster and Topic are required.
type Config struct {
	Cluster Cluster
	// Topic is created if it does not exist, with one partition and compaction.
	Topic string
	// Msgpack writes that in place of JSON.
	Msgpack bool
	// Replication and Settings are for creating the topic. The defaults are the broker's.
	Replication int
	Settings    map[string]string
	// Allowed, if not nil, is asked before each try at a write, and its error ends
	// the write. A process that may have been replaced can stop its retries with it.
	Allowed func() error
}

// Publisher writes reports, each keyed by its model's name. It is safe for concurrent use.
type Publisher struct {
	cfg       Config
	client    *plumbing.Client
	topic     plumbing.Topic
	blueprint plumbing.Blueprint

	closed  sync.Once
	mu      sync.Mutex
	writers map[string]*plumbing.Writer // by name, since that decides the partition
}

// NewPublisher finds or creates the topic. The publisher must be closed.
func NewPublisher(ctx context.Context, cfg Config) (*Publisher, error) {
	client, err := plumbing.Connect(cfg.Cluster)
	if err != nil {
		return nil, err
	}
	p := &Publisher{
		cfg: cfg, client: client, topic: client.Topic(cfg.Topic, "Write"), writers: map[string]*plumbing.Writer{},
		blueprint: plumbing.Blueprint{Partitions: 1, Replication: cfg.Replication, Compact: true, Large: true, Settings: cfg.Settings},
	}
	if _, err := p.topic.Ensure(ctx, p.blueprint); err != nil {
		client.Close()
		return nil, err
	}
	return p, nil
}

// Publish returns once the brokers have the report. It retries through outages,
// and creates the topic again if it was deleted. A retry can repeat a report,
// which does no harm, since each is a whole snapshot.
func (p *Publisher) Publish(ctx context.Context, r *recursion.Report) error {
	return p.publish(ctx, r.Name, r)
}

func (p *Publisher) publish(ctx context.Context, key string, r *recursion.Report) error {
	var b bytes.Buffer
	var err error
	if p.cfg.Msgpack {
		err = sink.WriteMsgpack(&b, r)
	} else if err = sink.WriteJSON(&b, r); err == nil {
		b.Truncate(b.Len() - 1) // the line's end
	}
	if err != nil {
		return err
	}
	return p.writer(r.Name).Write(ctx, p.cfg.Allowed, plumbing.Message{Key: []byte(key), Value: b.Bytes()})
}

func (p *Publisher) writer(name string) *plumbing.Writer {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.writers[name] == nil {
		p.writers[name] = p.topic.NewWriter(p.blueprint, func(partitions int) int { return plumbing.PartitionOf([]byte(name), partitions) })
	}
	return p.writers[name]
}

// Close drops the connections, and ends the publisher's use.
func (p *Publisher) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.writers {
		w.Close()
	}
	p.closed.Do(p.client.Close)
}
