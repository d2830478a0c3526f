package main

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// dated adds to each event a person and a time, ten events a minute.
func dated(events []string) (lines []string) {
	for i, line := range events {
		at := time.Date(2026, 3, 1, 0, 0, 6*i, 0, time.UTC).Format(time.RFC3339)
		lines = append(lines, fmt.Sprintf(`{"who":%d,"at":%q,%s`, i%100, at, line[1:]))
	}
	return lines
}

func TestReplayWritesEachWindowOnce(t *testing.T) {
	events := dated(inScratch(t))
	putFile(t, "w.yaml", getFile(t, "m.yaml"), "window: 30m\ntimestamp: at\nperson: who\n")
	putFile(t, "first.jsonl", events[:400]...)
	putFile(t, "second.jsonl", events[400:]...)
	invoke(t, "replay first.jsonl -m w.yaml --windows w.jsonl --save s", "").exits(exitDone)
	table := invoke(t, "replay second.jsonl -m w.yaml --windows w.jsonl --resume s --html w.html --csv w.csv", "").exits(exitDone).stdout
	var got []string
	for _, r := range (invocation{t: t, stdout: getFile(t, "w.jsonl")}).reports() {
		got = append(got, fmt.Sprint(r.Window.From.Format("15:04"), " ", r.Window.Events, " ", r.Status))
	}
	if want := "00:00 300 ok, 00:30 300 ok, 01:00 300 ok, 01:30 300 ok"; strings.Join(got, ", ") != want {
		t.Errorf("the windows are %q", got)
	}
	for text, parts := range map[string][]string{
		table:                {"window of 300 events, 2026-03-01 02:00:00 to 2026-03-01 02:30:00 UTC", "change since last window", "overall (ok)"},
		getFile(t, "w.html"): {"<small>Mar 1 01:00</small>", "<small>Mar 1 02:30</small>"},
		getFile(t, "w.csv"):  {",window_events\n", ",window_change,", ",overall,", ",2026-03-01T02:00:00Z,2026-03-01T02:30:00Z,300\n"},
	} {
		for _, part := range parts {
			if !strings.Contains(text, part) {
				t.Errorf("there is no %q in\n%s", part, text)
			}
		}
	}
	if n := len(invoke(t, "replay first.jsonl second.jsonl -m w.yaml --windows -", "").exits(exitDone).reports()); n != 5 {
		t.Errorf("standard output has %d reports", n)
	}
	if r := invoke(t, "fit first.jsonl -m w.yaml --json", "").exits(exitDone, "all the events").report(); r.Window != nil {
		t.Errorf("a fit has the window %+v", r.Window)
	}
	invoke(t, "replay first.jsonl -m m.yaml --windows w.jsonl", "").exits(exitUsage, "`window: 7d`")
	invoke(t, "replay first.jsonl -m w.yaml --windows first.jsonl", "").exits(exitUsage, "first.jsonl")
}

func TestADumpIsDatedByItsRecords(t *testing.T) {
	var dump []string
	for i, line := range inScratch(t) {
		dump = append(dump, fmt.Sprintf(`{"topic":"t","partition":0,"offset":%d,"ts":%d,"payload":%q}`+"\n", i, 1772323200000+6000*int64(i), strings.TrimSpace(line)))
	}
	putFile(t, "w.yaml", getFile(t, "m.yaml"), "window: 30m\n")
	if w := invoke(t, "replay - -m w.yaml --json", strings.Join(dump, "")).report().Window; w.Events != 300 || w.To.Format(time.RFC3339) != "2026-03-01T02:30:00Z" {
		t.Errorf("the window is %+v", w)
	}
}

func TestClustersGoOnOnlyAsPersons(t *testing.T) {
	putFile(t, "events.jsonl", dated(inScratch(t))...)
	putFile(t, "p.yaml", getFile(t, "m.yaml"), "person: who\n")
	clustered := invoke(t, "fit events.jsonl -m m.yaml --cluster who --save s --json", "").report().Parameters[0]
	invoke(t, "replay events.jsonl -m m.yaml --resume s", "").exits(exitFailed, "--cluster", "`person`")
	byPerson := invoke(t, "fit events.jsonl -m p.yaml --cluster who --save s --json", "").report().Parameters[0]
	// The same events again say nothing new about those persons.
	again := invoke(t, "replay events.jsonl -m p.yaml --resume s --json", "").report().Parameters[0]
	if *byPerson.SECluster != *clustered.SECluster || *again.SECluster < 0.85**byPerson.SECluster {
		t.Errorf("se_cluster is %v by --cluster, %v by person, and %v after resuming", *clustered.SECluster, *byPerson.SECluster, *again.SECluster)
	}
}
