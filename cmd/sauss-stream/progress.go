package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
)

// progress is standard error with, on a terminal, a line that shows how long
// work is going. What is written to it appears above that line.
type progress struct {
	// events counts the events read or written.
	events atomic.Int64
	// fitted holds the bits of the share done of a fit under way, and 0 otherwise.
	fitted atomic.Uint64

	mu    sync.Mutex
	w     io.Writer
	shown int // the width of the line on the screen
}

// Write writes whole lines.
func (p *progress) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.replace("")
	return p.w.Write(b)
}

// fitting serves as the estimator's Options.Progress.
func (p *progress) fitting(done float64) {
	if done >= 1 {
		p.fitted.Store(0)
		return
	}
	p.fitted.Store(math.Float64bits(max(done, 1e-9)))
}

// show keeps the line current until stop is called, which may be more than
// once. position gives the work done and its total, which is 0 if unknown.
func (p *progress) show(position func() (done, total int64)) (stop func()) {
	if terminalWidth(p.w) == 0 {
		return func() {}
	}
	start := time.Now()
	stopDrawing := every(200*time.Millisecond, func() {
		done, total := position()
		line := p.line(done, total, time.Since(start))
		p.mu.Lock()
		defer p.mu.Unlock()
		p.replace(line[:min(len(line), max(1, terminalWidth(p.w))-1)])
	})
	return func() {
		stopDrawing()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.replace("")
	}
}

func (p *progress) line(done, total int64, elapsed time.Duration) string {
	events := p.events.Load()
	if bits := p.fitted.Load(); bits != 0 {
		return fmt.Sprintf("%s fitting %s, %s", bar(math.Float64frombits(bits)), display.Counted(events, "event"), elapsed.Round(time.Second))
	}
	line := fmt.Sprintf("%s, %s a second", display.Counted(events, "event"), display.Count(int64(float64(events)/elapsed.Seconds())))
	if total > 0 {
		line = bar(float64(done)/float64(total)) + " " + line
	}
	return line
}

func bar(share float64) string {
	const width = 24
	share = min(max(share, 0), 1)
	return fmt.Sprintf("[%-*s] %3d%%", width, strings.Repeat("#", int(share*width)), int(share*100))
}

// replace overwrites the line with spaces, which every console understands.
func (p *progress) replace(line string) {
	if p.shown > 0 || line != "" {
		_, _ = fmt.Fprintf(p.w, "\r%-*s\r", p.shown, line)
	}
	p.shown = len(line)
}

// every calls work on another goroutine at each interval. stop waits for a
// call under way, and may be called more than once.
func every(interval time.Duration, work func()) (stop func()) {
	quit := make(chan struct{})
	var worker sync.WaitGroup
	worker.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
				work()
			}
		}
	})
	return sync.OnceFunc(func() {
		close(quit)
		worker.Wait()
	})
}
