package monitoring

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// scrape returns the series of a server that has something to say under every metric, as in name{label="value"}.
func scrape(t *testing.T) (series []string) {
	server, err := monitor.Listen("127.0.0.1:0", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	server.Update(func(s *monitor.Stats) { s.Partitions, s.LastCheckpoint = map[int]monitor.Partition{0: {}}, time.Now() })
	server.Publish(&recursion.Report{
		Time: time.Now(), Warnings: []recursion.Warning{{Code: "events_lost"}},
		Parameters: []recursion.Parameter{{Name: "cost", Estimate: new(1.0), Lower: new(0.0), Upper: new(2.0)}},
	})
	response, err := http.Get(strings.TrimSuffix(server.URL(), "/") + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	body, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(body)) {
		series = append(series, strings.Fields(line)[0])
	}
	return append(series, "up") // Prometheus's own
}

// query is an expression, and the text that is filled in from its labels.
type query struct{ expr, template string }

func queries(t *testing.T) (all []query) {
	var alerts struct {
		Groups []struct {
			Rules []struct {
				Expr        string
				Annotations struct{ Summary string }
			}
		}
	}
	var dashboard struct {
		Templating struct {
			List []struct{ Type, Query string }
		}
		Panels []struct {
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	rules, rulesErr := os.ReadFile("alerts.yml")
	panels, panelsErr := os.ReadFile("dashboard.json")
	if err := errors.Join(rulesErr, panelsErr, yaml.Unmarshal(rules, &alerts), json.Unmarshal(panels, &dashboard)); err != nil || len(alerts.Groups) == 0 || len(dashboard.Panels) == 0 {
		t.Fatalf("there are no rules or no panels: %v", err)
	}
	for _, rule := range alerts.Groups[0].Rules {
		all = append(all, query{rule.Expr, rule.Annotations.Summary})
	}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			all = append(all, query{expr: variable.Query})
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			all = append(all, query{target.Expr, target.LegendFormat})
		}
	}
	return all
}

var (
	selector = regexp.MustCompile(`\b(up\b|(?:sauss|process)_\w+)(\{[^}]*\})?`)
	matcher  = regexp.MustCompile(`(\w+)="[^"$]*`)
	// labelUse finds the labels in a grouping, a legend and an annotation.
	labelUse = regexp.MustCompile(`\b(?:by|on) \(([^)]*)\)|\{\{(\w+)\}\}|\$labels\.(\w+)`)
)

func TestEveryMetricAndLabelExists(t *testing.T) {
	series := scrape(t)
	for _, q := range queries(t) {
		labels := `{job="",instance=""}` // which Prometheus adds
		for _, found := range selector.FindAllStringSubmatch(q.expr, -1) {
			own := slices.DeleteFunc(slices.Clone(series), func(s string) bool { return s != found[1] && !strings.HasPrefix(s, found[1]+"{") })
			if len(own) == 0 && !strings.HasPrefix(found[1], "process_") { // which not every system has
				t.Errorf("%s: there is no metric %s", q.expr, found[1])
			}
			for _, m := range matcher.FindAllStringSubmatch(found[2], -1) {
				if m[1] != "job" && !strings.Contains(strings.Join(own, ""), m[0]) {
					t.Errorf("%s: no series of %s has %s", q.expr, found[1], m[0])
				}
			}
			labels += strings.Join(own, "")
		}
		if !selector.MatchString(q.expr) {
			t.Errorf("%s names no metric", q.expr)
		}
		for _, use := range labelUse.FindAllStringSubmatch(q.expr+q.template, -1) {
			for label := range strings.SplitSeq(use[1]+use[2]+use[3], ", ") {
				if !strings.Contains(labels, "{"+label+"=") && !strings.Contains(labels, ","+label+"=") {
					t.Errorf("%s: its series have no label %s", q.expr, label)
				}
			}
		}
	}
}
