package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

const replayJSON = "replay -m m.yaml --json "

func sameEstimates(t *testing.T, got, want *recursion.Report) {
	t.Helper()
	if got.Events != want.Events || want.Parameters[0].Estimate == nil || !reflect.DeepEqual(got.Parameters, want.Parameters) {
		a, _ := json.Marshal(got)
		b, _ := json.Marshal(want)
		t.Errorf("got %s\nwant %s", a, b)
	}
}

func TestResumeEqualsOnePass(t *testing.T) {
	events := inScratch(t)
	whole := invoke(t, replayJSON+"events.jsonl", "").report()
	invoke(t, replayJSON+"- --save state", strings.Join(events[:300], "")).exits(exitDone)
	invoke(t, replayJSON+"- --resume state --save state", strings.Join(events[300:900], "")).exits(exitDone)
	sameEstimates(t, invoke(t, replayJSON+"- --resume state", strings.Join(events[900:], "")).report(), whole)

	putFile(t, "other.yaml", strings.Replace(getFile(t, "m.yaml"), ", x3", "", 1))
	invoke(t, "replay events.jsonl -m other.yaml --resume state", "").exits(exitUsage, "model")
	invoke(t, "predict events.jsonl -m other.yaml --state state", "").exits(exitUsage, "different model")
	invoke(t, replayJSON+"events.jsonl --resume state --method paper", "").exits(exitUsage, "leave out --method")
	invoke(t, "replay events.jsonl -m other.yaml --resume state --method paper", "").exits(exitUsage, "different model")
	putFile(t, "state", getFile(t, "state")[:100])
	invoke(t, replayJSON+"events.jsonl --resume state", "").exits(exitFailed, "damaged")
}

func TestRejectedEventsAreKeptAndChangeNothing(t *testing.T) {
	events := inScratch(t)
	bad := map[int64]string{3: `{"choice":"a"}`, 700: "{\"choice\":\"\xff\x1b[2J", 1200: `{"choice":"z","x1":[1,2],"x2":[1,2],"x3":[1,2]}`}
	for _, line := range slices.Sorted(maps.Keys(bad)) {
		events = slices.Insert(events, int(line-1), bad[line]+"\n")
	}
	putFile(t, "dirty.jsonl", events...)
	for _, command := range []string{"replay", "fit"} {
		run := invoke(t, command+" dirty.jsonl -m m.yaml --json --rejects rejects", "").exits(exitDone, "dirty.jsonl:3: ", "dirty.jsonl:1200: ")
		r := run.report()
		sameEstimates(t, r, invoke(t, command+" events.jsonl -m m.yaml --json", "").report())
		if r.Rejected != 3 || r.RejectedBy[model.BadOutcome] != 1 || strings.ContainsAny(run.stderr, "\x1b\r") || strings.Contains(run.stderr, "may not match") {
			t.Errorf("%s: rejected %v, and said %q", command, r.RejectedBy, run.stderr)
		}
		if got := rejectedLines(t); !maps.Equal(got, bad) {
			t.Errorf("%s kept %#v", command, got)
		}
	}
}

func TestEventsWithdrawnFromThePilotAreLocated(t *testing.T) {
	events := inScratch(t)
	absurd := func(x string) string { return `{"choice":"a","x1":[` + x + `,2],"x2":[1,2],"x3":[1,2]}` }
	bad := map[int64]string{1: absurd("1.7e9"), 2: "{}", 40: absurd("1.8e9"), 200: absurd("1e12")}
	for _, line := range slices.Sorted(maps.Keys(bad)) {
		events = slices.Insert(events, int(line-1), bad[line]+"\n")
	}
	for _, n := range []int{300, len(events)} {
		reports := invoke(t, replayJSON+"- --rejects rejects --trace", strings.Join(events[:n], "")).exits(exitDone, "standard input:40: ").reports()
		if kept, last := rejectedLines(t), reports[len(reports)-1]; !maps.Equal(kept, bad) || last.Rejected != 4 || strings.Count(getFile(t, "rejects"), "\n") != 4 {
			t.Errorf("of %d events, %d rejected, and kept %v", n, last.Rejected, kept)
		}
	}
}

// rejectedLines returns the original bytes in the file named rejects, by line.
func rejectedLines(t *testing.T) map[int64]string {
	lines := map[int64]string{}
	for text := range strings.Lines(getFile(t, "rejects")) {
		var line rejectLine
		if err := json.Unmarshal([]byte(text), &line); err != nil || line.Reason == "" || line.Message == "" {
			t.Fatalf("%v: %s", err, text)
		}
		lines[line.Line] = string(line.RawBase64)
		if line.Raw != nil {
			lines[line.Line] = *line.Raw
		}
	}
	return lines
}

func TestMismatchedDataIsExplained(t *testing.T) {
	wrong := strings.ReplaceAll(strings.Join(inScratch(t), ""), "x2", "price")
	for _, command := range []string{"replay", "fit"} {
		run := invoke(t, command+" - -m m.yaml --save state", wrong).exits(exitFailed, "100 of the first 100", "price", "x2", "1,490 more", "no event could be used")
		if n := strings.Count(run.stderr, "\n"); n > 40 || run.stdout != "" {
			t.Errorf("%d lines of errors, and the output %q", n, run.stdout)
		}
		if _, err := statefile.ReadFile("state"); err == nil {
			t.Error("a state was saved")
		}
		invoke(t, command+" - -m m.yaml", wrong[:strings.Index(wrong, "\n")]).exits(exitFailed, "price")
		invoke(t, command+" - -m m.yaml", "").exits(exitFailed, "no events")
	}
}

