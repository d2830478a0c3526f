package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// run's garbage is mostly fetched bytes, which come at a rate that has nothing to
// do with the live heap. Go's default of doubling that heap would collect a small
// one too often and let a large one take too much, so the collector is given
// garbageRoom, or leastGarbage percent of the heap if that is more.
const garbageRoom, leastGarbage = 16 << 20, 35

// paceCollector works until ctx ends, unless the user has set GOGC.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for set := 100; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(100 * time.Millisecond):
		}
		metrics.Read(live)
		// The heap can grow several times over between two looks, so a small one is taken as half the room.
		percent := max(int(100*garbageRoom/max(live[0].Value.Uint64(), garbageRoom/2)), leastGarbage)
		if 10*max(percent-set, set-percent) > set { // each change stops the world for a moment
			debug.SetGCPercent(percent)
			set = percent
		}
	}
}
