package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	sinkkafka "github.com/sauss-stream/sauss-stream/sink/kafka"
)

// ErrTooManyShards is wrapped by the error for more shards than partitions.
var ErrTooManyShards = errors.New("a shard needs a partition of its own")

// open finds or creates the topics, and refuses a state that this run cannot go on from.
func (s *service) open(ctx context.Context) error {
	if err := s.openInput(ctx); err != nil {
		return err
	}
	if err := s.openCheckpoints(ctx); err != nil {
		return err
	}
	publisherTo := func(topic string) (*sinkkafka.Publisher, error) {
		return sinkkafka.NewPublisher(ctx, sinkkafka.Config{
			Cluster: s.client.Shared(), Topic: topic, Msgpack: s.Msgpack, Replication: s.Replication, Settings: s.TopicSettings, Allowed: s.holding(0),
		})
	}
	var err error
	if s.publisher, err = publisherTo(s.Output); err == nil && s.Windows != "" {
		s.windows, err = publisherTo(s.Windows)
	}
	if err == nil && s.DeadLetter != "" {
		_, err = s.deadLetterTopic().Ensure(ctx, s.deadLetterBlueprint())
	}
	return err
}

func (s *service) openInput(ctx context.Context) (err error) {
	if !s.ExitAtEnd {
		s.layout, err = s.input.Await(ctx)
	} else if s.layout, err = s.input.Describe(ctx); errors.Is(err, kafka.ErrNoTopic) {
		err = fmt.Errorf("there is no topic %s; correct --input, or send it some events first", s.Input)
	} else if err == nil {
		s.ends, err = s.input.Offsets(ctx, kafka.Latest)
	}
	if err == nil && s.Shards > s.layout.Partitions() {
		err = fmt.Errorf("--shards %d: %w, and topic %s has %d; lower --shards, or add partitions", s.Shards, ErrTooManyShards, s.Input, s.layout.Partitions())
	}
	return err
}

func (s *service) openCheckpoints(ctx context.Context) error {
	if _, err := s.store.find(ctx); err != nil {
		return err
	}
	switch policy, err := s.store.topic.TryPolicy(ctx); {
	case policy.Delete:
		s.log.Warn("retention can delete the state; set the topic's cleanup.policy to compact", "topic", s.CheckpointTopic)
	case kafka.Denied(err):
		s.log.Warn("cannot check that retention will spare the state; grant this user DescribeConfigs on the topic, or see that its cleanup.policy is compact", "topic", s.CheckpointTopic)
	}
	s.log.Info("recovering", "group", s.Group, "topic", s.CheckpointTopic)
	// A group commits only after a checkpoint, so asking first cannot mistake one that is just beginning.
	committed, err := s.group.HasCommitted(ctx, s.layout)
	if err == nil {
		err = s.store.sync(ctx)
	}
	if err != nil {
		return err
	}
	found := s.store.latest(0)
	if found == nil {
		return s.checkUnused(ctx, committed)
	}
	if err := s.checkUnnamed(found.Checkpoint, committed); err != nil {
		return err
	}
	return s.vet()
}

func (s *service) blueprint() kafka.Blueprint {
	return kafka.Blueprint{Partitions: 1, Replication: s.Replication, Settings: s.TopicSettings}
}

func (s *service) deadLetterTopic() kafka.Topic { return s.client.Topic(s.DeadLetter, "Write") }

func (s *service) deadLetterBlueprint() kafka.Blueprint {
	b := s.blueprint()
	b.Large = true
	return b
}
