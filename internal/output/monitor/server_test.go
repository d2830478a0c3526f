package monitor

import (
	"io"
	"log/slog"
	"math"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func start(t *testing.T) *Server {
	s, err := Listen("127.0.0.1:0", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// expect fetches a path, checks its status and that it holds each part, and returns it.
func expect(t *testing.T, s *Server, path string, status int, parts ...string) string {
	t.Helper()
	response, err := http.Get(s.URL() + path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !strings.Contains(response.Header.Get("Content-Security-Policy"), "default-src 'none'") {
		t.Fatalf("%s: %s, %v, %v", path, response.Status, response.Header, err)
	}
	for _, part := range parts {
		if !strings.Contains(string(body), part) {
			t.Errorf("%s lacks %q:\n%s", path, part, body)
		}
	}
	return string(body)
}

func report(events int64) *recursion.Report {
	return &recursion.Report{
		Schema: 1, Name: "commute", Status: recursion.OK, Events: events, Level: 0.95, Time: time.Now(),
		RejectedBy:  map[model.Reason]int64{model.Malformed: 2},
		Parameters:  []recursion.Parameter{{Name: `co"st`, Estimate: new(-0.5), Lower: new(-0.6), Upper: new(-0.4)}},
		Warnings:    []recursion.Warning{{Code: "separation"}, {Code: "separation"}},
		Diagnostics: recursion.Diagnostics{ProposalsPerAccept: new(4.5)},
	}
}

func TestRoutesFollowTheProcess(t *testing.T) {
	s := start(t)
	expect(t, s, "/healthz", http.StatusOK)
	expect(t, s, "/readyz", http.StatusServiceUnavailable, "starting")
	expect(t, s, "/estimates", http.StatusServiceUnavailable)
	expect(t, s, "/", http.StatusOK, "Waiting for the first report")
	expect(t, s, "/other", http.StatusNotFound)

	s.Update(func(s *Stats) {
		s.Ready, s.Partitions, s.LastCheckpoint = true, map[int]Partition{0: {Lag: 1000}, 1: {Lag: 234}}, time.Now()
	})
	s.Publish(report(100))
	s.Publish(report(200))
	s.SetTruth(map[string]float64{`co"st`: -0.55})
	expect(t, s, "/readyz", http.StatusOK)
	expect(t, s, "/estimates", http.StatusOK, `"events":200`)
	expect(t, s, "/", http.StatusOK, "1,234", "<small>0</small><small>100</small><small>200</small>", "-0.55")
	metrics := expect(t, s, "/metrics", http.StatusOK,
		"sauss_events_total 200\n", `sauss_lag_messages{partition="1"} 234`, `sauss_rejected_total{reason="malformed"} 2`,
		`sauss_rejected_total{reason="outlier"} 0`, `sauss_status{status="ok"} 1`, `sauss_status{status="unreliable"} 0`,
		`sauss_warnings{code="separation"} 2`, "sauss_sampler_proposals_per_accept 4.5", "sauss_checkpoint_age_seconds ",
		`sauss_estimate{name="co\"st"} -0.5`)
	if problems, err := promlint.New(strings.NewReader(metrics)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the metrics break Prometheus's conventions: %v, %v", problems, err)
	}

	s.Update(func(s *Stats) { s.Fault = "no broker answers" })
	expect(t, s, "/readyz", http.StatusServiceUnavailable, "no broker answers")
	expect(t, s, "/healthz", http.StatusOK)
	expect(t, s, "/", http.StatusOK, "no broker answers")
}

func TestUpdatesDuringRequests(t *testing.T) {
	s := start(t)
	s.Update(func(s *Stats) { s.Partitions = map[int]Partition{} })
	var feeder sync.WaitGroup
	feeder.Go(func() {
		for i := range int64(2000) {
			s.Publish(report(i + 1))
			s.Update(func(s *Stats) { s.Partitions[int(i%8)] = Partition{Lag: i} })
		}
	})
	for range 5 {
		expect(t, s, "/", http.StatusOK)
		expect(t, s, "/metrics", http.StatusOK)
	}
	feeder.Wait()
	expect(t, s, "/estimates", http.StatusOK, `"events":2000`)
}

func TestMeterForgetsOldRates(t *testing.T) {
	var m meter
	var count int64
	now := time.Unix(0, 0)
	for _, perSecond := range []int64{1000, 5000, 0} {
		var rate float64
		for range 1000 {
			now, count = now.Add(10*time.Millisecond), count+perSecond/100
			rate = m.rate(now, count)
		}
		if math.Abs(rate-float64(perSecond)) > 1e-6 || len(m.samples) > 22 {
			t.Errorf("rate %g from %d samples, want %d", rate, len(m.samples), perSecond)
		}
	}
}
