package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// reportGrace is the time for the last report after a signal, once the last checkpoint is written.
const reportGrace = 3 * time.Second

// atEnd reports whether every shard, whoever holds it, has a checkpoint at the offsets of --exit-at-end.
func (s *service) atEnd(ctx context.Context) (bool, error) {
	held := s.held()
	for _, sh := range held {
		if !sh.complete.Load() {
			return false, nil
		}
	}
	if len(held) == s.Shards {
		return true, nil
	}
	if err := s.store.sync(ctx); err != nil || s.store.latest(0) == nil {
		return false, err
	}
	for p, end := range s.ends {
		if found := s.store.latest(int(p) % s.Shards); found == nil || found.Offsets[p] < end {
			return false, nil
		}
	}
	return true, nil
}

// conclude saves the state and publishes the last report, once the shards have stopped.
func (s *service) conclude(ctx context.Context) (*recursion.Report, error) {
	ended := ctx.Err() == nil
	patience, cancel := kafka.Outlast(ctx, snapshotWait)
	defer cancel()
	syncing, cancel := kafka.Outlast(ctx, reportGrace/3)
	defer cancel()
	ctx, cancel = kafka.Outlast(ctx, reportGrace)
	defer cancel()

	v := make(view, s.Shards)
	if _, err := s.refresh(syncing, patience, v); err != nil {
		return nil, err
	}
	if s.Save != "" {
		if v[0] == nil {
			return nil, fmt.Errorf("stopped before there was a state to save to %s", s.Save)
		}
		if err := statefile.Save(s.Save, v[0].est, v[0].at); err != nil {
			return nil, err
		}
	}
	var r *recursion.Report
	made := make(chan error, 1)
	go func() {
		var err error
		if !ended && v.filling() {
			r, err = v.interim(ctx)
		} else {
			r, err = v.report(ended)
		}
		made <- err
	}()
	select {
	case <-ctx.Done():
		return s.lastReport.Load(), nil
	case err := <-made:
		if errors.Is(err, context.Canceled) {
			return s.lastReport.Load(), nil
		}
		if err != nil || r == nil {
			return nil, err
		}
	}
	if ended {
		if err := s.settleFinal(ctx); err != nil && !errors.Is(err, errNotHeld) && ctx.Err() == nil {
			return nil, err
		}
	}
	if _, err := s.publishWindows(ctx, v, ended); err != nil && ctx.Err() == nil {
		return nil, err
	}
	s.Monitor.Publish(r)
	err := s.publish(ctx, r)
	if errors.Is(err, context.Canceled) {
		s.log.Warn("the last report could not be published", "topic", s.Output)
		err = nil
	}
	return r, err
}
