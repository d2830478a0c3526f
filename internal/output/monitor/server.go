// Package monitor serves a running estimator over HTTP: health, the latest
// report, Prometheus metrics and the live page.
package monitor

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/page"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// Server holds the latest report and statistics, and serves them. Its methods
// are safe for concurrent use, never wait for a client, and do nothing on nil.
type Server struct {
	http   *http.Server
	url    string
	served chan struct{}

	mu sync.Mutex
	snapshot
	meter meter
}

// snapshot is all that the routes show.
type snapshot struct {
	report  *recursion.Report
	history page.History
	truth   map[string]float64
	stats   Stats
	rate    float64
}

// take returns a snapshot that later calls leave alone.
func (s *Server) take() snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.snapshot
	now.stats.Partitions, now.stats.Rejected = maps.Clone(now.stats.Partitions), maps.Clone(now.stats.Rejected)
	now.rate = s.meter.rate(time.Now(), now.stats.Read)
	return now
}

// Listen starts a server at a TCP address.
func Listen(address string, log *slog.Logger) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{url: browsable(listener.Addr()), served: make(chan struct{})}
	s.meter.rate(time.Now(), 0)
	s.http = &http.Server{
		Handler:           s.routes(),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	go func() {
		defer close(s.served)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the HTTP server stopped", "error", err)
		}
	}()
	return s, nil
}

// browsable returns a URL that a browser on this machine can open.
func browsable(address net.Addr) string {
	if tcp, ok := address.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		return "http://localhost:" + strconv.Itoa(tcp.Port)
	}
	return "http://" + address.String()
}

// URL is the live page's address.
func (s *Server) URL() string {
	if s == nil {
		return ""
	}
	return s.url
}

// Publish makes r the latest report, and adds it to the page's history. The
// server keeps r, which must not change afterwards.
func (s *Server) Publish(r *recursion.Report) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.report, s.history = r, s.history.With(r)
}

// Remember adds a closed window to the page's history.
func (s *Server) Remember(r *recursion.Report) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history = s.history.With(r)
}

// Update changes the statistics under the server's lock, so that each part of
// a process can keep its own. change must be quick, and must not keep its argument.
func (s *Server) Update(change func(*Stats)) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.stats)
	s.meter.rate(time.Now(), s.stats.Read)
}

// SetTruth gives true values by name, which the page shows beside the estimates.
func (s *Server) SetTruth(truth map[string]float64) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.truth = maps.Clone(truth)
}

// Close stops the server, giving requests under way a second to end.
func (s *Server) Close() {
	if s == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // it can only fail to close the listener, which Shutdown has closed
	}
	<-s.served
}
