package service

import (
	"context"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
)

const (
	statusEvery   = 100 * time.Millisecond
	progressEvery = 10 * time.Second
	// A lag below quietLag is not worth a line in the log.
	quietLag = 10_000
)

// statusLoop keeps the shards' conditions and the monitor current, and logs
// the lag while that is large. It asks no broker, so it never waits.
func (s *service) statusLoop(ctx context.Context) {
	logged, behind := time.Now(), false
	for ok := true; ok; ok = backoff.Sleep(ctx, statusEvery) == nil {
		phase, ready, shards := s.phase()
		partitions, lag := s.partitionStats()
		health := s.client.Health()
		s.Monitor.Update(func(m *monitor.Stats) {
			m.Phase, m.Ready, m.Shards, m.Partitions = phase, ready, shards, partitions
			m.Fault, m.BrokerErrors, m.Throttled = health.Fault, health.Failures, health.Throttled
		})
		if time.Since(logged) < progressEvery {
			continue
		}
		if busy := longestFit(s.held()); busy > 0 {
			s.log.Info("fitting the pilot; reports go on once that is done", "for", busy.Round(time.Second), "lag", lag)
		} else if lag >= quietLag {
			s.log.Info("catching up", "lag", lag)
		} else if behind {
			s.log.Info("caught up")
		}
		logged, behind = time.Now(), lag >= quietLag
	}
}

// partitionStats returns the state of this member's partitions, and the sum of what can be read of their lags.
func (s *service) partitionStats() (stats map[int]monitor.Partition, readable int64) {
	for _, sh := range s.held() {
		if !sh.ready.Load() {
			continue
		}
		offsets := sh.position()
		for _, p := range sh.observe(nil) {
			if stats == nil {
				stats = map[int]monitor.Partition{}
			}
			lag := max(p.End+p.Withheld-offsets[p.Number], 0)
			stats[int(p.Number)] = monitor.Partition{Lag: lag, Withheld: min(p.Withheld, lag), WithheldFor: p.WithheldFor, Skew: p.Skew}
			readable += max(lag-p.Withheld, 0)
		}
	}
	return stats, readable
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
