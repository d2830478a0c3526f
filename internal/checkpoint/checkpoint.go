// Package checkpoint is the one format for saved state, in files and on the
// checkpoint topic: an estimator's bytes and the input offsets that they include.
//
// The layout, with integers in big-endian order:
//
//	magic "SAUSSCKP" | version u16 | header length u32 | header (JSON) | state | CRC-32C u32
//
// The checksum covers all that precedes it. Every version keeps the magic, the
// version and the checksum in these places, so that damage and a newer version
// can be told apart. A field that an older reader can do without is added to the
// header without a new version, so that members of two releases can share a group.
package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

const (
	magic     = "SAUSSCKP"
	version   = 1
	prefixLen = len(magic) + 2 + 4
	sumLen    = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Each error of Decode wraps one of these.
var (
	ErrForeign = errors.New("not a state saved by sauss-stream")
	ErrDamaged = errors.New("the saved state is damaged")
	ErrNewer   = errors.New("the saved state is from a newer version")
)

// Checkpoint is a state and its place in the input. Only State is required.
type Checkpoint struct {
	// State is the estimator's MarshalBinary, which holds the model and its fingerprint.
	State []byte `json:"-"`
	// Topic is the input topic, or empty if no event is known to be from one.
	Topic string `json:"topic,omitempty"`
	// TopicID is the broker's identifier for Topic, which changes when the
	// topic is deleted and made again. It is empty when unknown, as in a dump.
	TopicID string `json:"topic_id,omitempty"`
	// Offsets is the next offset to read, by partition of Topic.
	Offsets map[int32]int64 `json:"offsets,omitempty"`
	// Shard is this recursion's number, out of Shards. Shards is 0 for a state
	// that `run` did not write.
	Shard  int `json:"shard,omitempty"`
	Shards int `json:"shards,omitempty"`
	// Lineage is shared by the states that `run` has grown from one beginning.
	Lineage string `json:"lineage,omitempty"`

	// The rest is absent from the first release's checkpoints, and that release ignores it.

	// Group is the consumer group that wrote it.
	Group string `json:"group,omitempty"`
	// Epochs is the leader epoch of the last record read, by partition, where that is known.
	Epochs     map[int32]int32 `json:"epochs,omitempty"`
	Conditions Conditions      `json:"conditions,omitempty"`
	Order      Order           `json:"order,omitzero"`
	// Reported, if not nil, is the first closed window that is not known to have been published.
	Reported *int64 `json:"reported,omitempty"`
}

// Encode returns the checkpoint's bytes. Equal checkpoints give equal bytes.
func (c *Checkpoint) Encode() []byte {
	header, _ := json.Marshal(c) // strings and integers cannot fail
	out := make([]byte, 0, prefixLen+len(header)+len(c.State)+sumLen)
	out = append(out, magic...)
	out = binary.BigEndian.AppendUint16(out, version)
	out = binary.BigEndian.AppendUint32(out, uint32(len(header)))
	out = append(append(out, header...), c.State...)
	return binary.BigEndian.AppendUint32(out, crc32.Checksum(out, castagnoli))
}

// Decode returns the checkpoint in data. Its State shares data's memory.
func Decode(data []byte) (*Checkpoint, error) {
	if !bytes.HasPrefix(data, []byte(magic)) && !bytes.HasPrefix([]byte(magic), data) {
		return nil, ErrForeign
	}
	if len(data) < prefixLen+sumLen {
		return nil, damaged("it is cut short")
	}
	body, sum := data[:len(data)-sumLen], data[len(data)-sumLen:]
	if crc32.Checksum(body, castagnoli) != binary.BigEndian.Uint32(sum) {
		return nil, damaged("its checksum does not match")
	}
	if v := binary.BigEndian.Uint16(body[len(magic):]); v > version {
		return nil, fmt.Errorf("%w (format %d, and this program reads up to %d)", ErrNewer, v, version)
	}
	n, rest := binary.BigEndian.Uint32(body[len(magic)+2:]), body[prefixLen:]
	if uint64(n) > uint64(len(rest)) {
		return nil, damaged("its header is longer than the whole")
	}
	c := &Checkpoint{State: rest[n:]}
	if err := json.Unmarshal(rest[:n], c); err != nil {
		return nil, damaged("its header cannot be read")
	}
	if c.Shard < 0 || c.Shards < 0 || c.Shard >= max(c.Shards, 1) {
		return nil, damaged("its shard number is impossible")
	}
	for p, offset := range c.Offsets {
		if p < 0 || offset < 0 {
			return nil, damaged("it has a negative offset or partition")
		}
	}
	for p := range c.Order.Partitions {
		if p < 0 {
			return nil, damaged("it counts the events of a negative partition")
		}
	}
	return c, nil
}

func damaged(why string) error { return fmt.Errorf("%w (%s)", ErrDamaged, why) }