func TestTraceIsAtFixedCountsAndChangesNothing(t *testing.T) {
	inScratch(t)
	plain := invoke(t, replayJSON+"events.jsonl", "").report()
	for flags, want := range map[string]string{
		"--trace":           "[100 200 500 600 700 800 900 1000 1100 1200 1300 1400 1500]",
		"--trace-every 400": "[400 800 1200 1500]",
	} {
		reports := invoke(t, "replay events.jsonl -m m.yaml "+flags, "").exits(exitDone).reports()
		var counts []int64
		for _, r := range reports {
			counts = append(counts, r.Events)
		}
		if got := fmt.Sprint(counts); got != want || reports[0].Status != recursion.WarmingUp {
			t.Errorf("%s: reports at %s, the first %s", flags, got, reports[0].Status)
		}
		sameEstimates(t, reports[len(reports)-1], plain)
	}
}

func TestDumpsCountEachOffsetOnce(t *testing.T) {
	var dump []string
	for i, event := range inScratch(t) {
		payload, _ := json.Marshal(strings.TrimSpace(event))
		dump = append(dump, fmt.Sprintf(`{"topic":"trips","partition":%d,"offset":%d,"tstype":"create","ts":1,"broker":1,"key":null,"payload":%s}`+"\n", i%2, i/2, payload))
	}
	dump = append(dump, `{"topic":"trips","partition":0,"offset":750,"tstype":"create","ts":1,"broker":1,"key":"k","payload":null}`+"\n")
	putFile(t, "early", dump[:1000]...)
	putFile(t, "late", dump[800:]...)
	putFile(t, "later", dump[1200:]...)
	want := invoke(t, replayJSON+"events.jsonl", "").report()
	sameEstimates(t, invoke(t, replayJSON+"early late", "").exits(exitDone, "skipped 200").report(), want)
	if r := invoke(t, replayJSON+"late early", "").report(); r.Events != 1500 {
		t.Errorf("dumps out of order give %d events", r.Events)
	}

	invoke(t, replayJSON+"early --save state", "").exits(exitDone)
	invoke(t, replayJSON+"later --resume state", "").exits(exitDone, "ends before offset 500")
	got := invoke(t, replayJSON+"late --resume state --save state", "").report()
	sameEstimates(t, got, want)
	saved, err := statefile.ReadFile("state")
	if err != nil || saved.Topic != "trips" || !maps.Equal(saved.Offsets, map[int32]int64{0: 751, 1: 750}) || got.Offsets["0"] != 751 || got.Rejected != 0 {
		t.Errorf("saved %+v, %v; reported %v", saved, err, got.Offsets)
	}
}

func TestOffsetSetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	set, seen := offsetSet{floor: 100}, map[int64]bool{}
	for i := range int64(40000) {
		offset := i/8 + random.Int64N(300)
		if want := offset >= 100 && !seen[offset]; set.add(offset) != want {
			t.Fatalf("offset %d should be new: %v", offset, want)
		}
		seen[offset] = true
	}
	set = offsetSet{}
	for offset := range int64(100_000) {
		set.add(offset + 77)
	}
	if len(set.pages) > 2 || set.add(5000) {
		t.Errorf("an unbroken run holds %d pages", len(set.pages))
	}
}

func TestReplayServesWhileInputWaitsAndStopsCleanly(t *testing.T) {
	events := inScratch(t)
	ctx, interrupt := context.WithTimeout(t.Context(), time.Minute)
	defer interrupt()
	stdin, input := io.Pipe()
	defer func() { _ = input.Close() }()
	go func() { _, _ = io.WriteString(input, strings.Join(events[:1234], "")) }()
	logs, stderr := io.Pipe()
	var stdout strings.Builder
	status := make(chan int, 1)
	go func() {
		status <- execute(ctx, strings.Fields(replayJSON+"- --save state --http 127.0.0.1:0 --hold --log-format json"), stdin, &stdout, stderr)
		_ = stderr.Close()
	}()
	var serving struct{ URL string }
	lines := bufio.NewScanner(logs)
	if !lines.Scan() || json.Unmarshal(lines.Bytes(), &serving) != nil {
		t.Fatalf("the first log is %q", lines.Text())
	}
	for body := []byte(nil); !strings.Contains(string(body), `"events":1234`); time.Sleep(20 * time.Millisecond) {
		response, err := http.Get(serving.URL + "/estimates")
		if err != nil {
			t.Fatalf("%v, after %s", err, body)
		}
		body, _ = io.ReadAll(response.Body)
		_ = response.Body.Close()
	}
	interrupt()
	said, _ := io.ReadAll(logs)
	invocation{t, "replay", <-status, stdout.String(), string(said)}.exits(exitDone, "interrupted after reading 1,234 events").report()
	sameEstimates(t, invoke(t, replayJSON+"- --resume state", strings.Join(events[1234:], "")).report(), invoke(t, replayJSON+"events.jsonl --http 127.0.0.1:0", "").report())
}

func TestReplayDoesNotAllocateForEachEvent(t *testing.T) {
	inScratch(t)
	allocations := func(events int) int {
		log := invoke(t, fmt.Sprint("simulate --design D1 --alternatives 2 --events ", events), "").stdout
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		invoke(t, replayJSON+"-", log).exits(exitDone)
		runtime.ReadMemStats(&after)
		return int(after.Mallocs - before.Mallocs)
	}
	if extra := allocations(100_000) - allocations(50_000); extra > 2500 {
		t.Errorf("50,000 more events made %d more allocations", extra)
	}
}
