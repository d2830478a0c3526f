package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The outside-option example, as its README runs it, and then on events of its own.
func TestPredictOutsideOptionExample(t *testing.T) {
	const example = "../../examples/outside-option/"
	state := filepath.Join(t.TempDir(), "shop.state")
	run := func(status int, stdin string, args ...string) string {
		t.Helper()
		var stdout, stderr strings.Builder
		if got := execute(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr); got != status {
			t.Fatalf("%q exits with %d: %s", args, got, stderr.String())
		}
		if status != exitDone {
			return stderr.String()
		}
		return stdout.String()
	}
	predict := func(status int, stdin string, flags ...string) string {
		t.Helper()
		return run(status, stdin, append([]string{"predict", "-", "--state", state}, flags...)...)
	}
	type output struct {
		recursion.Prediction
		Probabilities []display.Predicted
	}
	decode := func(text string) (p output) {
		t.Helper()
		if err := json.Unmarshal([]byte(text), &p); err != nil || strings.Count(text, "\n") != 1 {
			t.Fatalf("%v in %.300s", err, text)
		}
		return p
	}
	visits := run(exitDone, "", "simulate", "--model", example+"shop.model.yaml", "--truth", example+"truth.yaml", "--events", "30000")
	run(exitDone, visits, "replay", "-", "--model", example+"shop.model.yaml", "--save", state)

	p := decode(predict(exitDone, visits, "--json", "--summary", "--what-if", "price:premium -0.5"))
	if p.Status != recursion.OK || p.Events != 30000 || len(p.Probabilities) != 0 || len(p.Scenarios) != 3 {
		t.Fatalf("got %+v", p)
	}
	for _, share := range p.Shares {
		if seen := float64(strings.Count(visits, `"bought":"`+share.Name)) / 30000; math.Abs(*share.Estimate-seen) > 3**share.SE {
			t.Errorf("%s: predicted %v, observed %v", share.Name, *share.Estimate, seen)
		}
	}
	if up, removed, cut := p.Scenarios[0], p.Scenarios[1], p.Scenarios[2]; *up.Changes[0].Lower <= 0 || *removed.Shares[1].Upper != 0 || *cut.Changes[2].Lower <= 0 {
		t.Error("higher prices should favour nothing, a removed plan should have no share, and a cut should help its plan")
	}

	const events = `{"visits":1,"price":{"basic":0,"premium":1},"rating":{"basic":0,"premium":1}}
{"visits":1}
{"visits":0,"available":["basic"],"price":{"basic":0},"rating":{"basic":0}}
`
	p = decode(predict(exitDone, events, "--json"))
	// Between nothing and basic alone, the probability is Φ(−0.2).
	if last := p.Probabilities[1]; p.Rejected != 1 || last.Event != 3 || *last.Outcomes[2].Estimate != 0 ||
		math.Abs(*last.Outcomes[1].Estimate-0.42074) > 3.5**last.Outcomes[1].SE {
		t.Errorf("got %+v", last)
	}
	rows, err := csv.NewReader(strings.NewReader(predict(exitDone, events, "--csv", "-"))).ReadAll()
	if err != nil || len(rows) != 4 || rows[0][7] != "estimate:basic" || !slices.Equal(rows[2][2:5], []string{"2", "rejected", ""}) {
		t.Errorf("got %q, %v", rows, err)
	}
	table := predict(exitDone, events)
	for _, want := range []string{"2 events predicted, 1 rejected", "status ok", "event 3 (line 3)", "price:premium", "scenario no_basic"} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in\n%s", want, table)
		}
	}

	for want, got := range map[string]string{
		`did you mean "price:basic"?`: predict(exitUsage, events, "--what-if", "price:basc +1"),
		"would overwrite an input":    predict(exitUsage, events, "--csv", state),
		"only one of":                 predict(exitUsage, events, "--csv", "-", "--json"),
		"no event could be used":      predict(exitFailed, `{"visits":1}`, "--json"),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if err := os.WriteFile(state, []byte(events), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := predict(exitFailed, events); !strings.Contains(got, state) {
		t.Errorf("a wrong state gives %q", got)
	}
}

func TestTheReadersDoubtsAreShown(t *testing.T) {
	inScratch(t)
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	table := invoke(t, "simulate --design D1 --alternatives 2 --events 200 --format csv", "").stdout
	putFile(t, "unended.csv", strings.TrimSpace(table))
	for _, line := range []string{"replay -m m.yaml --save state", "fit -m m.yaml", "predict --state state", "produce -m m.yaml --topic t --brokers " + broker.Addr()} {
		invoke(t, line+" unended.csv", "").exits(exitDone, "unended.csv:201: the file ends without a line end")
	}
}
