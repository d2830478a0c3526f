package service

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

const (
	// snapshotWait is how long a report waits for a shard that is fitting its pilot.
	snapshotWait = 250 * time.Millisecond
	// An unchanged report is repeated at most once a second, and once a second for each repeatRows of its rows.
	repeatRows = 250
)

func errMissingShard(shard int) error {
	return fmt.Errorf("%w (shard %d has no whole checkpoint)", recursion.ErrDamaged, shard)
}

// view holds the furthest known snapshot of each shard.
type view []*snapshot

// refresh brings the view up to date, and reports whether it changed. A shard
// that cannot be copied before patience ends keeps its older snapshot.
func (s *service) refresh(ctx, patience context.Context, v view) (changed bool, err error) {
	synced := false
	for number, old := range v {
		newer := func(than int64) bool { return old == nil || than > progress(old.at.Offsets) }
		if sh := s.shard(number); sh != nil && sh.ready.Load() {
			if !newer(sh.progress.Load()) {
				continue
			}
			if snap, err := sh.snapshot(patience); err == nil {
				v[number], changed = snap, true
			}
			if v[number] != nil {
				continue
			}
		}
		if !synced {
			if err := s.store.sync(ctx); err != nil && ctx.Err() == nil {
				return changed, err
			}
			synced = true
		}
		found := s.store.latest(number)
		if found == nil || s.store.latest(0) == nil || !newer(progress(found.Offsets)) {
			continue
		}
		snap := &snapshot{at: *found.Checkpoint}
		if snap.est, err = s.restore(found.Checkpoint, nil); err != nil {
			return changed, err
		}
		snap.at.State = nil
		v[number], changed = snap, true
	}
	return changed, nil
}

// report returns the view's estimates, or nil while some shard is unknown.
func (v view) report(final bool) (r *recursion.Report, err error) {
	shards, offsets := make([]*recursion.Estimator, len(v)), map[string]int64{}
	for i, snap := range v {
		if snap == nil {
			return nil, nil
		}
		shards[i] = snap.est
		for p, offset := range snap.at.Offsets {
			offsets[strconv.Itoa(int(p))] = offset
		}
	}
	switch {
	case len(v) > 1:
		if r, err = recursion.Merge(shards, final); err != nil {
			return nil, err
		}
	case final:
		r = shards[0].Final()
	default:
		r = shards[0].Report()
	}
	r.Offsets = offsets
	return stamped(r), nil
}

func stamped(r *recursion.Report) *recursion.Report {
	c := *r
	c.Time = time.Now().UTC().Truncate(time.Millisecond)
	return &c
}

// reportLoop makes a report at each tick. Only the newest waits to be
// published, so a slow output costs no memory.
func (s *service) reportLoop(ctx context.Context) error {
	ticker := time.NewTicker(s.PublishEvery)
	defer ticker.Stop()
	v := make(view, s.Shards)
	var last *recursion.Report
	for {
		select {
		case <-ticker.C:
		case <-s.reportNow:
		case <-ctx.Done():
			return nil
		}
		if s.Monitor == nil && !s.group.Holds(0) {
			// A standby keeps up with the checkpoints, so that it takes over quickly.
			if err := s.store.sync(ctx); err != nil {
				return err
			}
			continue
		}
		patience, cancel := context.WithTimeout(ctx, snapshotWait)
		changed, err := s.refresh(ctx, patience, v)
		cancel()
		start := time.Now()
		switch {
		case err != nil:
		case changed:
			last, err = v.report(false)
		case last == nil || time.Since(last.Time) < time.Duration(1+len(last.Parameters)/repeatRows)*900*time.Millisecond:
			continue
		default:
			last = stamped(last)
		}
		if err != nil {
			return err
		}
		if last != nil && ctx.Err() == nil {
			s.lastReport.Store(last)
			s.Monitor.Publish(last)
			replace(s.outbox, last)
		}
		// Reports may take a third of a core. One during the pilot is a whole fit.
		if kafka.Sleep(ctx, 2*time.Since(start)) != nil {
			return nil
		}
	}
}

func (s *service) publishLoop(ctx context.Context) error {
	// A write is not abandoned lightly, lest it arrive after the last report.
	writing, cancel := outlast(ctx, time.Second)
	defer cancel()
	for ctx.Err() == nil {
		select {
		case r := <-s.outbox:
			if err := s.publish(writing, r); err != nil {
				return err
			}
		case <-ctx.Done():
		}
	}
	return nil
}

// publish writes a report to the output topic, if this member holds shard 0.
func (s *service) publish(ctx context.Context, r *recursion.Report) error {
	if !s.group.Holds(0) {
		return nil
	}
	var b bytes.Buffer
	var err error
	if s.Msgpack {
		err = sink.WriteMsgpack(&b, r)
	} else if err = sink.WriteJSON(&b, r); err == nil {
		b.Truncate(b.Len() - 1) // the line's end
	}
	if err != nil {
		return err
	}
	writer := kafka.Writer{Client: s.client, Topic: s.Output, Allowed: s.holding(0)}
	key := []byte(r.Name)
	switch err := writer.Write(ctx, kafka.PartitionOf(key, s.output.Partitions()), kafka.Message{Key: key, Value: b.Bytes()}); {
	case err == nil:
		s.Monitor.Update(func(m *monitor.Stats) { m.Published++ })
	case !errors.Is(err, errNotHeld):
		return err
	}
	return nil
}
