// Package kafka reads the committed records of a Kafka topic, with its
// partitions merged into one order that is fit for the estimator.
//
// A [Reader] passes an offset only when it has delivered the record there, or
// has proved that there is none. Whatever else happens to the log is an error
// that says so. Save the reader's [Position] with the estimator's state, and
// each event counts once through any restart.
//
// A Reader joins no consumer group and commits no offsets. It is built on
// franz-go's kgo.
package kafka

import (
	"context"
	"time"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

// Cluster says how to reach the brokers. Only Brokers is required.
//
//	Brokers        []string       // host:port addresses, of which one must answer at first
//	TLS            *tls.Config
//	SASL           sasl.Mechanism // from github.com/twmb/franz-go/pkg/sasl
//	ConnectTimeout time.Duration  // limits the retries before the first answer; 0 is no limit
//	OutageTimeout  time.Duration  // limits the retries in each later outage; 0 is no limit
//	Log            *slog.Logger   // is told of outages
type Cluster = plumbing.Cluster

// Config says what a Reader reads. Cluster and Topic are required.
type Config struct {
	Cluster Cluster
	Topic   string
	// From is where reading starts. The zero value is each partition's oldest record.
	From Position
	// Until, if not nil, is where reading ends. See [End].
	Until *Position
	// With Shards above 1, the reader takes only the partitions p with p mod Shards = Shard.
	Shard, Shards int
	// Linger is how long a new record waits for other partitions' records of
	// the same time. Half a second suits producers that send in batches.
	Linger time.Duration
	// AllowGap steps over offsets that were deleted before they were read, with
	// a [Lost] record, instead of failing with a [LostError].
	AllowGap bool
}

// Position is a place in each partition of a topic. It can be stored as JSON.
type Position struct {
	// TopicID tells the topic from a later one of the same name. It is empty when unknown.
	TopicID string `json:"topic_id,omitempty"`
	// Offsets is the next offset to read. A partition that it lacks is newer, and is read from 0.
	Offsets map[int32]int64 `json:"offsets,omitempty"`
	// Epochs is the leader epoch of the last record read, where that is known.
	// It shows whether the log has since lost that record.
	Epochs map[int32]int32 `json:"epochs,omitempty"`
}

// End returns the end of a topic's committed records. As [Config.Until] it
// reads what is there now, and as [Config.From] only what comes later.
func End(ctx context.Context, cluster Cluster, topic string) (Position, error) {
	client, err := plumbing.Connect(cluster)
	if err != nil {
		return Position{}, err
	}
	defer client.Close()
	t := client.Topic(topic, "Read")
	layout, err := describe(ctx, t)
	if err != nil {
		return Position{}, err
	}
	offsets, err := t.Offsets(ctx, plumbing.Latest)
	return Position{TopicID: layout.ID(), Offsets: offsets}, err
}

// Record is a committed message, or the end of some offsets that hold none. Its bytes never change.
type Record struct {
	Key []byte
	// Value is nil unless Kind is Message.
	Value  []byte
	Offset int64
	// Time is in Unix milliseconds, by the producer's clock unless the topic uses the broker's.
	Time      int64
	Partition int32
	// Epoch is the leader epoch in which the record was written, or negative if that is unknown.
	Epoch int32
	Kind  Kind
}

// Kind says what a record stands for.
type Kind uint8

// The kinds of record.
const (
	// Message has a value.
	Message Kind = iota
	// Tombstone is a message without a value.
	Tombstone
	// Absent is the last of some offsets that hold no message, being a
	// transaction's marker, aborted, or removed by compaction.
	Absent
	// Lost is the last of the offsets, since the partition's record before, that were deleted unread.
	Lost
)
