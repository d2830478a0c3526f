package service

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// readResume returns the --resume file, with a lineage, or nil without the flag.
func readResume(cfg *Config) (*checkpoint.Checkpoint, error) {
	if cfg.Resume == "" {
		return nil, nil
	}
	_, file, err := statefile.Load(cfg.Resume, cfg.Model, cfg.Options)
	if err == nil && file.Lineage == "" {
		sum := sha256.Sum256(file.Encode())
		file.Lineage = fmt.Sprintf("%x", sum[:16])
	}
	return file, err
}

// options returns a shard's. Shard 0 has the user's seed, so that one partition gives replay's numbers.
func (s *service) options(shard int) recursion.Options {
	o := s.Options
	if shard > 0 {
		o.Seed = rng.Key(o.Seed, uint64(shard))
	}
	return o
}

func (s *service) sameTopic(c *checkpoint.Checkpoint) bool {
	return c.Topic == s.Input && (c.TopicID == "" || s.input.ID() == "" || c.TopicID == s.input.ID())
}

// restore returns the estimator in a checkpoint from the topic, if this run may go on from it.
func (s *service) restore(c *checkpoint.Checkpoint, withdrawn func(int, *model.Rejection)) (*recursion.Estimator, error) {
	o := s.options(c.Shard)
	o.Withdrawn = withdrawn
	est, err := statefile.Estimator(c, s.Model, o)
	switch {
	case err != nil:
		return nil, s.store.explain(err)
	case c.Topic != s.Input:
		return nil, fmt.Errorf("group %s has been reading topic %s, not %s; correct --input, or use a new --group", s.Group, c.Topic, s.Input)
	case !s.sameTopic(c):
		return nil, s.explainInput(&kafka.RecreatedError{Topic: s.Input})
	case c.Shards != s.Shards:
		return nil, fmt.Errorf("group %s was started with --shards %d, not %d; keep that number, or use a new --group", s.Group, c.Shards, s.Shards)
	case s.resume != nil && c.Lineage != s.resume.Lineage:
		return nil, fmt.Errorf("group %s already has a state, which does not come from %s; leave out --resume to go on with it, or use a new --group to go on from the file", s.Group, s.Resume)
	}
	return est, nil
}

// explainInput adds the remedy to a reader's error.
func (s *service) explainInput(err error) error {
	switch {
	case errors.As(err, new(*kafka.LostError)):
		return fmt.Errorf("%w; add --allow-gap to go on without them, or start again under a new --group", err)
	case errors.As(err, new(*kafka.RecreatedError)), errors.As(err, new(*kafka.PastEndError)):
		return fmt.Errorf("%w, and the saved offsets no longer apply; start under a new --group, with --resume FILE --from earliest to keep a saved state", err)
	}
	return err
}

// begin makes sure that every shard has a checkpoint. It is the work of the
// member that holds shard 0, whose checkpoint it writes last: until that exists
// nothing has been read, and from then on --from and --resume no longer matter.
func (s *service) begin(ctx context.Context) error {
	if have := s.store.latest(0); have != nil {
		file := s.resume
		// The file is ahead only if it was saved under another group.
		if file == nil || s.Shards > 1 || file.Lineage != have.Lineage || file.Shards == 0 || !s.sameTopic(file) || progress(file.Offsets) <= progress(have.Offsets) {
			return nil
		}
	} else if err := s.checkUnused(ctx); err != nil {
		return err
	}
	offsets, err := s.firstOffsets(ctx)
	if err != nil {
		return err
	}
	first := checkpoint.Checkpoint{Topic: s.Input, TopicID: s.input.ID(), Shards: s.Shards, Lineage: rand.Text()}
	if s.resume != nil {
		first.Lineage = s.resume.Lineage
	}
	for shard := s.Shards - 1; shard >= 0; shard-- {
		first.Shard, first.Offsets = shard, maps.Clone(offsets)
		maps.DeleteFunc(first.Offsets, func(p int32, _ int64) bool { return int(p)%s.Shards != shard })
		if first.State, err = s.firstState(shard); err != nil {
			return err
		}
		_, journal := s.store.open(shard, s.holding(0))
		journal.inherited = nil // whoever takes the shard removes them
		if err := journal.write(ctx, first.Encode()); err != nil {
			return err
		}
	}
	return s.store.sync(ctx)
}

// checkUnused refuses to start afresh where there are signs of an earlier state.
func (s *service) checkUnused(ctx context.Context) error {
	if s.resume != nil {
		return nil
	}
	used, err := s.store.purged(ctx)
	if err == nil && !used {
		used, err = s.group.HasCommitted(ctx, s.input)
	}
	if err != nil || !used {
		return err
	}
	return s.store.explain(fmt.Errorf("it holds no whole checkpoint, though group %s has been used before", s.Group))
}

func (s *service) firstState(shard int) ([]byte, error) {
	if shard == 0 && s.resume != nil {
		return s.resume.State, nil
	}
	est, err := recursion.New(s.Model, s.options(shard))
	if err != nil {
		return nil, err
	}
	return est.MarshalBinary()
}

// firstOffsets returns where a new group starts: at the --resume file's offsets, or else at --from.
func (s *service) firstOffsets(ctx context.Context) (map[int32]int64, error) {
	from, file := kafka.Earliest, s.resume
	if s.From != nil {
		from = *s.From
	}
	switch {
	case file == nil:
		s.log.Info("starting a new estimate", "group", s.Group)
	case len(file.Offsets) == 0 && s.From == nil:
		s.log.Warn("the saved state has no offsets, so the whole topic is taken as new; if it repeats the file's events, use a new --group with --from", "file", s.Resume)
	case len(file.Offsets) > 0 && s.sameTopic(file):
		return s.resumedOffsets(ctx)
	case s.From == nil && file.Topic == s.Input:
		return nil, fmt.Errorf("%s: %w since it was saved; say with --from where the events that it lacks begin", s.Resume, &kafka.RecreatedError{Topic: s.Input})
	case s.From == nil:
		return nil, fmt.Errorf("%s holds offsets of topic %s, not %s; correct --input, or say with --from where the events that it lacks begin", s.Resume, file.Topic, s.Input)
	}
	return s.client.Offsets(ctx, s.Input, from)
}

func (s *service) resumedOffsets(ctx context.Context) (map[int32]int64, error) {
	offsets, err := s.client.Offsets(ctx, s.Input, kafka.Earliest)
	if err != nil {
		return nil, err
	}
	ends, err := s.client.Offsets(ctx, s.Input, kafka.Written)
	if err != nil {
		return nil, err
	}
	// A partition that a dump lacks was empty. One that `run` did not know is newer, so all of it is wanted.
	if s.resume.Shards > 0 {
		for p := range offsets {
			offsets[p] = 0
		}
	}
	for p, offset := range s.resume.Offsets {
		if offset > ends[p] {
			return nil, fmt.Errorf("%s: %w; check that the file is of this topic", s.Resume, &kafka.PastEndError{Topic: s.Input, Partition: p, Offset: offset, End: ends[p]})
		}
		if _, exists := offsets[p]; exists {
			offsets[p] = offset
		}
	}
	s.log.Info("resuming from a saved state", "file", s.Resume, "offsets", offsets)
	return offsets, nil
}
