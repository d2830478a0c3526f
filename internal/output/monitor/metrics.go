package monitor

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func metricsHandler(s *Server) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// collector makes the metrics from a snapshot at each scrape. docs/commands.md lists them.
type collector struct{ server *Server }

// Describe sends nothing, since which metrics exist depends on the snapshot.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	now := c.server.take()
	metrics(out).ofProcess(now)
	if now.report != nil {
		metrics(out).ofReport(now.report)
	}
}

type metrics chan<- prometheus.Metric

func (m metrics) ofProcess(now snapshot) {
	s := now.stats
	m.gauge("ready", "1 while /readyz answers 200.", flag(s.ready()))
	m.counter("read_total", "Messages read by this process, good or bad.", s.Read)
	m.gauge("read_rate", "Messages read in a second, over the last five.", now.rate)
	for number, p := range s.Partitions {
		label := []string{"partition", strconv.Itoa(number)}
		m.gauge("lag_messages", "Messages not yet read.", float64(p.Lag), label...)
		m.gauge("open_transaction_messages", "Messages that an open transaction keeps from being read.", float64(p.Withheld), label...)
		m.gauge("open_transaction_seconds", "Time for which it has done so.", p.WithheldFor.Seconds(), label...)
		m.gauge("clock_skew_seconds", "How far the partition's timestamps run ahead of the others'.", p.Skew.Seconds(), label...)
	}
	// Every reason starts at 0, so that its first rejection shows as an increase.
	rejected := map[model.Reason]int64{
		model.Malformed: 0, model.MissingField: 0, model.BadValue: 0, model.BadOutcome: 0, model.Outlier: 0, model.TooLarge: 0, model.RegistryFrame: 0,
	}
	if s.Rejected == nil && now.report != nil {
		s.Rejected = now.report.RejectedBy
	}
	maps.Copy(rejected, s.Rejected)
	for reason, n := range rejected {
		m.counter("rejected_total", "Events rejected.", n, "reason", string(reason))
	}
	m.gauge("shards", "Shards held by this process.", float64(s.Shards))
	m.counter("checkpoints_total", "Checkpoints written.", s.Checkpoints)
	if !s.LastCheckpoint.IsZero() {
		m.gauge("checkpoint_age_seconds", "Time since a checkpoint was last written or recovered.", time.Since(s.LastCheckpoint).Seconds())
		m.gauge("checkpoint_bytes", "Size of the last checkpoint.", float64(s.CheckpointBytes))
	}
	m.counter("published_total", "Reports written to the output topic.", s.Published)
	m.counter("dead_letters_total", "Rejected events written to the dead-letter topic.", s.DeadLetters)
	m.counter("tombstones_total", "Tombstones skipped.", s.Tombstones)
	m.counter("broker_errors_total", "Failed exchanges with brokers.", s.BrokerErrors)
	m.send(prometheus.CounterValue, "throttled_seconds_total", "Pauses that the brokers' quotas have asked for.", s.Throttled.Seconds(), nil)
}

func (m metrics) ofReport(r *recursion.Report) {
	d := r.Diagnostics
	m.gauge("model_info", "The model being estimated.", 1, "model", r.Name, "family", r.Family, "method", string(r.Method), "kernel", d.Kernel)
	m.counter("events_total", "Events in the latest report.", r.Events)
	m.counter("skipped_total", "Events that keep or offered left out, in the latest report.", r.Skipped)
	if !r.Time.IsZero() {
		m.gauge("report_age_seconds", "Time since the latest report was made.", time.Since(r.Time).Seconds())
	}
	for _, status := range []recursion.Status{recursion.WarmingUp, recursion.OK, recursion.Unreliable} {
		m.gauge("status", "1 for the latest report's status.", flag(r.Status == status), "status", string(status))
	}
	codes := map[string]int{}
	for _, w := range r.Warnings {
		codes[w.Code]++
	}
	for code, n := range codes {
		m.gauge("warnings", "Warnings in the latest report.", float64(n), "code", code)
	}
	if d.ProposalsPerAccept != nil {
		m.gauge("sampler_proposals_per_accept", "Proposals for each accepted draw.", *d.ProposalsPerAccept)
	}
	m.counter("sampler_tilted_total", "Scores that needed the sampler for improbable outcomes.", d.Tilted)
	m.counter("sampler_partial_cap_total", "Scores that reached the cap with too few draws.", d.PartialCap)
	m.counter("sampler_no_accept_total", "Scores that reached the cap with no draw.", d.NoAccept)

	// The covariance is left out, as it can be thousands of series.
	others, _ := display.SplitCovariance(r.Parameters)
	for _, p := range slices.Concat(others, r.Derived) {
		if p.Estimate != nil {
			m.gauge("estimate", "A coefficient or a derived quantity.", *p.Estimate, "name", p.Name)
		}
		if p.Lower != nil && p.Upper != nil {
			m.gauge("estimate_lower", "The lower end of its interval.", *p.Lower, "name", p.Name)
			m.gauge("estimate_upper", "The upper end of its interval.", *p.Upper, "name", p.Name)
		}
	}
}

func (m metrics) gauge(name, help string, value float64, labels ...string) {
	m.send(prometheus.GaugeValue, name, help, value, labels)
}

func (m metrics) counter(name, help string, value int64, labels ...string) {
	m.send(prometheus.CounterValue, name, help, float64(value), labels)
}

// send takes its labels as names and values in turn.
func (m metrics) send(kind prometheus.ValueType, name, help string, value float64, pairs []string) {
	labels := prometheus.Labels{}
	for pair := range slices.Chunk(pairs, 2) {
		labels[pair[0]] = display.Text(pair[1])
	}
	desc := prometheus.NewDesc("sauss_"+name, help, nil, labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	m <- metric
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
