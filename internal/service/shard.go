package service

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
)

const (
	// On a signal, a pilot's fit gets fitGrace to end, and the last checkpoint saveGrace.
	fitGrace, saveGrace = 2 * time.Second, 4 * time.Second
	// checkpointRate is the bytes a second that checkpoints may take, if that is slower than asked.
	checkpointRate = 4 << 20
	controlTick    = 50 * time.Millisecond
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
	stop   context.CancelFunc
	ended  chan struct{}

	ready    atomic.Bool  // recovered, so that all below is set
	complete atomic.Bool  // at the end of --exit-at-end, and checkpointed
	progress atomic.Int64 // of offsets, as of the last release of feeding
	identity checkpoint.Checkpoint
	letters  *deadLetters

	feeding turn         // guards est, next and the pilot
	wanted  atomic.Int32 // the goroutines that wait for a snapshot
	fedFrom atomic.Int64 // when, in Unix milliseconds, the feeder took its present turn, or 0
	est     *recursion.Estimator
	next    []int64 // the offsets by partition, or -1 for one that is not ours

	pilot      rejects.Held[origin]
	pilotBytes int

	mu      sync.Mutex
	offsets map[int32]int64 // a copy of next for the lag, which cannot wait for a pilot's fit

	journal *journal
	saved   int64 // the progress of the last checkpoint
	rested  time.Time
}

// run works until ctx ends, and then writes a last checkpoint.
func (sh *shard) run(ctx context.Context) error {
	if err := sh.recover(ctx); err != nil {
		return err
	}
	fed := make(chan error, 1)
	go func() { fed <- sh.feed(ctx) }()

	fitting, cancel := outlast(ctx, fitGrace)
	defer cancel()
	writing, cancel := outlast(ctx, saveGrace)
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
			return sh.explainInput(failure)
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
		if err := kafka.Sleep(ctx, controlTick); err != nil {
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
	sh.identity, sh.offsets = *found.Checkpoint, map[int32]int64{}
	sh.identity.State = nil
	for p, offset := range found.Offsets {
		sh.advance(p, offset)
	}
	sh.announce()
	sh.saved = sh.progress.Load()
	sh.letters = sh.newDeadLetters(sh.number)
	sh.Monitor.Update(func(m *monitor.Stats) { m.LastCheckpoint, m.CheckpointBytes = found.time, int64(len(found.State)) })
	events, rejected := sh.est.Counts()
	sh.log.Info("reading", "topic", sh.Input, "shard", sh.number, "events", events, "rejected", rejected, "offsets", found.Offsets)
	sh.ready.Store(true)
	sh.wake()
	return nil
}

func (sh *shard) advance(partition int32, next int64) {
	for int(partition) >= len(sh.next) {
		sh.next = append(sh.next, -1)
	}
	sh.next[partition] = next
}

// announce makes next known to those that do not hold feeding.
func (sh *shard) announce() {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	for p, offset := range sh.next {
		if offset >= 0 {
			sh.offsets[int32(p)] = offset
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
	snap := &snapshot{sh.est.Clone(), sh.identity}
	snap.at.Offsets = sh.position()
	return snap, nil
}

// save writes a checkpoint if there is anything new, after the dead letters that it covers.
func (sh *shard) save(fitting, writing context.Context) error {
	if sh.progress.Load() == sh.saved {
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
	sh.saved = progress(snap.at.Offsets)
	sh.Monitor.Update(func(m *monitor.Stats) {
		m.LastCheckpoint, m.CheckpointBytes = time.Now(), int64(len(data))
		m.Checkpoints++
	})
	sh.log.Debug("wrote a checkpoint", "shard", sh.number, "bytes", len(data), "offsets", snap.at.Offsets)
	sh.group.Commit(writing, snap.at.Offsets)
	return nil
}
