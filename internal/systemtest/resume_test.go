//go:build unix

package systemtest

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestHistoryThenLive(t *testing.T) {
	t.Parallel()
	// Each saves the state after the history, and returns the flags that go on from it.
	for name, save := range map[string]func(f *fixture, history [][]byte, state string) []string{
		"run under the same group": func(f *fixture, history [][]byte, state string) []string {
			f.input.send(1, history)
			f.drain("--save", state).exits(0)
			return nil
		},
		"run under another group, saving again": func(f *fixture, history [][]byte, state string) []string {
			f.input.send(1, history)
			f.drain(afresh("--save", state)...).exits(0)
			return []string{"--save", state}
		},
		"a kcat dump": func(f *fixture, history [][]byte, state string) []string {
			f.input.send(1, history)
			f.replay([][]byte{[]byte(kcat(f.t, "-C", "-t", f.input.name, "-e", "-J"))}, "--save", state)
			return []string{"--from", "latest"} // the file's offsets win
		},
		"a log from before the topic": func(f *fixture, history [][]byte, state string) []string {
			f.replay(history, "--save", state)
			return nil
		},
		"a log that the topic repeats": func(f *fixture, history [][]byte, state string) []string {
			f.input.send(1, history)
			f.replay(history, "--save", state)
			f.drain("--resume", state, "--from", "latest").exits(0)
			return []string{"--from", "latest"}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 1)
			events, state := f.events(4000), filepath.Join(t.TempDir(), "state")
			flags := append(save(f, events[:1500], state), "--resume", state)
			f.input.send(1, events[1500:3000])
			wantCounts(t, f.drain(flags...).report(), 3000, 0)
			f.input.send(1, events[3000:])
			wantIdentical(t, f.drain(flags...).exits(0, "events=3000").report(), f.replay(events))
		})
	}
}

func TestResumeIntoShards(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 3)
	state := filepath.Join(t.TempDir(), "state")
	f.input.send(3, f.events(3000))
	f.drain(afresh("--save", state)...).exits(0)
	f.input.send(3, f.events(3000))
	wantCounts(t, f.drain("--resume", state, "--shards", "3").report(), 6000, 0)
}

// lastCheckpoint returns the newest record with a value on the checkpoint topic.
func (f *fixture) lastCheckpoint() *kgo.Record {
	records := slices.DeleteFunc(f.state.read(), func(r *kgo.Record) bool { return r.Value == nil })
	last := records[len(records)-1]
	return &kgo.Record{Key: last.Key, Value: bytes.Clone(last.Value)}
}

func TestNothingStartsAfreshSilently(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]func(t *testing.T, f *fixture, state string){
		"a changed model": func(t *testing.T, f *fixture, state string) {
			text, err := os.ReadFile(f.model)
			check(t, err)
			changed := writeFile(t, "model.yaml", bytes.Replace(text, []byte("x1"), []byte("other"), 1))
			f.drain("--model", changed).exits(2, "different model", "new --group")
			f.drain(afresh("--model", changed, "--resume", state)...).exits(2, "different model", state)
			derived := writeFile(t, "model.yaml", append(text, "derived:\n  twice: 2 * x1\n"...))
			if r := f.drain("--model", derived).exits(0, "events=200").report(); len(r.Derived) != 1 {
				t.Errorf("derived: %v", r.Derived)
			}
		},
		"a damaged checkpoint": func(_ *testing.T, f *fixture, _ string) {
			r := f.lastCheckpoint()
			r.Value[len(r.Value)/2] ^= 1
			f.state.write(r)
			f.drain().exits(1, "damaged", "new --group")
		},
		"a newer version": func(_ *testing.T, f *fixture, _ string) {
			r := f.lastCheckpoint()
			body := r.Value[:len(r.Value)-4]
			body[9]++
			r.Value = binary.BigEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
			f.state.write(r)
			f.drain().exits(1, "newer version", "upgrade")
		},
		"a deleted checkpoint topic": func(_ *testing.T, f *fixture, state string) {
			f.state.delete()
			f.state.awaitGone()
			f.drain().exits(1, "no whole checkpoint", "--resume")
			f.drain("--resume", state).exits(0, "events=200")
		},
		"a checkpoint topic that retention has emptied, with --resume left on": func(t *testing.T, f *fixture, _ string) {
			f.group = uniqueName("group")
			f.state.name = f.group + ".checkpoints"
			f.state.create(1, "cleanup.policy", "delete")
			history := filepath.Join(t.TempDir(), "history")
			f.replay(f.events(300), "--save", history)
			flags := []string{"--resume", history, "--from", "latest"}
			f.drain(flags...).exits(0, "retention can delete the state")
			f.input.send(2, f.events(800))
			wantCounts(t, f.drain(flags...).report(), 1100, 0)
			f.state.expire(f.state.end(0))
			f.drain(flags...).exits(1, "no whole checkpoint", history)
		},
		"a new group on the old checkpoint topic": func(_ *testing.T, f *fixture, _ string) {
			f.drain(afresh("--from", "latest", "--checkpoint-topic", f.state.name)...).exits(1, "holds the state of group "+f.group, "--checkpoint-topic")
		},
		"the old group on a new checkpoint topic": func(_ *testing.T, f *fixture, _ string) {
			f.drain("--checkpoint-topic", uniqueName("other")).exits(1, "has been used before", "--checkpoint-topic")
		},
		"a recreated input": func(t *testing.T, f *fixture, state string) {
			live := f.run(afresh()...)
			live.awaitLog("msg=reading")
			f.input.delete()
			f.input.awaitGone()
			f.input.create(2)
			f.input.send(2, f.events(300)) // longer than the old, so only its ID gives it away
			live.exits(1, "created again")
			f.drain().exits(1, "created again", "new --group")
			f.drain(afresh("--resume", state)...).exits(1, "created again", "--from")
			wantCounts(t, f.drain(afresh("--resume", state, "--from", "earliest")...).report(), 500, 0)
		},
		"offsets lost to retention": func(t *testing.T, f *fixture, _ string) {
			f.input.send(1, f.events(100))
			f.input.expire(130)
			f.drain().exits(1, "partition 0: offsets 100 to 129", "--allow-gap")
			wantCounts(t, f.drain("--allow-gap").exits(0, "skipping lost offsets").report(), 270, 0)
			wantWarning(t, f.drain().report(), "events_lost", "partition 0 lost 30 offsets")
			wantWarning(t, f.drain(afresh()...).exits(0, "partition 0 began at offset 130").report(), "beginning_gone", "offset 130")
			if r := f.drain(afresh("--from", "latest")...).report(); warns(r, "beginning_gone") {
				t.Error(r.Warnings)
			}
		},
		"other flags": func(t *testing.T, f *fixture, _ string) {
			f.drain("--shards", "2").exits(1, "--shards 1")
			f.drain("--shards", "3").exits(2, "add partitions")
			f.drain("--input", f.output.name, "--output", uniqueName("out")).exits(1, "has been reading topic "+f.input.name)
			f.drain("--input", uniqueName("absent")).exits(1, "there is no topic")
			other := filepath.Join(t.TempDir(), "other")
			f.replay(f.events(10), "--save", other)
			f.drain("--resume", other).exits(1, "already has a state")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 2)
			state := filepath.Join(t.TempDir(), "state")
			f.input.send(2, f.events(200))
			f.drain("--save", state).exits(0)
			test(t, f, state)
		})
	}
}
