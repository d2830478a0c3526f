package service

import (
	"context"
	"errors"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// A closed window stays in each shard's state, and so in its checkpoints, until
// it is known to be on the topic. A crash can therefore repeat one, but not lose it.

// mostKeptWindows bounds the closed windows in a state. A shard that has more waits until they are published.
const mostKeptWindows = 64

// windowLoop publishes the closed windows, while this member holds shard 0.
func (s *service) windowLoop(ctx context.Context) error {
	v := make(view, s.Shards)
	for pause := s.PublishEvery; backoff.Sleep(ctx, pause) == nil; {
		if pause = s.PublishEvery; !s.group.Holds(0) {
			continue
		}
		patience, cancel := context.WithTimeout(ctx, snapshotWait)
		_, err := s.refresh(ctx, patience, v)
		cancel()
		start, published := time.Now(), 0
		if err == nil {
			published, err = s.publishWindows(ctx, v, false)
		}
		if err != nil {
			return err
		}
		// As with reports, this may take a third of a core, unless a shard may be waiting for it.
		if pause = max(pause, 2*time.Since(start)); published >= mostKeptWindows/2 {
			pause = controlTick
		}
	}
	return nil
}

// publishWindows writes the windows that have closed in a view, and returns their number. ended says that no event follows.
func (s *service) publishWindows(ctx context.Context, v view, ended bool) (int, error) {
	shards := v.estimators()
	if s.windows == nil || shards == nil || !s.group.Holds(0) {
		return 0, nil
	}
	inputs, err := s.inputs(ctx, v, ended)
	if err != nil {
		return 0, err
	}
	for _, est := range shards {
		s.forgetWindows(est)
	}
	reports, next, err := recursion.ClosedWindows(ctx, shards, inputs)
	for i := 0; i < len(reports) && err == nil; i++ {
		r := stamped(reports[i])
		r.Warnings = advice.Warnings(r.Warnings)
		s.remember(r)
		err = s.windows.PublishWindow(ctx, r)
	}
	if errors.Is(err, errNotHeld) {
		return 0, nil
	}
	if err == nil && len(reports) > 0 {
		s.noteReported(next)
	}
	return len(reports), err
}

// inputs tells which shards have counted all that is on the topic, and so hold no other's windows back.
func (s *service) inputs(ctx context.Context, v view, ended bool) ([]recursion.Input, error) {
	inputs := make([]recursion.Input, len(v))
	if !ended && len(v) == 1 {
		return inputs, nil
	}
	for i := range inputs {
		if inputs[i] = recursion.Idle; ended {
			inputs[i] = recursion.Ended
		}
	}
	ends, err := s.ends, error(nil)
	if ends == nil && !ended {
		ends, err = s.input.Offsets(ctx, kafka.Latest)
	}
	for p, end := range ends {
		if shard := int(p) % len(v); v[shard].at.Offsets[p] < end {
			inputs[shard] = recursion.Flowing
		}
	}
	return inputs, err
}

// noteReported records that the windows before next are on the topic.
func (s *service) noteReported(next int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.reported == nil || next > *s.reported {
		s.reported = &next
	}
}

// windowsReported returns the first window that is not known to be on the topic, or nil. Other members tell it in their checkpoints.
func (s *service) windowsReported() *int64 {
	if found := s.store.latest(0); found != nil && found.Reported != nil {
		s.noteReported(*found.Reported)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reported
}

func (s *service) forgetWindows(est *recursion.Estimator) (reported *int64) {
	if reported = s.windowsReported(); reported != nil {
		est.ForgetWindows(*reported)
	}
	return reported
}

// awaitWindows returns once the shard has room for more closed windows.
func (sh *shard) awaitWindows(ctx context.Context) error {
	for sh.windows != nil {
		if err := sh.feeding.take(ctx); err != nil {
			return err
		}
		if sh.est.WindowsKept() >= mostKeptWindows {
			sh.forgetWindows(sh.est)
		}
		kept := sh.est.WindowsKept()
		if sh.feeding.release(); kept < mostKeptWindows {
			break
		}
		if err := backoff.Sleep(ctx, controlTick); err != nil {
			return err
		}
	}
	return nil
}
