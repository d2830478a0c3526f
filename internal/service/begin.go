package service

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// readResume returns the --resume file, with a lineage, or nil without the flag.
func readResume(cfg *Config) (*checkpoint.Checkpoint, error) {
	if cfg.Resume == "" {
		return nil, nil
	}
	_, file, err := statefile.Resume(cfg.Resume, cfg.Model, cfg.Options)
	if err == nil && file.Lineage == "" {
		sum := sha256.Sum256(file.Encode())
		file.Lineage = fmt.Sprintf("%x", sum[:16])
	}
	return file, err
}

// options returns a shard's. Shard 0 has the user's seed, so that one partition gives replay's numbers.
func (s *service) options(shard int) recursion.Options {
	o := s.Options
	o.KeepWindows, o.Shards = s.Windows != "", s.Shards
	if shard > 0 {
		o.Seed = rng.Key(o.Seed, uint64(shard))
	}
	return o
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
	} else if committed, err := s.group.HasCommitted(ctx, s.layout); err != nil {
		return err
	} else if err := s.checkUnused(ctx, committed); err != nil {
		return err
	}
	whole, err := s.firstPlace(ctx)
	if err != nil {
		return err
	}
	for shard := s.Shards - 1; shard >= 0; shard-- {
		first := share(whole, shard)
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

// share returns one shard's part of a group's first place.
func share(whole checkpoint.Checkpoint, shard int) checkpoint.Checkpoint {
	c := whole
	c.Shard, c.Offsets, c.Epochs, c.Conditions = shard, ofShard(whole.Offsets, shard, c.Shards), ofShard(whole.Epochs, shard, c.Shards), nil
	for code, partitions := range whole.Conditions {
		for p, n := range ofShard(partitions, shard, c.Shards) {
			c.Conditions.Set(code, p, n)
		}
	}
	if shard > 0 { // the history goes into shard 0
		c.Order = checkpoint.Order{}
	}
	return c
}

func ofShard[V any](byPartition map[int32]V, shard, shards int) map[int32]V {
	own := maps.Clone(byPartition)
	maps.DeleteFunc(own, func(p int32, _ V) bool { return int(p)%shards != shard })
	return own
}

// checkUnused refuses to start afresh where there are signs of an earlier state.
// A --resume file makes up for that only if its offsets say which events it lacks.
func (s *service) checkUnused(ctx context.Context, committed bool) error {
	used, err := s.store.purged(ctx)
	if err != nil || !used && !committed {
		return err
	}
	lost := fmt.Errorf("it holds no whole checkpoint, though group %s has been used before", s.Group)
	switch file := s.resume; {
	case file == nil && !used:
		return s.store.explain(fmt.Errorf("%w (check --checkpoint-topic)", lost))
	case file == nil:
		return s.store.explain(lost)
	case len(file.Offsets) == 0 || !s.sameTopic(file):
		return s.store.explain(fmt.Errorf("%w, and %s does not say where in topic %s to go on", lost, s.Resume, s.Input))
	}
	s.log.Warn("the group's checkpoints are gone; reading again from the saved state's offsets", "topic", s.CheckpointTopic, "file", s.Resume)
	return nil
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

// firstPlace returns a new group's checkpoint for all its shards together, without a state.
func (s *service) firstPlace(ctx context.Context) (c checkpoint.Checkpoint, err error) {
	c = checkpoint.Checkpoint{Group: s.Group, Topic: s.Input, TopicID: s.layout.ID(), Shards: s.Shards, Lineage: rand.Text()}
	if file := s.resume; file != nil {
		if c.Lineage, c.Conditions, c.Order = file.Lineage, lasting(file.Conditions), file.Order; len(file.Offsets) > 0 && s.sameTopic(file) {
			c.Epochs = file.Epochs
			c.Offsets, err = s.resumedOffsets(ctx)
			return c, err
		}
	}
	from, err := s.firstFrom()
	if err != nil {
		return c, err
	}
	if c.Offsets, err = s.input.Offsets(ctx, from); err != nil || from == kafka.Latest {
		return c, err
	}
	oldest := c.Offsets
	if from != kafka.Earliest {
		oldest, err = s.input.Offsets(ctx, kafka.Earliest)
	}
	var gone checkpoint.Conditions
	for p, offset := range oldest {
		if offset > 0 && c.Offsets[p] <= offset {
			gone.Set(beginningGone, p, offset)
		}
	}
	s.warn(gone)
	c.Conditions.Include(gone)
	return c, err
}

// firstFrom returns where a new group starts that has no offsets to resume from.
func (s *service) firstFrom() (kafka.Place, error) {
	from, file := kafka.Earliest, s.resume
	if s.From != nil {
		from = *s.From
	}
	switch {
	case file == nil:
		s.log.Info("starting a new estimate", "group", s.Group)
	case len(file.Offsets) == 0 && s.From == nil:
		s.log.Warn("the saved state has no offsets, so the whole topic is taken as new; if it repeats the file's events, use a new --group with --from", "file", s.Resume)
	case s.From == nil && file.Topic == s.Input:
		return 0, fmt.Errorf("%s: %w since it was saved; say with --from where the events that it lacks begin", s.Resume, &streamkafka.RecreatedError{Topic: s.Input})
	case s.From == nil:
		return 0, fmt.Errorf("%s holds offsets of topic %s, not %s; correct --input, or say with --from where the events that it lacks begin", s.Resume, file.Topic, s.Input)
	}
	return from, nil
}

func (s *service) resumedOffsets(ctx context.Context) (map[int32]int64, error) {
	offsets, err := s.input.Offsets(ctx, kafka.Earliest)
	if err != nil {
		return nil, err
	}
	ends, err := s.input.Offsets(ctx, kafka.Written)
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
			return nil, fmt.Errorf("%s: %w; check that the file is of this topic", s.Resume, &streamkafka.TruncatedError{Topic: s.Input, Partition: p, From: ends[p], To: offset})
		}
		if _, exists := offsets[p]; exists {
			offsets[p] = offset
		}
	}
	s.log.Info("resuming from a saved state", "file", s.Resume, "offsets", offsets)
	return offsets, nil
}
