package monitor

import (
	"time"

	"github.com/sauss-stream/sauss-stream/model"
)

// Stats is what a process knows of itself beyond its reports. Whatever does
// not apply is left zero. Counts never fall.
type Stats struct {
	// Phase is a word or two for people, such as "recovering", "reading" or "standby".
	Phase string
	// Ready makes /readyz answer 200.
	Ready bool
	// Fault describes an outage that is being retried. It makes /readyz answer 503.
	Fault string

	// Read counts the messages that this process has read, good or bad. The rate comes from it.
	Read int64
	// Rejected counts this process's rejections. While it is nil, the latest report's are given.
	Rejected map[model.Reason]int64
	// Partitions describes those of the input that this process reads.
	Partitions map[int]Partition
	// Shards is the number of shards that this process holds.
	Shards int

	// LastCheckpoint is when a checkpoint was last written or recovered.
	LastCheckpoint time.Time
	// CheckpointBytes is that checkpoint's size.
	CheckpointBytes int64

	// These count the checkpoints, reports and dead letters written, the
	// tombstones skipped, and the failed exchanges with brokers.
	Checkpoints, Published, DeadLetters, Tombstones, BrokerErrors int64
	// Throttled is the sum of the pauses that the brokers' quotas have asked for.
	Throttled time.Duration
}

// Partition is the state of one of the input's partitions.
type Partition struct {
	// Lag counts the offsets not yet read. Withheld of them are behind a transaction that has been open for WithheldFor.
	Lag, Withheld int64
	WithheldFor   time.Duration
	// Skew is how far its timestamps run ahead of the others'.
	Skew time.Duration
}

func (s *Stats) ready() bool { return s.Ready && s.Fault == "" }
