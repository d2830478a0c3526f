package kafka

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
)

// Health is a client's account of its troubles so far.
type Health struct {
	// Failures counts the failed requests.
	Failures int64
	// Fault describes the oldest outage that has lasted more than a moment, or
	// else one of the Schema Registry, or is empty.
	Fault string
	// Throttled is the sum of the pauses that the brokers' quotas have asked for.
	Throttled time.Duration
}

type health struct {
	failures atomic.Int64
	brokers  atomic.Pointer[[]string] // the addresses in the last metadata

	mu             sync.Mutex
	outages        map[*Outage]fault
	warned         time.Time
	throttled      time.Duration
	throttledUntil time.Time
}

type fault struct {
	since time.Time
	text  string
}

// Health returns the client's troubles, and those of all who share it.
func (c *Client) Health() Health {
	h := &c.health
	h.mu.Lock()
	defer h.mu.Unlock()
	var oldest fault
	for _, f := range h.outages {
		if oldest.text == "" || f.since.Before(oldest.since) {
			oldest = f
		}
	}
	return Health{Failures: h.failures.Load(), Fault: cmp.Or(oldest.text, c.cluster.registry.Fault()), Throttled: h.throttled}
}

// ThrottledSince reports whether a quota has held some request back since t.
func (c *Client) ThrottledSince(t time.Time) bool {
	c.health.mu.Lock()
	defer c.health.mu.Unlock()
	return c.health.throttledUntil.After(t)
}

// OnBrokerThrottle is kgo's hook. kgo keeps the pause itself.
func (h *health) OnBrokerThrottle(_ kgo.BrokerMetadata, pause time.Duration, _ bool) {
	h.throttle(pause)
}

func (h *health) throttle(pause time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.throttled += pause
	if until := time.Now().Add(pause); until.After(h.throttledUntil) {
		h.throttledUntil = until
	}
}

// declare lists an outage, and reports whether it is time for another warning in the log.
func (h *health) declare(o *Outage, f fault) (warn bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.outages == nil {
		h.outages = map[*Outage]fault{}
	}
	h.outages[o] = f
	if warn = time.Since(h.warned) >= backoff.WarnEvery; warn {
		h.warned = time.Now()
	}
	return warn
}

func (h *health) withdraw(o *Outage) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.outages, o)
}
