package page

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// TestInBrowser has Chromium open testdata/driver.html, which uses the live
// page in a frame and posts its verdict.
func TestInBrowser(t *testing.T) {
	chromium, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("SAUSS_TEST_BROWSER") != "" {
		t.Fatal(err)
	}
	if err != nil || testing.Short() {
		t.Skip("needs chromium on the PATH, and no -short")
	}

	var events atomic.Int64
	var down atomic.Bool
	history := History{}.With(largeReport(500)).With(largeReport(1000))
	verdict, judged := make(chan string, 1), make(chan struct{})
	mux := http.NewServeMux()
	mux.Handle("/driver.html", http.FileServer(http.Dir("testdata")))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			http.Error(w, "down", http.StatusBadGateway)
			return
		}
		report := largeReport(1000 + events.Add(1000))
		live := &Live{Phase: "reading", Lag: new(int64(7)), Filter: r.FormValue("filter")}
		if err := Write(w, Content{Report: report, Truth: map[string]float64{"cost": -1}, History: history.With(report), Live: live}); err != nil {
			t.Log(err)
		}
	})
	mux.HandleFunc("/down", func(http.ResponseWriter, *http.Request) { down.Store(true) })
	release := sync.OnceFunc(func() { close(judged) })
	mux.HandleFunc("/verdict", func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		verdict <- string(body)
		release()
	})
	// Chromium exits once the driver has loaded, which this image delays.
	mux.HandleFunc("/hold", func(http.ResponseWriter, *http.Request) { <-judged })
	server := httptest.NewServer(mux)
	defer server.Close()
	defer release()

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	output, err := exec.CommandContext(ctx, chromium, append(args, server.URL+"/driver.html")...).CombinedOutput()
	select {
	case got := <-verdict:
		if got != "passed" {
			t.Error(got)
		}
	default:
		t.Fatalf("no verdict: %v\n%s", err, output)
	}
}
