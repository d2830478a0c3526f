package service

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

const (
	// On a signal, a pilot's fit gets fitGrace to end, and the last checkpoint saveGrace.
	fitGrace, saveGrace = 2 * time.Second, 4 * time.Second
	// checkpointRate is the bytes a second that checkpoints may take, if that is slower than asked.
	checkpointRate = 4 << 20
	controlTick    = 50 * time.Millisecond
	// An unchanged state is written again after rewriteAfter, in case retention or a deletion has taken the last.
	rewriteAfter = 10 * time.Minute
)

// snapshot is a copy of a shard's state, with exactly the offsets that it includes.
type snapshot struct {
	est *recursion.Estimator
	at  checkpoint.Checkpoint // without State
}

// shard is one recursion that this member holds.
type shard struct {
	*service
	number int
	tenure string
	stop   context.CancelFunc
	ended  chan struct{}

	ready    atomic.Bool  // recovered, so that all below is set
	complete atomic.Bool  // at the end of --exit-at-end, and checkpointed
	progress atomic.Int64 // of offsets, as of the last release of feeding
	identity checkpoint.Checkpoint
	letters  *deadLetters

	feeding turn         // guards est, places, order and the pilot
	wanted  atomic.Int32 // the goroutines that wait for a snapshot
	fedFrom atomic.Int64 // when, in Unix milliseconds, the feeder took its present turn, or 0
	est     *recursion.Estimator
	places  []place // by partition
	order   order

	pilot      rejects.Held[origin]
	pilotBytes int

	// These are for those that cannot wait for a pilot's fit.
	mu         sync.Mutex
	offsets    map[int32]int64 // a copy of the places' offsets
	conditions checkpoint.Conditions
	reader     *streamkafka.Reader     // nil unless it is reading
	partitions []streamkafka.Partition // as last observed

	journal         *journal
	saved           checkpoint.Checkpoint // the last checkpoint, without State
	savedAt, rested time.Time
}

// place is how far a partition has been counted.
type place struct {
	next  int64 // negative for a partition that is not the shard's
	epoch int32 // of the record before, or negative
}

// run works until ctx ends, and then writes a last checkpoint.
func (sh *shard) run(ctx context.Context) error {
	if err := sh.recover(ctx); err != nil {
		return err
	}
	defer sh.letters.close()
	fed := make(chan error, 1)
	go func() { fed <- sh.feed(ctx) }()

	fitting, cancel := kafka.Outlast(ctx, fitGrace)
	defer cancel()
	writing, cancel := kafka.Outlast(ctx, saveGrace)
	defer cancel()
	ticker := time.NewTicker(min(controlTick, sh.CheckpointEvery))
	defer ticker.Stop()
	last, atEnd := time.Now(), false
	for {
		var failure error
		select {
		case <-ticker.C:
		case <-ctx.Done():
		case failure = <-fed:
			atEnd = failure == nil
		}
		if failure != nil || ctx.Err() != nil {
			if err := sh.save(fitting, writing); err != nil && !errors.Is(err, errNotHeld) {
				sh.log.Warn("stopping without a last checkpoint; the next start reads those events again", "shard", sh.number)
			}
			return sh.explainInput(failure, sh.position())
		}
		err := sh.letters.flush(writing)
		if now := time.Now(); err == nil && (atEnd || now.Sub(last) >= sh.checkpointInterval() && now.After(sh.rested)) {
			last = now
			if err = sh.save(fitting, writing); err == nil && atEnd && !sh.complete.Swap(true) {
				sh.wake()
			}
		}
		if err != nil && !errors.Is(err, errNotHeld) && ctx.Err() == nil {
			return err
		}
	}
}

// checkpointInterval is shorter when another member's reports depend on the checkpoints.
func (sh *shard) checkpointInterval() time.Duration {
	if sh.group.Holds(0) {
		return sh.CheckpointEvery
	}
	return min(sh.CheckpointEvery, sh.PublishEvery)
}

