// Package backoff spaces the retries of requests to a broker or a registry.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	// The pause doubles from first to longest, which bounds the delay once an outage ends.
	first, longest = 25 * time.Millisecond, 3 * time.Second
	// QuietFor is how long a request may fail before that is news. Elections
	// and new topics cause shorter failures all the time.
	QuietFor = time.Second
	// WarnEvery keeps a long outage in the log without filling it.
	WarnEvery = 10 * time.Second
)

// Pause returns the wait after some failures in a row. It is partly random, so that clients do not retry in step.
func Pause(failures int) time.Duration {
	limit := min(first<<min(max(failures-1, 0), 10), longest)
	return limit/2 + rand.N(limit/2)
}

// Sleep waits for d, or returns the context's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
