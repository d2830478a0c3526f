//go:build unix

package systemtest

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/sauss-stream/sauss-stream/internal/procstat"
	"github.com/sauss-stream/sauss-stream/recursion"
)

var (
	soakFaults = flag.Int("faults", 0, "the number of faults in TestSoak, which is skipped without them")
	soakSeed   = flag.Uint64("seed", 1, "the seed of TestSoak's faults and traffic")
)

const soakPartitions, soakMostPartitions = 4, 24

// soak is two members and a standby on three brokers, under traffic.
type soak struct {
	*fixture
	random  *rand.Rand
	traffic *traffic
	// members[0] is frozen but never killed, so that its memory has the whole run in which to grow.
	members [3]*process
	memory  []int64 // its resident bytes after each fault

	// A fault that lasts is mended during the later ones, so that faults overlap.
	// One broker and one member may be out at a time, since a cluster needs two brokers.
	brokerBack, memberBack chan struct{}
}

// TestSoak draws the faults and the traffic from its seed. How they interleave is up to the machine.
func TestSoak(t *testing.T) {
	if *soakFaults == 0 {
		t.Skip("scripts/soak.sh runs this")
	}
	needApache(t, 3)
	s := &soak{fixture: newFixture(t, 0), random: rand.New(rand.NewPCG(*soakSeed, 0))}
	// The cleaner is always at work on the input and the checkpoints, and has no event to remove.
	eager := []string{"cleanup.policy", "compact", "segment.ms", "5000", "min.cleanable.dirty.ratio", "0.05", "delete.retention.ms", "120000"}
	s.input.create(soakPartitions, eager...)
	s.state.create(1, eager...)
	for i := range s.members {
		s.members[i] = s.join()
		s.members[i].awaitLog("group=")
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s.traffic = startTraffic(ctx, s.fixture, rand.New(rand.NewPCG(*soakSeed, 1)))
	s.awaitReport(func(r *recursion.Report) bool { return r.Status == recursion.OK })

	began, counts := time.Now(), map[string]int{}
	for i := range *soakFaults {
		name := s.strike()
		counts[name]++
		time.Sleep(time.Duration(500+s.random.IntN(2000)) * time.Millisecond)
		resident, _ := procstat.Memory(s.members[0].cmd.Process.Pid)
		s.memory = append(s.memory, resident)
		t.Logf("fault %d at %v: %s; %d events committed, %.0f counted, %d MiB", i+1, time.Since(began).Round(time.Second), name, s.traffic.committed.Load(), s.counted(), resident>>20)
		for _, p := range s.members {
			if !p.running() {
				t.Fatalf("a member ended by itself: %s", p.stderr.String()[max(len(p.stderr.String())-1000, 0):])
			}
		}
	}
	await(s.brokerBack)
	await(s.memberBack)
	stop()
	s.conclude(counts, time.Since(began))
}

func (s *soak) join() *process {
	brokers := strings.Join([]string{apacheAddress(1, 0), apacheAddress(2, 0), apacheAddress(3, 0)}, ",")
	return start(s.t, s.args("--brokers", brokers, "--shards", "2", "--publish-every", "500ms", "--checkpoint-every", "1s", "--log-level", "info", "--http", "127.0.0.1:0")...)
}

// counted asks the member that is never killed, unless that may be frozen.
func (s *soak) counted() float64 {
	if !done(s.memberBack) {
		return 0
	}
	return s.members[0].metric("sauss_events_total")
}

func done(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return c == nil
	}
}

func await(c chan struct{}) {
	if c != nil {
		<-c
	}
}

// later mends a fault after a while, and returns a channel that is closed once it has.
func later(wait time.Duration, mend func()) chan struct{} {
	mended := make(chan struct{})
	go func() {
		defer close(mended)
		time.Sleep(wait)
		mend()
	}()
	return mended
}

