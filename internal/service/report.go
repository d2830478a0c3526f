package service

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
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
		newer := func(reached int64, c checkpoint.Conditions) bool {
			return old == nil || supersedes(reached, c, &old.at)
		}
		if sh := s.shard(number); sh != nil && sh.ready.Load() {
			if !newer(sh.progress.Load(), sh.present()) {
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
		if found == nil || s.store.latest(0) == nil || !newer(progress(found.Offsets), found.Conditions) {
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

// estimators lists the shards', or is nil while some shard is unknown.
func (v view) estimators() (shards []*recursion.Estimator) {
	for _, snap := range v {
		if snap == nil {
			return nil
		}
		shards = append(shards, snap.est)
	}
	return shards
}

// report returns the view's estimates, or nil while some shard is unknown.
func (v view) report(final bool) (*recursion.Report, error) {
	shards := v.estimators()
	if shards == nil {
		return nil, nil
	}
	r, err := recursion.Merge(shards, final)
	if err != nil {
		return nil, err
	}
	return v.complete(r), nil
}

// complete adds to a report of the view what the estimators cannot know.
func (v view) complete(r *recursion.Report) *recursion.Report {
	for _, snap := range v {
		for p, offset := range snap.at.Offsets {
			r.Offsets[strconv.Itoa(int(p))] = offset
		}
	}
	r.Warnings = advice.Warnings(r.Warnings)
	v.tellOfInput(r)
	return stamped(r)
}

// remember gives a report to those who keep a history.
func (s *service) remember(r *recursion.Report) {
	if s.Monitor.Remember(r); s.Seen != nil {
		s.Seen(r)
	}
}

// tellOfInput adds what has happened to the topic, and to its order.
func (v view) tellOfInput(r *recursion.Report) {
	var conditions checkpoint.Conditions
	// The order does not bias a fit of all the events together.
	told := r.LogLik != nil
	for _, snap := range v {
		conditions.Include(snap.at.Conditions)
		if w, found := sortedWarning(snap.at.Order, snap.est.Model()); found && !told {
			r.Warnings, told = append(r.Warnings, w), true
			if r.Status == recursion.OK {
				r.Status = recursion.Unreliable
			}
		}
	}
	r.Warnings = append(r.Warnings, warnings(conditions)...)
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
	var quiet quietFits
	defer quiet.end()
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
			if err := s.vet(); err != nil {
				return err
			}
			continue
		}
		patience, cancel := context.WithTimeout(ctx, snapshotWait)
		changed, err := s.refresh(ctx, patience, v)
		cancel()
		start, fitted := time.Now(), false
		if quiet.stale = quiet.stale || changed; !v.filling() {
			quiet.end()
		} else if err == nil {
			fitted, err = quiet.tend(ctx, v, s.reportNow)
		}
		switch {
		case err != nil:
		case fitted:
			last = quiet.latest
		// Once there is a proper fit, no provisional one takes its place.
		case changed && (quiet.latest == nil || quiet.latest.Status == recursion.WarmingUp):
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
			s.remember(last)
			replace(s.outbox, last)
		}
		// Reports may take a third of a core. One during the pilot is a whole fit.
		if backoff.Sleep(ctx, 2*time.Since(start)) != nil {
			return nil
		}
	}
}

func (s *service) publishLoop(ctx context.Context) error {
	// A write is not abandoned lightly, lest it arrive after the last report.
	writing, cancel := kafka.Outlast(ctx, time.Second)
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
	switch err := s.publisher.Publish(ctx, r); {
	case err == nil:
		s.Monitor.Update(func(m *monitor.Stats) { m.Published++ })
	case !errors.Is(err, errNotHeld):
		return err
	}
	return nil
}
