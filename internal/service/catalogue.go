package service

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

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

// add takes a record, and returns the checkpoint that it completes, if any.
func (c *catalogue) add(r *streamkafka.Record) *checkpoint.Checkpoint {
	key, ok := parseChunkKey(r.Key)
	delete(c.faults, string(r.Key))
	switch {
	case r.Value == nil:
		delete(c.live, key)
		c.deleted = true
		return nil
	case !ok:
		c.faults[string(r.Key)] = fmt.Errorf("%w (the record at offset %d is no checkpoint)", recursion.ErrDamaged, r.Offset)
		return nil
	}
	c.live[key] = r.Value
	part := key
	for part.index = key.count; part.index > 0; part.index-- {
		if c.live[part] == nil {
			return nil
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
		return nil
	}
	// The furthest wins, so that a member woken from a pause cannot set its shard back.
	if old := c.best[key.shard]; old == nil || old.Lineage != whole.Lineage || progress(whole.Offsets) >= progress(old.Offsets) {
		c.best[key.shard] = &stored{whole, key.id, time.UnixMilli(r.Time)}
	}
	return whole
}
