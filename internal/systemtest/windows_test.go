//go:build unix

package systemtest

import (
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

// windowed gives the model a window of ten minutes, and returns the topic for those that close.
func (f *fixture) windowed() topic {
	text, err := os.ReadFile(f.model)
	check(f.t, err)
	f.model = writeFile(f.t, "model.yaml", append(text, "window: 10m\n"...))
	return topic{f.t, f.input.client, uniqueName("windows")}
}

var firstWindow = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

// sendDated sends events from number first on, each in a record dated so that a window has perWindow.
func (f *fixture) sendDated(partitions, first, n, perWindow int) {
	var records []*kgo.Record
	for i, event := range f.events(n) {
		at := firstWindow.Add(time.Duration(first+i) * 10 * time.Minute / time.Duration(perWindow))
		records = append(records, &kgo.Record{Partition: int32(i % partitions), Value: event, Timestamp: at})
	}
	f.input.write(records...)
}

// wantWindows reads up to the last of n windows, and checks that each came whole, however often.
func wantWindows(t *testing.T, windows topic, n int, events int64) {
	t.Helper()
	keyOf := func(k int) string {
		return "D1/" + firstWindow.Add(time.Duration(k)*10*time.Minute).Format(time.RFC3339)
	}
	seen := map[string]bool{}
	windows.readUntil(func(record *kgo.Record) bool {
		r, err := sink.Decode(record.Value)
		check(t, err)
		if key := string(record.Key); r.Window.Events != events || key != "D1/"+r.Window.From.Format(time.RFC3339) {
			t.Fatalf("%s has %d events from %v", key, r.Window.Events, r.Window.From)
		}
		seen[string(record.Key)] = true
		return seen[keyOf(n-1)]
	})
	for k := range n {
		if !seen[keyOf(k)] {
			t.Errorf("%s is missing", keyOf(k))
		}
	}
}

func TestKillsLoseNoWindow(t *testing.T) {
	t.Parallel()
	const lives, each, perWindow = 8, 1100, 400
	f, random := newFixture(t, 1), rand.New(rand.NewPCG(1, 2))
	windows := f.windowed()
	flags := []string{"--windows", windows.name, "--output-format", "msgpack", "--checkpoint-every", "2ms"}
	for life := range lives {
		f.sendDated(1, life*each, each, perWindow)
		p := f.run(flags...)
		p.awaitLog("wrote a checkpoint")
		time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		p.kill()
	}
	if r := f.drain(flags...).report(); r.Events != lives*each || r.Window.Events != perWindow || r.Overall == nil {
		t.Errorf("the last report has %d events, and the window %+v", r.Events, r.Window)
	}
	wantWindows(t, windows, lives*each/perWindow-1, perWindow)
}

// Each shard closes far more windows than it may keep, so the member that does not publish must hear which are done.
func TestMembersPublishTheWindowsOfABacklog(t *testing.T) {
	t.Parallel()
	const n, perWindow = 16_000, 100
	f := newFixture(t, 3)
	windows := f.windowed()
	flags := []string{"--windows", windows.name, "--shards", "3"}
	first := f.run(flags...)
	first.awaitLog("msg=reading")
	second := f.run(flags...)
	second.awaitLog("msg=reading")
	// The third shard gets nothing, and holds nothing back. It is sent whole, so that neither other is ever idle too soon.
	first.signal(syscall.SIGSTOP)
	second.signal(syscall.SIGSTOP)
	f.sendDated(2, 0, n, perWindow)
	first.signal(syscall.SIGCONT)
	second.signal(syscall.SIGCONT)
	wantWindows(t, windows, n/perWindow-1, perWindow)
	f.run("--windows", windows.name, "--model", newFixture(t, 0).model).exits(2, "--windows needs a window")
}

func TestAQuietTopicGetsProperFits(t *testing.T) {
	t.Parallel()
	f := newDesignFixture(t, 1, 2, 10_000)
	p, events := f.run(), f.events(700)
	for _, sent := range []int{400, 700} {
		f.input.send(1, events[sent/700*400:sent])
		r := f.awaitReport(func(r *recursion.Report) bool { return r.Events == int64(sent) && r.Status == recursion.OK })
		exact := map[string]float64{}
		for _, p := range f.replay(events[:sent]).Parameters {
			exact[p.Name] = *p.Estimate
		}
		if wantNear(t, r, exact, 0.1); r.Diagnostics.Held != sent || r.Offsets["0"] != int64(sent) || r.Parameters[0].AnytimeLower == nil {
			t.Errorf("the report of %d events is %+v", sent, r)
		}
	}
	p.stop()
	proper := false
	for _, record := range f.output.read() {
		r, err := sink.Decode(record.Value)
		check(t, err)
		if proper = proper || r.Status == recursion.OK; proper && r.Status != recursion.OK {
			t.Fatalf("a report of %d events is %s, after one that was ok", r.Events, r.Status)
		}
	}
}
