//go:build unix

package systemtest

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/sink"
)

func TestMembersJoinAndLeave(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 5)
	sent := int64(0)
	more := func() {
		f.input.send(5, f.events(8000))
		sent += 8000
	}
	first := f.run("--shards", "4")
	more()
	f.awaitEvents(sent)
	second := f.run("--shards", "4")
	more()
	second.awaitLog("msg=reading")
	f.run("--shards", "2").exits(1, "--shards")
	more()
	f.awaitEvents(sent)
	more()
	first.stop()
	more()
	r := f.awaitEvents(sent)
	if r.Diagnostics.Shards != 4 || len(r.Offsets) != 5 || warns(r, "shards_disagree") {
		t.Errorf("%d shards, offsets %v, warnings %v", r.Diagnostics.Shards, r.Offsets, r.Warnings)
	}
	wantNear(t, r, f.truth(), 4.5)
	wantCounts(t, second.stop().report(), sent, 0)
}

func TestMembersShareABacklogAndAllPrintTheWhole(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 3)
	f.input.send(3, f.events(15_000))
	for _, p := range []*process{f.drain("--shards", "2"), f.drain("--shards", "2"), f.drain("--shards", "2")} {
		wantCounts(t, p.report(), 15_000, 0)
	}
	f.awaitEvents(15_000)
}

func TestStandbyTakesOverFromAFrozenMemberThatThenWakes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	const session = "6s" // the least that brokers allow
	events := f.events(9000)
	// It never checkpoints, so it sleeps with a state that nobody else has.
	sleeper := f.run("--session-timeout", session, "--checkpoint-every", "1h")
	f.input.send(1, events[:3000])
	f.awaitEvents(3000)
	standby := f.run("--session-timeout", session)
	standby.awaitLog("standing by")

	sleeper.signal(syscall.SIGSTOP)
	f.input.send(1, events[3000:6000])
	f.awaitEvents(6000)
	sleeper.signal(syscall.SIGCONT)
	sleeper.awaitLog("expelled")
	f.input.send(1, events[6000:])
	f.awaitEvents(9000)
	sleeper.stop()
	standby.stop()

	wantIdentical(t, f.drain().report(), f.replay(events))
	records := f.output.read()
	last, err := sink.Decode(records[len(records)-1].Value)
	check(t, err)
	wantCounts(t, last, 9000, 0)
}

func TestAddedPartitions(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	// New partitions are read from their start, whatever --from says.
	p := f.run("--shards", "2", "--from", "latest")
	p.awaitLog("msg=reading")
	f.input.send(2, f.events(3000))
	f.input.grow(4)
	f.input.send(4, f.events(3000))
	f.awaitEvents(6000)
	p.stop()
	f.input.grow(5)
	f.input.send(5, f.events(3000))
	wantCounts(t, f.drain("--shards", "2", "--from", "latest").report(), 9000, 0)
}

func TestShardsKeyedByChoiceDisagree(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	events, chosen := f.choices(20_000)
	records := make([]*kgo.Record, len(events))
	for i := range records {
		records[i] = &kgo.Record{Value: events[i], Partition: chosen[i] % 2}
		if i%2 == 0 { // so that each shard still sees every choice
			records[i].Partition = int32(i / 2 % 2)
		}
	}
	f.input.write(records...)
	if r := f.drain("--shards", "2").report(); !warns(r, "shards_disagree") || r.Status != "unreliable" {
		t.Errorf("status %s, warnings %v", r.Status, r.Warnings)
	}
}

func TestMembersMustAgree(t *testing.T) {
	t.Parallel()
	for flag, other := range map[string]func(f *fixture) string{
		"--model": func(f *fixture) string {
			text, err := os.ReadFile(f.model)
			check(f.t, err)
			return writeFile(f.t, "model.yaml", bytes.Replace(text, []byte("intercepts: false"), []byte("intercepts: true"), 1))
		},
		"--checkpoint-topic": func(*fixture) string { return uniqueName("state") },
		"--output":           func(*fixture) string { return uniqueName("out") },
	} {
		t.Run(flag, func(t *testing.T) {
			// Both wait for the input, so that they go on together, with no checkpoint to compare with.
			f := newFixture(t, 0)
			members := []*process{f.run(), f.run(flag, other(f))}
			for _, p := range members {
				p.awaitLog("waiting for the topic")
			}
			f.input.create(1)
			eventually(t, "one member to be refused", func() bool { return !members[0].running() || !members[1].running() })
			if members[0].running() {
				slices.Reverse(members)
			}
			if log := members[0].stderr.String(); !strings.Contains(log, "a different "+flag) && !strings.Contains(log, "of a different model") {
				t.Fatal("the refusal does not say why")
			}
			f.input.send(1, f.events(100))
			members[1].awaitLog("offsets=map[0:100]")
		})
	}
}

func TestAStandbyThatCouldNotTakeOverStops(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	f.run().awaitLog("msg=reading")
	f.run("--method", "paper").exits(2, "other method")
}
