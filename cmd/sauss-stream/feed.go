package main

import (
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// feed keeps replay's page current. It reports from copies of the estimator,
// on its own goroutine, so the pass never waits for a report. Its methods do
// nothing on nil.
type feed struct {
	server *monitor.Server
	mu     sync.Mutex // guards est
	est    *recursion.Estimator
	copies chan *recursion.Estimator
	quit   chan struct{}
	worker sync.WaitGroup
	before int64 // the events that a resumed state had read
}

func startFeed(server *monitor.Server, est *recursion.Estimator) *feed {
	if server == nil {
		return nil
	}
	f := &feed{server: server, est: est, copies: make(chan *recursion.Estimator, 2), quit: make(chan struct{}), before: counted(est)}
	server.Update(func(s *monitor.Stats) { s.Phase, s.Ready = "reading", true })
	f.offer()
	f.worker.Go(f.serve)
	return f
}

func counted(est *recursion.Estimator) int64 {
	events, rejected := est.Counts()
	return events + rejected + est.Skipped()
}

func (f *feed) lock() {
	if f != nil {
		f.mu.Lock()
	}
}

func (f *feed) unlock() {
	if f != nil {
		f.mu.Unlock()
	}
}

// offer queues a copy of the estimator, unless the reports lag behind. The caller holds the lock.
func (f *feed) offer() {
	if f != nil && len(f.copies) < cap(f.copies) {
		f.copies <- f.est.Clone()
	}
}

// serve reports on what is offered, and on a timer, for input that trickles or stops.
func (f *feed) serve() {
	const pause = 500 * time.Millisecond
	timer := time.NewTimer(pause)
	defer timer.Stop()
	var reported int64
	for {
		select {
		case <-f.quit:
			return
		case est := <-f.copies:
			start := time.Now()
			reported = counted(est)
			f.server.Update(func(s *monitor.Stats) { s.Read = reported - f.before })
			f.server.Publish(stamp(est.Report()))
			timer.Reset(max(pause, 2*time.Since(start)))
		case <-timer.C:
			f.mu.Lock()
			if counted(f.est) != reported {
				f.offer()
			}
			f.mu.Unlock()
			timer.Reset(pause)
		}
	}
}

// stop ends the interim reports.
func (f *feed) stop() {
	if f != nil {
		close(f.quit)
		f.worker.Wait()
	}
}

// finish shows the last report.
func (f *feed) finish(r *recursion.Report) {
	if f != nil {
		f.server.Publish(r)
		f.server.Update(func(s *monitor.Stats) { s.Phase, s.Read = "finished", r.Events+r.Rejected+r.Skipped-f.before })
	}
}
