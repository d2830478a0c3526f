package service

import (
	"context"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
)

const (
	statusEvery   = 100 * time.Millisecond
	lagEvery      = time.Second
	progressEvery = 10 * time.Second
	// A lag below quietLag is not worth a line in the log.
	quietLag = 10_000
)

// statusLoop keeps the monitor's phase and readiness current. It asks no broker, so it never waits.
func (s *service) statusLoop(ctx context.Context) {
	for ok := s.Monitor != nil; ok; ok = kafka.Sleep(ctx, statusEvery) == nil {
		phase, ready, shards := s.phase()
		failures, fault := s.client.Health()
		s.Monitor.Update(func(m *monitor.Stats) {
			m.Phase, m.Ready, m.Shards, m.Fault, m.BrokerErrors = phase, ready, shards, fault, failures
		})
	}
}

func (s *service) phase() (phase string, ready bool, shards int) {
	held := s.held()
	for _, sh := range held {
		if !sh.ready.Load() {
			return "recovering", false, len(held)
		}
	}
	switch {
	case !s.group.Joined():
		return "connecting", false, len(held)
	case len(held) == 0:
		return "standby", true, 0
	case longestFit(held) > 0:
		return "fitting the pilot", true, len(held)
	}
	return "reading", true, len(held)
}

func longestFit(shards []*shard) (longest time.Duration) {
	for _, sh := range shards {
		longest = max(longest, sh.fitting())
	}
	return longest
}

// lagLoop measures how far this member's shards are behind, and logs it while that is far.
func (s *service) lagLoop(ctx context.Context) error {
	logged, behind := time.Now(), false
	for {
		if s.Monitor != nil || time.Since(logged) >= progressEvery {
			ends, err := s.client.Offsets(ctx, s.Input, kafka.Latest)
			if err != nil {
				return err
			}
			lag, total := s.lag(ends)
			s.Monitor.Update(func(m *monitor.Stats) { m.Lag = lag })
			if time.Since(logged) >= progressEvery {
				if busy := longestFit(s.held()); busy > 0 {
					s.log.Info("fitting the pilot; reports go on once that is done", "for", busy.Round(time.Second), "lag", total)
				} else if total >= quietLag {
					s.log.Info("catching up", "lag", total)
				} else if behind {
					s.log.Info("caught up")
				}
				logged, behind = time.Now(), total >= quietLag
			}
		}
		if kafka.Sleep(ctx, lagEvery) != nil {
			return nil
		}
	}
}

func (s *service) lag(ends map[int32]int64) (byPartition map[int]int64, total int64) {
	byPartition = map[int]int64{}
	for _, sh := range s.held() {
		if !sh.ready.Load() {
			continue
		}
		offsets := sh.position()
		for p, end := range ends {
			if int(p)%s.Shards == sh.number {
				byPartition[int(p)] = max(end-offsets[p], 0)
				total += byPartition[int(p)]
			}
		}
	}
	return byPartition, total
}
