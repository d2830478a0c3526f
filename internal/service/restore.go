package service

import (
	"errors"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

func (s *service) sameTopic(c *checkpoint.Checkpoint) bool {
	return c.Topic == s.Input && s.layout.Is(c.TopicID)
}

// restore returns the estimator in a checkpoint from the topic, if this run may go on from it.
func (s *service) restore(c *checkpoint.Checkpoint, withdrawn func(int, *model.Rejection)) (*recursion.Estimator, error) {
	if c.Group != "" && c.Group != s.Group {
		return nil, fmt.Errorf("checkpoint topic %s holds the state of group %s, not %s; give a new group a --checkpoint-topic of its own, or leave that flag out", s.CheckpointTopic, c.Group, s.Group)
	}
	o := s.options(c.Shard)
	o.Withdrawn = withdrawn
	est, err := statefile.Estimator(c, s.Model, o)
	switch {
	case err != nil:
		return nil, s.store.explain(err)
	case c.Topic != s.Input:
		return nil, fmt.Errorf("group %s has been reading topic %s, not %s; correct --input, or use a new --group", s.Group, c.Topic, s.Input)
	case !s.sameTopic(c):
		return nil, s.explainInput(&streamkafka.RecreatedError{Topic: s.Input}, nil)
	case c.Shards != s.Shards:
		return nil, fmt.Errorf("group %s was started with --shards %d, not %d; keep that number, or use a new --group", s.Group, c.Shards, s.Shards)
	case s.resume != nil && c.Lineage != s.resume.Lineage:
		return nil, fmt.Errorf("group %s already has a state, which does not come from %s; leave out --resume to go on with it, or use a new --group to go on from the file", s.Group, s.Resume)
	}
	return est, nil
}

// vet makes sure that this member could go on from the group's state, so that a standby does not find out at failover.
func (s *service) vet() error {
	found, vetted := s.store.latest(0), s.vetted.Load()
	if found == nil || vetted != nil && *vetted == found.Lineage {
		return nil
	}
	s.vetted.Store(new(found.Lineage))
	_, err := s.restore(found.Checkpoint, nil)
	return err
}

// checkUnnamed decides on a checkpoint from before they named their group. It is
// this group's if that has committed offsets or gives the topic its name. Without
// either sign it is taken too, unless --from says that a new start is meant.
func (s *service) checkUnnamed(c *checkpoint.Checkpoint, committed bool) error {
	if c.Group != "" || committed || s.CheckpointTopic == s.defaultCheckpointTopic() {
		return nil
	}
	if s.From != nil {
		return fmt.Errorf("checkpoint topic %s holds a state that names no group, and group %s seems to be new; give a new group a --checkpoint-topic of its own, or leave out --from once to go on from that state", s.CheckpointTopic, s.Group)
	}
	s.log.Warn("going on from a state that names no group; if this group was meant to start afresh, give it a --checkpoint-topic of its own", "topic", s.CheckpointTopic, "group", s.Group)
	return nil
}

// explainInput adds the remedy to a reader's error. counted is the offsets of the state.
func (s *service) explainInput(err error, counted map[int32]int64) error {
	truncated, _ := errors.AsType[*streamkafka.TruncatedError](err)
	switch {
	case errors.As(err, new(*streamkafka.LostError)):
		return fmt.Errorf("%w; add --allow-gap to go on without them, or start again under a new --group", err)
	case errors.As(err, new(*streamkafka.RecreatedError)):
		return fmt.Errorf("%w, and the saved offsets no longer apply; start under a new --group, with --resume FILE --from earliest to keep a saved state", err)
	case truncated != nil && counted[truncated.Partition] <= truncated.From:
		return fmt.Errorf("%w; none of those had been counted, so start the service again", err)
	case truncated != nil:
		return fmt.Errorf("%w; the state holds events that are no longer on the topic, so start under a new --group, with --resume FILE if you saved one before that offset", err)
	}
	return err
}
