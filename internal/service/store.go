package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// A long topic is read from its end: at first lookBack records for each shard,
// and then lookBack times as many, until each shard has enoughCheckpoints there.
// A writer removes all before its last two, so nothing earlier is still live.
// Compaction alone would not do, since it spares the newest segment, of up to 1 GiB.
const lookBack, enoughCheckpoints = 8, 3

// store is the checkpoint topic, of which it uses partition 0. It is safe for concurrent use.
type store struct {
	topic  kafka.Topic
	find   func(context.Context) (*kafka.Layout, error)
	writer *kafka.Writer
	shards int
	log    *slog.Logger

	reading  turn // guards follower
	follower follower

	mu sync.Mutex
	catalogue
}

func newStore(client *kafka.Client, name string, shards int, b kafka.Blueprint) *store {
	b.Compact = true
	topic := client.Topic(name, "Read and Write")
	find := func(ctx context.Context) (*kafka.Layout, error) { return topic.Ensure(ctx, b) }
	return &store{
		topic: topic, find: find, writer: topic.NewWriter(b, func(int) int { return 0 }), shards: shards, log: client.Log,
		reading: newTurn(), follower: follower{client: client, topic: topic, find: find, firstOnly: true}, catalogue: newCatalogue(),
	}
}

// rest drops the reading connections until the next sync.
func (s *store) rest() {
	_ = s.reading.take(context.Background())
	defer s.reading.release()
	s.follower.close()
}

func (s *store) close() {
	s.rest()
	s.writer.Close()
}

// sync reads what was written since the last call.
func (s *store) sync(ctx context.Context) error {
	if err := s.reading.take(ctx); err != nil {
		return err
	}
	defer s.reading.release()
	ends, err := s.follower.ends(ctx)
	if err != nil {
		return err
	}
	known := s.follower.at.Offsets[0]
	for span, first := int64(lookBack*s.shards), true; ; span, first = span*lookBack, false {
		from := max(ends[0]-span, known)
		if from > known || !first {
			s.follower.seek(map[int32]int64{0: from})
		}
		enough, err := s.read(ctx, from, ends)
		if err != nil && from > known {
			s.follower.seek(map[int32]int64{0: known}) // what was skipped may yet be needed
		}
		if err != nil || enough || from == known {
			return cmp.Or(err, s.fault())
		}
	}
}

// read catches up, and reports whether every shard had enough checkpoints on the way.
func (s *store) read(ctx context.Context, from int64, ends map[int32]int64) (enough bool, err error) {
	whole, told := make([]int, s.shards), time.Now()
	err = s.follower.catchUp(ctx, ends, 0, func(r *streamkafka.Record) {
		if time.Since(told) > 2*time.Second {
			told = time.Now()
			s.log.Info("recovering", "topic", s.topic.Name, "offset", r.Offset, "end", ends[0], "percent", min(100*(r.Offset-from)/max(ends[0]-from, 1), 100))
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if c := s.add(r); c != nil && c.Shard < len(whole) {
			whole[c.Shard]++
		}
	})
	return slices.Min(whole) >= enoughCheckpoints, err
}

func (s *store) fault() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, fault := range s.faults {
		return s.explain(fault)
	}
	return nil
}

// explain adds the place and the remedy to a checkpoint's fault.
func (s *store) explain(err error) error {
	remedy := "restore the topic, or start under a new --group, with --resume if you have a saved state"
	switch {
	case errors.Is(err, recursion.ErrNewer):
		remedy = "upgrade sauss-stream"
	case errors.Is(err, statefile.ErrMethodChanged):
		remedy = "leave out --method to go on with it, or start again under a new --group"
	case errors.Is(err, recursion.ErrModelChanged):
		remedy = "go back to the model file that wrote it, or estimate the changed model from the start under a new --group"
	}
	return fmt.Errorf("checkpoint topic %s: %w; %s", s.topic.Name, err, remedy)
}

// latest returns a shard's checkpoint as of the last sync, or nil.
func (s *store) latest(shard int) *stored {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.best[shard]
}

// purged reports whether records have ever been removed from the topic.
func (s *store) purged(ctx context.Context) (bool, error) {
	starts, err := s.topic.Offsets(ctx, kafka.Earliest)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deleted || starts[0] > 0, err
}
