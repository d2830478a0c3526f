package monitor

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/page"
	"github.com/sauss-stream/sauss-stream/sink"
)

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.servePage)
	mux.HandleFunc("GET /estimates", s.serveEstimates)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { serveOK(w) })
	mux.HandleFunc("GET /readyz", s.serveReady)
	mux.Handle("GET /metrics", metricsHandler(s))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", page.Policy()+"; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

// respond sends what write writes, or its error. A client that has gone is no fault.
func respond(w http.ResponseWriter, contentType string, write func(io.Writer) error) {
	var body bytes.Buffer
	if err := write(&body); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", contentType)
	_, _ = body.WriteTo(w)
}

func serveOK(w http.ResponseWriter) { _, _ = io.WriteString(w, "ok\n") }

func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	if stats := s.take().stats; !stats.ready() {
		http.Error(w, "not ready: "+cmp.Or(stats.Fault, stats.Phase, "starting"), http.StatusServiceUnavailable)
		return
	}
	serveOK(w)
}

func (s *Server) serveEstimates(w http.ResponseWriter, _ *http.Request) {
	report := s.take().report
	if report == nil {
		w.Header().Set("Retry-After", "1")
		http.Error(w, "there is no report yet", http.StatusServiceUnavailable)
		return
	}
	respond(w, "application/json", func(w io.Writer) error { return sink.WriteJSON(w, report) })
}

func (s *Server) servePage(w http.ResponseWriter, r *http.Request) {
	now, query := s.take(), r.URL.Query()
	live := &page.Live{
		Phase: now.stats.Phase, Fault: now.stats.Fault, Rate: now.rate,
		Filter: query.Get("filter"), All: query.Has("all"),
	}
	if now.stats.Partitions != nil {
		live.Lag = new(int64)
		for _, p := range now.stats.Partitions {
			*live.Lag += p.Lag
		}
	}
	if !now.stats.LastCheckpoint.IsZero() {
		live.CheckpointAge = new(time.Since(now.stats.LastCheckpoint))
	}
	respond(w, "text/html; charset=utf-8", func(w io.Writer) error {
		return page.Write(w, page.Content{Report: now.report, Truth: now.truth, History: now.history, Live: live})
	})
}
