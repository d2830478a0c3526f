//go:build unix

package systemtest

import (
	"os"
	"path/filepath"
	"testing"
)

// released runs the last release's service.
func (f *fixture) released(more ...string) *process {
	f.t.Helper()
	binary := os.Getenv("SYSTEMTEST_RELEASED")
	if binary == "" {
		f.t.Skip("SYSTEMTEST_RELEASED is not set; .ci/system builds the last release")
	}
	return startProgram(f.t, nil, binary, append(f.args(more...), "--brokers", broker)...)
}

func TestARollingUpgrade(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	flags, sent := []string{"--shards", "2"}, int64(0)
	more := func() {
		f.input.send(2, f.events(3000))
		sent += 3000
		f.awaitEvents(sent)
	}
	old := f.released(flags...)
	more()
	upgraded := f.run(flags...)
	upgraded.awaitLog("msg=reading")
	more()
	old.stop()
	more()
	wantCounts(t, upgraded.stop().report(), sent, 0)
}

func TestACheckpointThatNamesNoGroup(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	events, state := f.events(6000), []string{"--checkpoint-topic", uniqueName("state"), "--from", "earliest"}
	f.input.send(1, events[:3000])
	saved := filepath.Join(t.TempDir(), "state")
	f.released(append(state, "--exit-at-end", "--save", saved)...).exits(0)
	f.drain(afresh(append(state, "--from", "latest")...)...).exits(1, "names no group", "--checkpoint-topic")
	// Its own group takes it, and gives it its name at once.
	f.drain(state...).exits(0, "events=3000")
	f.drain(afresh(state[:2:2]...)...).exits(1, "holds the state of group "+f.group)
	f.input.send(1, events[3000:])
	// Releases may round differently, so the reference too starts from the old one's state.
	wantIdentical(t, f.drain(state...).report(), f.replay(events[3000:], "--resume", saved))
}
