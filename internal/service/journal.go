package service

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

// chunkSize leaves room for a key within a batch.
const chunkSize = kafka.MaxBatch - 1024

// journal writes one shard's checkpoints, and removes those that they make needless.
type journal struct {
	writer  *kafka.Writer
	allowed func() error
	shard   int
	// newest is the last whole checkpoint. doomed go with the next write, and
	// inherited, the other writers', once one of ours is whole.
	newest, doomed, inherited []chunkKey
}

// open returns a shard's checkpoint, and the journal that follows it. Each
// write first asks allowed.
func (s *store) open(shard int, allowed func() error) (*stored, *journal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	j := &journal{writer: s.writer, allowed: allowed, shard: shard}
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
	if err := j.writer.Write(ctx, j.allowed, messages...); err != nil {
		j.inherited = append(j.inherited, keys...)
		return err
	}
	j.newest, j.doomed = keys, j.newest
	if j.writer.Write(ctx, j.allowed, tombstones(j.inherited)...) == nil {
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
