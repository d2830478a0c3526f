package main

import (
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// Most events are skipped, which is no fault. Some have a choice that the model does not list.
func TestSkippedEventsAreCountedApartByEveryCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	const model = "alternatives: [a, b]\nchoice: y\ngeneric: [x]\ncompute: {x: log(price)}\nintercepts: false\nkeep: y != 'unknown' and "
	putFile(t, "m.yaml", model, "channel == 'web'\n")
	putFile(t, "events.csv", "y,price.a,price.b,channel\n", strings.Repeat("a,1,2,staff\n", 150),
		strings.Repeat("a,1,2,web\nb,1,2,web\nb,3,2,web\nunknown,1,2,web\n", 50), "a,0,2,web\n")
	check := func(r *recursion.Report) {
		t.Helper()
		if r.Events != 150 || r.Skipped != 200 || r.Rejected != 1 || len(r.RejectedBy) != 1 || r.Status != recursion.OK || len(r.Warnings) > 0 {
			t.Errorf("got %+v", r)
		}
	}
	check(invoke(t, "fit events.csv -m m.yaml --json", "").report())
	check(invoke(t, "replay events.csv -m m.yaml --json --save state --rejects rejects", "").report())
	if rejects := getFile(t, "rejects"); strings.Count(rejects, "\n") != 1 {
		t.Errorf("the rejects are %s", rejects)
	}
	if table := invoke(t, "replay - -m m.yaml --resume state", "y,price.a,price.b,channel\na,1,2,staff\n").exits(exitDone).stdout; !strings.Contains(table, "201 skipped") {
		t.Errorf("got %s", table)
	}
	kafkaFlags := " -m m.yaml --brokers " + broker.Addr()
	invoke(t, "produce events.csv --topic t"+kafkaFlags, "").exits(exitDone, "sent 351 messages")
	reports := invoke(t, "run --input t --output out --exit-at-end --json"+kafkaFlags, "").exits(exitDone).reports()
	check(reports[len(reports)-1])

	putFile(t, "m.yaml", model, "channel == 'wbe'\n")
	invoke(t, "fit events.csv -m m.yaml", "").exits(exitFailed, "skips 351")
}