// strike causes one fault, and returns its name.
func (s *soak) strike() string {
	// Pauses fall on both sides of the members' session of 8 s and the brokers' of 9 s.
	pause := time.Duration(1000+s.random.IntN(13_000)) * time.Millisecond
	node, member := 1+s.random.IntN(3), s.random.IntN(3)
	switch draw := s.random.IntN(100); {
	case draw < 28:
		await(s.memberBack)
		member = 1 + member%2
		s.members[member].kill()
		s.members[member] = s.join()
		return "kill -9 of a member"
	case draw < 42:
		await(s.memberBack)
		frozen := s.members[member]
		frozen.signal(syscall.SIGSTOP)
		s.memberBack = later(pause, func() { frozen.signal(syscall.SIGCONT) })
		return "frozen member"
	case draw < 49:
		await(s.brokerBack)
		script(s.t, "kill", node)
		s.brokerBack = later(pause/4, func() { script(s.t, "start", node); s.awaitHealth() })
		return "kill -9 of a broker"
	case draw < 57:
		await(s.brokerBack)
		script(s.t, "freeze", node)
		s.brokerBack = later(pause, func() { script(s.t, "thaw", node); s.awaitHealth() })
		return "frozen broker"
	case draw < 65 && s.traffic.partitions.Load() < soakMostPartitions:
		await(s.brokerBack)
		grown := s.traffic.partitions.Load() + 1
		s.input.grow(grown)
		s.traffic.partitions.Store(grown)
		return "added partition"
	case draw < 77:
		s.traffic.churn.Store(true)
		return "tombstones to compact"
	}
	p := []topic{s.input, s.input, s.state, s.output}[s.random.IntN(4)]
	p.moveLeader(s.random.Int())
	return "leader move"
}

// awaitHealth waits until every replica is in sync, so that the next broker can fail.
func (s *soak) awaitHealth() {
	for _, name := range []string{s.input.name, s.state.name, s.output.name, "__consumer_offsets", "__transaction_state"} {
		p := topic{s.t, s.input.client, name}
		eventually(s.t, "the replicas of "+name, func() bool {
			partitions := p.describe().Partitions
			return len(partitions) > 0 && !slices.ContainsFunc(partitions, func(p kmsg.MetadataResponseTopicPartition) bool { return len(p.ISR) < 3 })
		})
	}
}

// moveLeader gives one partition to another of its replicas that is in sync.
func (p topic) moveLeader(choice int) {
	eventually(p.t, "a leader of "+p.name+" to move", func() bool {
		partitions := p.describe().Partitions
		if len(partitions) == 0 {
			return false
		}
		moved := partitions[choice%len(partitions)]
		next := slices.IndexFunc(moved.Replicas, func(node int32) bool { return node != moved.Leader && slices.Contains(moved.ISR, node) })
		if next < 0 {
			return false
		}
		request := kmsg.NewPtrAlterPartitionAssignmentsRequest()
		request.Topics = []kmsg.AlterPartitionAssignmentsRequestTopic{{Topic: p.name, Partitions: []kmsg.AlterPartitionAssignmentsRequestTopicPartition{
			{Partition: moved.Partition, Replicas: slices.Concat(moved.Replicas[next:], moved.Replicas[:next])},
		}}}
		_, err := request.RequestWith(bounded(p.t), p.client)
		return err == nil && p.elect(moved.Partition, false)
	})
}

func (s *soak) conclude(counts map[string]int, took time.Duration) {
	t := s.t
	committed, aborted := s.traffic.wait()
	last := s.awaitEvents(committed) // which fails if any report had more
	wantCounts(t, last, committed, 0)
	wantNear(t, last, s.truth(), 4)
	_, peak := procstat.Memory(s.members[0].cmd.Process.Pid)
	for _, p := range s.members {
		p.stop()
	}
	wantCounts(t, s.drain("--shards", "2").report(), committed, 0)
	afresh := s.drain(afresh()...)
	wantCounts(t, afresh.report(), committed, 0)

	quarter := len(s.memory) / 4
	middle := func(from int) int64 {
		return slices.Sorted(slices.Values(s.memory[from : from+quarter]))[quarter/2] >> 20
	}
	second, fourth := middle(quarter), middle(3*quarter)
	if fourth > second*5/4 || peak > 96<<20 {
		t.Errorf("memory is not flat")
	}
	var kinds []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		kinds = append(kinds, name+": "+strconv.Itoa(counts[name]))
	}
	fmt.Printf("seed %d: %d faults in %v (%s)\n", *soakSeed, *soakFaults, took.Round(time.Second), strings.Join(kinds, ", "))
	fmt.Printf("%d events committed and %d aborted, in %d partitions; %d counted, status %s\n", committed, aborted, s.traffic.partitions.Load(), last.Events, last.Status)
	fmt.Printf("resident memory of the member that was never killed, by quarter: medians %d, %d, %d and %d MiB; peak %d MiB\n", middle(0), second, middle(2*quarter), fourth, peak>>20)
}
