package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/service"
)

const publishEvery, sendEvery = 50 * time.Millisecond, 10 * time.Millisecond

// moment says when every partition had been sent, or reported, up to an offset.
type moment struct {
	at     time.Time
	offset int64
}

// delay sends events at a rate to a group that has read the backlog. It times
// each batch from just before it is sent until a report with it is read back.
func (b *bench) delay(ctx context.Context, group string, rate float64, length time.Duration) error {
	running, stop := context.WithCancel(ctx)
	cmd := b.run(running, b.binary, group, "--publish-every", publishEvery.String())
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	if err := cmd.Start(); err != nil {
		stop()
		return err
	}
	defer func() { stop(); _ = cmd.Wait() }()

	var reports []moment
	var reported atomic.Int64
	watched := make(chan error, 1)
	go func() {
		watched <- b.watch(running, group, func(m moment) {
			reports = append(reports, m)
			reported.Store(m.offset)
		})
	}()
	catchUp := func() error {
		for start := time.Now(); reported.Load() < b.sent[0]; {
			if time.Since(start) > time.Minute || backoff.Sleep(ctx, sendEvery) != nil {
				return errors.New("the reports did not catch up")
			}
		}
		return nil
	}
	// The first event tells when the service is up.
	if err := errors.Join(b.send(ctx, 1), catchUp()); err != nil {
		return err
	}

	var batches []moment
	n := min(max(int(rate*sendEvery.Seconds()/float64(b.partitions)), 1), distinct/b.partitions)
	start := time.Now()
	for due := start; time.Since(start) < length; due = due.Add(sendEvery) {
		time.Sleep(time.Until(due))
		batches = append(batches, moment{time.Now(), b.sent[0] + int64(n)})
		if err := b.send(ctx, n); err != nil {
			return err
		}
	}
	achieved := float64(len(batches)*n*b.partitions) / time.Since(start).Seconds()
	if err := catchUp(); err != nil {
		return err
	}
	stop()
	if err := <-watched; !errors.Is(err, context.Canceled) {
		return err
	}

	var delays []time.Duration
	for _, batch := range batches {
		for reports[0].offset < batch.offset {
			reports = reports[1:]
		}
		delays = append(delays, reports[0].at.Sub(batch.at).Round(time.Millisecond))
	}
	fmt.Printf("event to report, --publish-every %v, at %.0f events/s (%.0f wanted): median %v, 99th percentile %v, most %v\n",
		publishEvery, achieved, rate, quantile(delays, 0.5), quantile(delays, 0.99), quantile(delays, 1))
	return nil
}

func (b *bench) watch(ctx context.Context, output string, see func(moment)) error {
	watcher := service.NewWatcher(b.client, output)
	defer watcher.Close()
	for {
		reports, err := watcher.Poll(ctx)
		if err != nil {
			return err
		}
		for _, r := range reports {
			m := moment{time.Now(), r.Offsets["0"]}
			for p := range b.partitions {
				m.offset = min(m.offset, r.Offsets[strconv.Itoa(p)])
			}
			see(m)
		}
	}
}