func (sh *shard) recover(ctx context.Context) (err error) {
	for {
		if err = sh.store.sync(ctx); err == nil && sh.number == 0 {
			err = sh.begin(ctx)
		}
		if err != nil && !errors.Is(err, errNotHeld) {
			return err
		}
		if err == nil && sh.store.latest(0) != nil {
			break
		}
		if err := backoff.Sleep(ctx, controlTick); err != nil {
			return err
		}
	}
	var found *stored
	if found, sh.journal = sh.store.open(sh.number, sh.holding(sh.number)); found == nil {
		return sh.store.explain(errMissingShard(sh.number))
	}
	if sh.est, err = sh.restore(found.Checkpoint, sh.pilot.Withdraw); err != nil {
		return err
	}
	sh.saved, sh.savedAt = *found.Checkpoint, found.time
	sh.saved.State = nil
	sh.identity, sh.offsets = sh.saved, map[int32]int64{}
	sh.identity.Group, sh.conditions, sh.order = sh.Group, lasting(found.Conditions), newOrder(found.Order)
	for p, offset := range found.Offsets {
		epoch, known := found.Epochs[p]
		if !known {
			epoch = -1
		}
		*sh.placeIn(p) = place{offset, epoch}
	}
	sh.announce()
	if len(sh.held()) == sh.Shards {
		go sh.store.rest() // there is no other member's checkpoint to follow
	}
	sh.letters = sh.newDeadLetters(sh.number)
	sh.Monitor.Update(func(m *monitor.Stats) { m.LastCheckpoint, m.CheckpointBytes = found.time, int64(len(found.State)) })
	events, rejected := sh.est.Counts()
	sh.log.Info("reading", "topic", sh.Input, "shard", sh.number, "events", events, "rejected", rejected, "offsets", found.Offsets)
	sh.ready.Store(true)
	sh.wake()
	return nil
}

func (sh *shard) placeIn(partition int32) *place {
	for int(partition) >= len(sh.places) {
		sh.places = append(sh.places, place{-1, -1})
	}
	return &sh.places[partition]
}

// announce makes the offsets known to those that do not hold feeding.
func (sh *shard) announce() {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	for p, at := range sh.places {
		if at.next >= 0 {
			sh.offsets[int32(p)] = at.next
		}
	}
	sh.progress.Store(progress(sh.offsets))
}

// fitting returns how long the estimator has been busy with one batch, if that
// is so long that it must be fitting the pilot, and otherwise 0.
func (sh *shard) fitting() time.Duration {
	from := sh.fedFrom.Load()
	if busy := time.Since(time.UnixMilli(from)); from != 0 && busy > 2*time.Second {
		return busy
	}
	return 0
}

func (sh *shard) position() map[int32]int64 {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	return maps.Clone(sh.offsets)
}

// snapshot waits for the event under way, which is long if it fills the pilot.
func (sh *shard) snapshot(ctx context.Context) (*snapshot, error) {
	sh.wanted.Add(1)
	err := sh.feeding.take(ctx)
	sh.wanted.Add(-1)
	if err != nil {
		return nil, err
	}
	defer sh.feeding.release()
	reported := sh.forgetWindows(sh.est)
	snap := &snapshot{sh.est.Clone(), sh.identity}
	snap.at.Reported = reported
	snap.at.Offsets, snap.at.Conditions, snap.at.Order, snap.at.Epochs = sh.position(), sh.present(), sh.order.saved(), map[int32]int32{}
	for p, at := range sh.places {
		if at.epoch >= 0 {
			snap.at.Epochs[int32(p)] = at.epoch
		}
	}
	return snap, nil
}

func (sh *shard) present() checkpoint.Conditions {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	return sh.conditions.Clone()
}

// supersedes reports whether a state with this progress and these conditions has more to tell than an older one.
func supersedes(reached int64, conditions checkpoint.Conditions, old *checkpoint.Checkpoint) bool {
	had := progress(old.Offsets)
	return reached > had || reached == had && !conditions.Equal(old.Conditions)
}

// save writes a checkpoint if there is anything new, after the dead letters that it covers.
func (sh *shard) save(fitting, writing context.Context) error {
	// Other members wait for shard 0 to tell them which windows are published.
	told := sh.number > 0 || sh.windowsReported() == sh.saved.Reported
	if !supersedes(sh.progress.Load(), sh.present(), &sh.saved) && told && sh.saved.Group == sh.Group && time.Since(sh.savedAt) < rewriteAfter {
		return nil
	}
	if err := sh.holding(sh.number)(); err != nil {
		return err
	}
	snap, err := sh.snapshot(fitting)
	if err != nil {
		return err
	}
	start := time.Now()
	if snap.at.State, err = snap.est.MarshalBinary(); err != nil {
		return err
	}
	data := snap.at.Encode()
	sh.rested = start.Add(max(4*time.Since(start), time.Duration(len(data))*time.Second/checkpointRate))
	if err := sh.letters.flush(writing); err != nil {
		return err
	}
	if err := sh.journal.write(writing, data); err != nil {
		return err
	}
	sh.saved, sh.savedAt = snap.at, start
	sh.saved.State = nil
	sh.Monitor.Update(func(m *monitor.Stats) {
		m.LastCheckpoint, m.CheckpointBytes = time.Now(), int64(len(data))
		m.Checkpoints++
	})
	sh.log.Debug("wrote a checkpoint", "shard", sh.number, "bytes", len(data), "offsets", snap.at.Offsets)
	sh.group.Commit(writing, sh.layout, snap.at.Offsets)
	return nil
}
