package kafka

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
)

// Task names some work for its errors.
type Task struct {
	// What is the work, as in "reading topic trips".
	What string
	// Right is what ACLs must allow for it, as in "Read on topic trips".
	Right string
}

// permanent marks an error that no retry can mend.
type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// Retry calls try until it succeeds.
func (c *Client) Retry(ctx context.Context, task Task, try func() error) error {
	o := c.NewOutage(task)
	defer o.Abandon()
	for {
		err := try()
		switch {
		case err == nil:
			o.End()
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		}
		if err := o.Note(err); err != nil {
			return err
		}
		if err := backoff.Sleep(ctx, backoff.Pause(o.failures)); err != nil {
			return err
		}
	}
}

// Outage follows the failures of one task. It is not safe for concurrent use.
type Outage struct {
	client   *Client
	task     Task
	since    time.Time
	failures int
	warned   bool
}

// NewOutage returns one that has not begun. It must be ended or abandoned.
func (c *Client) NewOutage(task Task) *Outage { return &Outage{client: c, task: task} }

// Note records a failure. It returns an error, with the remedy, if the caller should give up.
func (o *Outage) Note(cause error) error {
	c := o.client
	if errors.As(cause, new(permanent)) {
		return cause
	}
	remedy, hopeless := c.diagnose(o.task, cause)
	if o.failures++; o.failures == 1 {
		o.since = time.Now()
	}
	limit, lasted := c.cluster.ConnectTimeout, time.Since(o.since)
	if c.reached.Load() {
		limit = c.cluster.OutageTimeout
	}
	if hopeless || limit > 0 && lasted >= limit {
		return permanent{fmt.Errorf("%s at %s: %w; %s", o.task.What, strings.Join(c.cluster.Brokers, ","), cause, remedy)}
	}
	c.health.failures.Add(1)
	if lasted >= backoff.QuietFor && c.health.declare(o, fault{o.since, o.task.What + ": " + cause.Error()}) {
		o.warned = true
		c.Log.Warn("Kafka is failing; retrying", "while", o.task.What, "for", lasted.Round(time.Second), "error", cause, "remedy", remedy)
	} else {
		c.Log.Debug("retrying", "while", o.task.What, "error", cause)
	}
	return nil
}

// End records that the failures, if any, are over.
func (o *Outage) End() {
	if o.warned {
		o.client.Log.Info("Kafka answers again", "while", o.task.What, "after", time.Since(o.since).Round(time.Second))
	}
	o.Abandon()
}

// Abandon is End for a task that is given up, which has no recovery to announce.
func (o *Outage) Abandon() {
	if o.failures > 0 {
		o.client.health.withdraw(o)
	}
	o.failures, o.warned = 0, false
}

// Outlast returns a context that ends a while after ctx does, for finishing up.
func Outlast(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() { stop(); cancel() }
}
