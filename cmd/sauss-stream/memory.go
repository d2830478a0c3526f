package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// run's garbage is mostly fetched bytes, which cost the collector little and
// memory much. So Go's runtime is asked to keep within a soft limit, and not to
// let the heap double: smallLimit, or limitFactor times the live heap if that is more.
const smallLimit, limitFactor = 64 << 20, 1.5

// limitMemory works until ctx ends, unless the user has tuned the collector.
func limitMemory(ctx context.Context) {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(smallLimit))
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for set := int64(smallLimit); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(50 * time.Millisecond):
		}
		metrics.Read(live)
		if limit := max(int64(limitFactor*float64(live[0].Value.Uint64())), smallLimit); limit != set {
			debug.SetMemoryLimit(limit)
			set = limit
		}
	}
}
