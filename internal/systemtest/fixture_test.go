//go:build unix

package systemtest

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
	"github.com/sauss-stream/sauss-stream/stream"
)

// pilot is small, to keep the tests quick.
const pilot = 2000

// fixture is a model, its simulated events, and topics and a group of its own.
type fixture struct {
	t                                *testing.T
	source                           *simulate.Stream
	model, group                     string
	input, output, state, deadLetter topic
}

// newFixture uses design D1 with four alternatives. With no partitions it leaves the input to be created.
func newFixture(t *testing.T, partitions int32) *fixture {
	t.Helper()
	return newDesignFixture(t, partitions, 4, pilot)
}

func newDesignFixture(t *testing.T, partitions int32, alternatives, pilot int) *fixture {
	t.Helper()
	spec, truth, err := simulate.DesignSpec("D1", alternatives)
	check(t, err)
	spec.Tuning.Pilot = pilot
	f := &fixture{t: t, group: uniqueName("group")}
	f.source, err = simulate.FromSpec(spec, truth, 7)
	check(t, err)
	text, err := yaml.Marshal(spec)
	check(t, err)
	f.model = writeFile(t, "model.yaml", text)
	client := newClient(t)
	f.input, f.output = topic{t, client, uniqueName("in")}, topic{t, client, uniqueName("out")}
	f.state, f.deadLetter = topic{t, client, f.group + ".checkpoints"}, topic{t, client, uniqueName("dead")}
	if partitions > 0 {
		f.input.create(partitions, "retention.ms", "-1")
	}
	return f
}

// choices returns the next events as JSON, and what each chose.
func (f *fixture) choices(n int) (events [][]byte, chosen []int32) {
	encoder, e := stream.NewEncoder(f.source.Model, stream.JSON), f.source.Model.NewEvent()
	for range n {
		f.source.Next(&e)
		events, chosen = append(events, bytes.TrimSpace(encoder.Append(nil, &e))), append(chosen, int32(e.Outcome[0]))
	}
	return events, chosen
}

func (f *fixture) events(n int) [][]byte {
	events, _ := f.choices(n)
	return events
}

// args returns the command line of the service. A later flag overrides an earlier one.
func (f *fixture) args(more ...string) []string {
	return append([]string{
		"run", "--model", f.model, "--input", f.input.name, "--output", f.output.name, "--group", f.group, "--json", "--log-level", "debug",
		"--publish-every", "100ms", "--checkpoint-every", "100ms",
	}, more...)
}

func (f *fixture) run(more ...string) *process {
	f.t.Helper()
	return start(f.t, append(f.args(more...), "--brokers", broker)...)
}

func (f *fixture) drain(more ...string) *process {
	f.t.Helper()
	return f.run(append(more, "--exit-at-end")...)
}

// afresh returns the flags for a run that shares nothing but the input.
func afresh(more ...string) []string {
	return append(more, "--group", uniqueName("group"), "--output", uniqueName("out"))
}

// log returns a file of the events.
func (f *fixture) log(events [][]byte) string {
	f.t.Helper()
	return writeFile(f.t, "events.jsonl", append(bytes.Join(events, []byte("\n")), '\n'))
}

func (f *fixture) replay(events [][]byte, more ...string) *recursion.Report {
	f.t.Helper()
	return start(f.t, append([]string{"replay", f.log(events), "--model", f.model, "--json"}, more...)...).report()
}

// awaitReport returns the first report on the output topic that is enough.
func (f *fixture) awaitReport(enough func(*recursion.Report) bool) (r *recursion.Report) {
	f.t.Helper()
	f.output.readUntil(func(record *kgo.Record) bool {
		var err error
		r, err = sink.Decode(record.Value)
		check(f.t, err)
		return enough(r)
	})
	return r
}

// awaitEvents returns the first report with at least n events, which must be exactly n.
func (f *fixture) awaitEvents(n int64) *recursion.Report {
	f.t.Helper()
	r := f.awaitReport(func(r *recursion.Report) bool { return r.Events >= n })
	if r.Events != n {
		f.t.Fatalf("a report has %d events, of %d sent", r.Events, n)
	}
	return r
}

func wantCounts(t *testing.T, r *recursion.Report, events, rejected int64) {
	t.Helper()
	if r.Events != events || r.Rejected != rejected {
		t.Fatalf("%d events and %d rejected, want %d and %d", r.Events, r.Rejected, events, rejected)
	}
}

// wantIdentical compares all but the time and the offsets, bit for bit.
func wantIdentical(t *testing.T, got, want *recursion.Report) {
	t.Helper()
	var text [2][]byte
	for i, r := range []recursion.Report{*got, *want} {
		r.Time, r.Offsets = time.Time{}, nil
		text[i], _ = json.Marshal(r)
	}
	if !bytes.Equal(text[0], text[1]) || got.Parameters[0].Estimate == nil {
		t.Errorf("the reports differ, or are empty:\n%s\n%s", text[0], text[1])
	}
}

// wantNear allows each estimate some of its standard errors from the value that goes by its name.
func wantNear(t *testing.T, r *recursion.Report, values map[string]float64, errors float64) {
	t.Helper()
	for _, p := range r.Parameters {
		value, ok := values[p.Name]
		if !ok || p.Estimate == nil || p.SE == nil {
			t.Fatalf("%s has no value, estimate or standard error", p.Name)
		}
		if math.Abs(*p.Estimate-value) > errors**p.SE {
			t.Errorf("%s is %.4f with standard error %.4f, want %.4f", p.Name, *p.Estimate, *p.SE, value)
		}
	}
}

func (f *fixture) truth() map[string]float64 {
	truth := map[string]float64{}
	for i, name := range f.source.Model.Names() {
		truth[name] = f.source.Truth[i]
	}
	return truth
}

func warns(r *recursion.Report, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w recursion.Warning) bool { return w.Code == code })
}

func wantWarning(t *testing.T, r *recursion.Report, code, text string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(w recursion.Warning) bool { return w.Code == code && strings.Contains(w.Message, text) }) {
		t.Errorf("no warning %s with %q among %v", code, text, r.Warnings)
	}
}
