package service

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// chunkSize leaves room for a key within a batch.
const chunkSize = kafka.MaxBatch - 1024

// chunkKey is a record's key on the checkpoint topic. No key is ever used for
// two checkpoints, so compaction cannot let a half-written one replace a whole
// one. A checkpoint goes only by tombstones, written after a newer one is whole.
type chunkKey struct {
	shard        int
	id           string
	index, count int
}

const chunkKeyFormat = "shard %d checkpoint %s part %d of %d"

func (k chunkKey) bytes() []byte {
	return fmt.Appendf(nil, chunkKeyFormat, k.shard, k.id, k.index, k.count)
}

func parseChunkKey(key []byte) (k chunkKey, ok bool) {
	_, err := fmt.Sscanf(string(key), chunkKeyFormat, &k.shard, &k.id, &k.index, &k.count)
	return k, err == nil && k.index >= 1 && k.index <= k.count && slices.Equal(k.bytes(), key)
}

// stored is a whole checkpoint on the topic.
type stored struct {
	*checkpoint.Checkpoint
	id   string
	time time.Time
}

// progress orders the states of one shard.
func progress(offsets map[int32]int64) (sum int64) {
	for _, offset := range offsets {
		sum += offset
	}
	return sum
}

// catalogue is what the checkpoint topic's records add up to.
type catalogue struct {
	best    map[int]*stored     // by shard
	live    map[chunkKey][]byte // the value is kept only until its checkpoint is whole
	faults  map[string]error    // by key
	deleted bool                // a tombstone was seen
}

func newCatalogue() catalogue {
	return catalogue{best: map[int]*stored{}, live: map[chunkKey][]byte{}, faults: map[string]error{}}
}

func (c *catalogue) add(r *kafka.Record) {
	key, ok := parseChunkKey(r.Key)
	delete(c.faults, string(r.Key))
	switch {
	case r.Value == nil:
		delete(c.live, key)
		c.deleted = true
		return
	case !ok:
		c.faults[string(r.Key)] = fmt.Errorf("%w (the record at offset %d is no checkpoint)", recursion.ErrDamaged, r.Offset)
		return
	}
	c.live[key] = r.Value
	part := key
	for part.index = key.count; part.index > 0; part.index-- {
		if c.live[part] == nil {
			return
		}
	}
	var data []byte
	for part.index = 1; part.index <= key.count; part.index++ {
		data, c.live[part] = append(data, c.live[part]...), nil
	}
	whole, err := checkpoint.Decode(data)
	if errors.Is(err, checkpoint.ErrForeign) || err == nil && whole.Shard != key.shard {
		err = recursion.ErrDamaged
	}
	if err != nil {
		c.faults[string(r.Key)] = fmt.Errorf("offset %d: %w", r.Offset, err)
		return
	}
	// The furthest wins, so that a member woken from a pause cannot set its shard back.
	if old := c.best[key.shard]; old == nil || old.Lineage != whole.Lineage || progress(whole.Offsets) >= progress(old.Offsets) {
		c.best[key.shard] = &stored{whole, key.id, time.UnixMilli(r.Time)}
	}
}

// store is the checkpoint topic, of which it uses partition 0. It is safe for concurrent use.
type store struct {
	client *kafka.Client
	name   string
	log    *slog.Logger

	reading turn // guards topic and next
	topic   *kafka.Topic
	next    int64

	mu sync.Mutex
	catalogue
}

func newStore(client *kafka.Client, topic *kafka.Topic, log *slog.Logger) *store {
	return &store{client: client, name: topic.Name, log: log, reading: newTurn(), topic: topic, catalogue: newCatalogue()}
}

// sync reads what was written since the last call.
func (s *store) sync(ctx context.Context) (err error) {
	if err := s.reading.take(ctx); err != nil {
		return err
	}
	defer s.reading.release()
	from, told := s.next, time.Now()
	s.next, err = s.client.Scan(ctx, s.topic, 0, from, 0, func(r *kafka.Record, end int64) {
		if time.Since(told) > 2*time.Second {
			told = time.Now()
			s.log.Info("recovering", "topic", s.name, "offset", r.Offset, "end", end, "percent", 100*(r.Offset-from)/max(end-from, 1))
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.add(r)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, fault := range s.faults {
		return s.explain(fault)
	}
	return err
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
	return fmt.Errorf("checkpoint topic %s: %w; %s", s.name, err, remedy)
}

// latest returns a shard's checkpoint as of the last sync, or nil.
func (s *store) latest(shard int) *stored {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.best[shard]
}

// purged reports whether records have ever been removed from the topic.
func (s *store) purged(ctx context.Context) (bool, error) {
	starts, err := s.client.Offsets(ctx, s.name, kafka.Earliest)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deleted || starts[0] > 0, err
}

// journal writes one shard's checkpoints, and removes those that they make needless.
type journal struct {
	writer kafka.Writer
	shard  int
	// newest is the last whole checkpoint. doomed go with the next write, and
	// inherited, the other writers', once one of ours is whole.
	newest, doomed, inherited []chunkKey
}

// open returns a shard's checkpoint, and the journal that follows it. Each
// write first asks allowed.
func (s *store) open(shard int, allowed func() error) (*stored, *journal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	j := &journal{writer: kafka.Writer{Client: s.client, Topic: s.name, Allowed: allowed}, shard: shard}
	best := s.best[shard]
	for key := range s.live {
		switch {
		case key.shard != shard:
		case best != nil && key.id == best.id:
			j.newest = append(j.newest, key)
		default:
			j.inherited = append(j.inherited, key)
		}
	}
	return best, j
}

func (j *journal) write(ctx context.Context, data []byte) error {
	messages := tombstones(j.doomed)
	key := chunkKey{shard: j.shard, id: rand.Text(), count: (len(data) + chunkSize - 1) / chunkSize}
	var keys []chunkKey
	for chunk := range slices.Chunk(data, chunkSize) {
		key.index++
		keys, messages = append(keys, key), append(messages, kafka.Message{Key: key.bytes(), Value: chunk})
	}
	if err := j.writer.Write(ctx, 0, messages...); err != nil {
		j.inherited = append(j.inherited, keys...)
		return err
	}
	j.newest, j.doomed = keys, j.newest
	if j.writer.Write(ctx, 0, tombstones(j.inherited)...) == nil {
		j.inherited = nil
	}
	return nil
}

func tombstones(keys []chunkKey) []kafka.Message {
	messages := make([]kafka.Message, len(keys))
	for i, key := range keys {
		messages[i].Key = key.bytes()
	}
	return messages
}
