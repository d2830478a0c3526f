//go:build unix

package systemtest

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/sink"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	if apache {
		t.Skip("the demo has its own broker")
	}
	commuters, err := simulate.Commuters(1)
	check(t, err)
	r := start(t, "demo", "--events", "40000", "--json").report()
	wantCounts(t, r, 40_000, 0)
	wantNear(t, r, (&fixture{source: commuters}).truth(), 4)
	// Even a demo shorter than the pilot ends with a fit.
	table := start(t, "demo", "--events", "1000").exits(0).stdout.String()
	if !strings.Contains(table, "true") || !strings.Contains(table, "value_of_time") || strings.Contains(table, "warming_up") {
		t.Errorf("the table is\n%s", table)
	}
	// The shock takes cost from −0.25 to −0.4.
	var cost, estimate, lower, upper float64
	_, shock, _ := strings.Cut(table, "window of 20,160 events")
	_, shock, _ = strings.Cut(shock, "\ncost ")
	if _, err := fmt.Sscan(shock, &cost, &estimate, &lower, &upper); err != nil || cost != -0.4 || math.Abs(estimate-cost) > upper-lower || upper > -0.3 {
		t.Errorf("the second part is not of the shock: %v\n%s", err, table)
	}
}

func TestBrokerKeepsItsTopics(t *testing.T) {
	t.Parallel()
	if apache {
		t.Skip("this is the embedded broker's test")
	}
	f, dir := newFixture(t, 1), t.TempDir()
	for _, want := range []int64{300, 600} {
		b := start(t, "broker", "--listen", ":0", "--partitions", "3", "--data", dir)
		eventually(t, "the broker's address", func() bool { return strings.HasSuffix(b.stdout.String(), "\n") })
		address := strings.TrimSpace(b.stdout.String())
		if !strings.HasPrefix(address, "127.0.0.1:") {
			t.Fatalf("the broker is at %s", address)
		}
		start(t, "produce", f.log(f.events(300)), "--model", f.model, "--brokers", address, "--topic", f.input.name).exits(0)
		if r := start(t, f.args("--brokers", address, "--exit-at-end")...).report(); r.Events != want || r.Offsets["2"] != want/3 {
			t.Errorf("%d events at offsets %v, want %d", r.Events, r.Offsets, want)
		}
		b.stop()
	}
}

func TestProduceRunAndWatchInMsgpack(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	watching := start(t, "watch", "--brokers", broker, "--topic", f.output.name, "--json")
	produce := func(events [][]byte) *process {
		return start(t, "produce", f.log(events), "--model", f.model, "--brokers", broker, "--topic", f.input.name, "--message-format", "msgpack")
	}
	produce([][]byte{[]byte(`{"unrelated":1}`)}).exits(1, "unrelated", "sent 0")
	events := f.events(3000)
	events[0] = []byte(`{"broken":1}`)
	produce(events).exits(0, "events.jsonl:1", "sent 3,000")
	got := f.drain("--output-format", "msgpack").report()
	wantIdentical(t, got, f.replay(events))
	wantIdentical(t, start(t, "watch", "--brokers", broker, "--topic", f.output.name, "--once", "--json").report(), got)
	if r := f.output.read()[0]; string(r.Key) != got.Name || json.Valid(r.Value) || json.Valid(f.input.read()[1].Value) {
		t.Errorf("the key is %q, or a message is JSON", r.Key)
	}
	eventually(t, "the report in watch", func() bool { return strings.Contains(watching.stdout.String(), `"events":2999`) })
	watching.stop()
	start(t, "watch", "--brokers", broker, "--topic", f.input.name, "--once", "--wait", "0s").exits(1, "no report")
}

func TestProduceUnwrapsAKcatDump(t *testing.T) {
	t.Parallel()
	f, copied := newFixture(t, 1), uniqueName("copy")
	f.input.send(1, f.events(50))
	dump := writeFile(t, "dump.json", []byte(kcat(t, "-C", "-t", f.input.name, "-e", "-J")))
	start(t, "produce", dump, "--model", f.model, "--brokers", broker, "--topic", copied).exits(0)
	wantCounts(t, f.drain("--input", copied).report(), 50, 0)
}

func TestHTTP(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	f.input.name = uniqueName("later")
	p := f.run("--http", "127.0.0.1:0")
	p.awaitLog("waiting for the topic")
	p.awaitPage("/healthz", http.StatusOK, "")
	p.awaitPage("/readyz", http.StatusServiceUnavailable, "")
	f.input.create(2)
	f.input.send(2, append(f.events(500), []byte("{}")))
	p.awaitPage("/readyz", http.StatusOK, "")
	p.awaitPage("/estimates", http.StatusOK, `"events":500,"rejected":1`)
	for _, metric := range []string{`lag\w*\{partition="1"\} 0`, `reason="missing_field"\} 1`, `checkpoints\w* [1-9]`, `checkpoint_age`} {
		p.awaitPage("/metrics", http.StatusOK, metric)
	}
	p.stop()
}

// The brokers' default limit on a message holds for the checkpoints, and for an output topic that the user made.
func TestSixtyFourAlternatives(t *testing.T) {
	t.Parallel()
	f := newDesignFixture(t, 1, 64, 0)
	f.output.create(1, "cleanup.policy", "compact")
	f.input.send(1, f.events(200))
	got := f.drain("--publish-every", "1h").report()
	records := f.output.read()
	last := records[len(records)-1].Value
	published, err := sink.Decode(last)
	check(t, err)
	wantIdentical(t, published, got)
	if len(got.Parameters) < 2000 || len(last) <= kafka.MaxBatch {
		t.Errorf("only %d parameters in %d bytes", len(got.Parameters), len(last))
	}

	f.input.send(1, f.events(1300))
	p := f.run("--publish-every", "1h")
	p.awaitLog("offsets=map[0:1500]")
	p.kill()
	f.run().awaitLog("events=1500")
	if key := string(f.lastCheckpoint().Key); strings.HasSuffix(key, " of 1") {
		t.Errorf("the checkpoint is not in chunks: %s", key)
	}
}
