// Package service wires topics to estimators: the whole of `run`.
//
// Each shard is a pipeline. A reader from stream/kafka fetches and merges, one goroutine
// decodes, one feeds the estimator, and one writes checkpoints of snapshots. A
// reporter merges all shards' snapshots, those of other members from their
// checkpoints. A snapshot holds a state with exactly the offsets that it
// includes, which is all that counting each event once takes.
package service

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The defaults of Config.
const (
	DefaultPublishEvery    = time.Second
	DefaultCheckpointEvery = 5 * time.Second
	DefaultSessionTimeout  = 8 * time.Second
)

// Config holds the flags of `run`, which docs/operations.md describes. Kafka
// with its Log, Model, Input, Output, Shards and the durations are required.
type Config struct {
	Kafka   kafka.Cluster
	Model   *model.Model
	Options recursion.Options

	Input, Output, DeadLetter, Windows string
	Group, CheckpointTopic             string
	Shards                             int
	// From is where a state without offsets starts. It is nil unless the user chose.
	From                          *kafka.Place
	ExitAtEnd, AllowGap, Msgpack  bool
	Resume, Save                  string
	PublishEvery, CheckpointEvery time.Duration
	SessionTimeout                time.Duration
	// Replication and TopicSettings are for the topics that the service creates. The defaults are the broker's.
	Replication   int
	TopicSettings map[string]string

	// Ended, if not nil, is closed once the input is known to be over and all counted.
	Ended <-chan struct{}
	// Monitor, if not nil, is kept current.
	Monitor *monitor.Server
	// Seen, if not nil, is given each report as it is made, closed windows included, from several goroutines.
	Seen func(*recursion.Report)
	// Explain, if not nil, is told why nearly all the first events were rejected.
	Explain func(text string)
}

const maxTopicName = 249

var notInTopicName = regexp.MustCompile(`[^a-zA-Z0-9._-]`)

// CheckTopicName returns an error if no topic could have the name.
func CheckTopicName(flag, name string) error {
	if name == "" || name == "." || name == ".." || len(name) > maxTopicName || notInTopicName.MatchString(name) {
		return fmt.Errorf("--%s %q: a topic's name is 1 to %d letters, digits, '.', '_' and '-'", flag, name, maxTopicName)
	}
	return nil
}

// Check fills in the group and its checkpoint topic, and returns any fault that needs no broker to be seen.
func (c *Config) Check() error {
	if c.Group == "" {
		c.Group = asTopicName(fmt.Sprintf("sauss-stream.%s.%s.%s", c.Input, c.Output, c.Model.Spec().Name))
	}
	if c.CheckpointTopic == "" {
		c.CheckpointTopic = c.defaultCheckpointTopic()
	}
	used := map[string]string{}
	for _, t := range [][2]string{{"input", c.Input}, {"output", c.Output}, {"checkpoint-topic", c.CheckpointTopic}, {"dead-letter", c.DeadLetter}, {"windows", c.Windows}} {
		flag, name := t[0], t[1]
		if (flag == "dead-letter" || flag == "windows") && name == "" {
			continue
		}
		if err := CheckTopicName(flag, name); err != nil {
			return err
		}
		if other, ok := used[name]; ok {
			return fmt.Errorf("--%s and --%s are both %s; give each a topic of its own", other, flag, name)
		}
		used[name] = flag
	}
	switch {
	case c.Shards < 1:
		return errors.New("--shards must be at least 1")
	case c.Shards > 1 && c.Save != "":
		return errors.New("--save holds one recursion, so it needs --shards 1; the checkpoint topic keeps every shard")
	case c.Windows != "" && c.Model.Spec().Window == "":
		return errors.New("--windows needs a window; add one to the model file, as in `window: 7d`")
	case c.Windows != "" && c.Shards > 1 && c.Model.Window().Events > 0:
		return errors.New("shards count their events apart, so --windows cannot line up their windows by count; give `window` as a time, such as 1h, or use --shards 1")
	case c.PublishEvery < time.Millisecond || c.CheckpointEvery < time.Millisecond:
		return errors.New("--publish-every and --checkpoint-every must be at least 1ms")
	case c.SessionTimeout < time.Second || c.SessionTimeout > time.Hour:
		return errors.New("--session-timeout must be from 1s to 1h")
	case c.Replication < 0 || c.Replication > math.MaxInt16:
		return errors.New("--replication must be at least 1, and at most the number of brokers")
	case c.TopicSettings["cleanup.policy"] != "":
		return errors.New("--topic-config cannot set cleanup.policy, since checkpoints need compaction and dead letters must not have it; create that topic yourself")
	}
	_, err := recursion.New(c.Model, c.Options)
	return errors.Join(err, family.Of(c.Model).Tastes.CheckStream())
}

// asTopicName returns a legal name, with room for a suffix, that differs for different names.
func asTopicName(name string) string {
	const room = 200
	legal := notInTopicName.ReplaceAllString(name, "-")
	if legal == name && len(name) <= room {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%.*s-%x", room, legal, sum[:4])
}

func (c *Config) defaultCheckpointTopic() string { return asTopicName(c.Group) + ".checkpoints" }

// terms are what a group's members must agree on.
func (c *Config) terms() kafka.Terms {
	terms := kafka.Terms{
		"--model": c.Model.Fingerprint(), "--input": c.Input, "--output": c.Output, "--checkpoint-topic": c.CheckpointTopic, "--dead-letter": c.DeadLetter,
	}
	if c.Model.Spec().Window != "" { // which no member of an earlier release can have
		terms["--windows"] = c.Windows
	}
	return terms
}
