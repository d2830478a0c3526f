package service

import (
	"bytes"
	"context"

	"github.com/sauss-stream/sauss-stream/model"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// maxHeldBytes bounds the messages that a shard keeps during a pilot, in case they become dead letters.
const maxHeldBytes = 32 << 20

// origin is the place of a record in the pilot, and a copy of it if one was kept.
type origin struct {
	offset          int64
	partition, size int32
	kept            *streamkafka.Record
}

// accepted follows an Add of r that succeeded.
func (sh *shard) accepted(r *streamkafka.Record) {
	if !sh.pilot.Wants(sh.est.Held()) {
		return
	}
	o := origin{offset: r.Offset, partition: r.Partition, size: int32(len(r.Value))}
	if n := sh.pilotBytes + len(r.Key) + len(r.Value); sh.letters != nil && n <= maxHeldBytes {
		o.kept = &streamkafka.Record{Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Partition: r.Partition, Offset: r.Offset}
		sh.pilotBytes = n
	}
	sh.pilot.Keep(o)
	sh.settle()
	if sh.est.Held() == 0 {
		sh.pilotBytes = 0
	}
}

// settle accounts for the events that the pilot has withdrawn.
func (sh *shard) settle() {
	_ = sh.pilot.Settle(sh.est.Held(), func(o *origin, why *model.Rejection) error {
		if o == nil {
			sh.log.Warn("rejected an event that came with the saved pilot", "shard", sh.number, "reason", why.Reason, "cause", why.Message)
			return nil
		}
		place := &streamkafka.Record{Partition: o.partition, Offset: o.offset}
		sh.rejects.add(place, why)
		if o.kept != nil {
			sh.letters.add(o.kept, why)
		} else {
			sh.letters.add(place, why, truncatedFrom(int(o.size)))
		}
		return nil
	})
}

// settleFinal accounts for the events that the last report withdrew from an
// unfilled pilot. A merge mixes the shards' pilots, so their places are lost.
func (s *service) settleFinal(ctx context.Context) error {
	sh := s.shard(0)
	if s.Shards > 1 || sh == nil || !sh.ready.Load() {
		return nil
	}
	sh.settle()
	defer sh.letters.close()
	return sh.letters.flush(ctx)
}
