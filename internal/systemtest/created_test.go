//go:build unix

package systemtest

import (
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/twmb/franz-go/pkg/kgo"
)

func TestTheSettingsOfCreatedTopics(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	f.drain("--dead-letter", f.deadLetter.name, "--topic-config", "retention.ms=123456789", "--replication", "1").exits(0)
	for p, want := range map[topic]map[string]string{
		f.output:     {"cleanup.policy": "compact", "max.message.bytes": "8000000"},
		f.state:      {"cleanup.policy": "compact"},
		f.deadLetter: {"max.message.bytes": "8000000"},
	} {
		want["retention.ms"] = "123456789"
		if got := p.settings(); !maps.Equal(got, want) || len(p.describe().Partitions[0].Replicas) != 1 {
			t.Errorf("%s has settings %v and partitions %v", p.name, got, p.describe().Partitions)
		}
	}
	f.drain(afresh("--replication", strconv.Itoa(nodes+1))...).exits(1, "--replication")
	f.drain("--topic-config", "retention.ms").exits(2, "KEY=VALUE")
	f.drain("--topic-config", "cleanup.policy=delete").exits(2, "cleanup.policy")
}

// ownBroker returns an embedded broker that only this test uses, and moves the fixture to it.
func (f *fixture) ownBroker() (b *kafka.Broker, flags []string) {
	b, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	check(f.t, err)
	f.t.Cleanup(b.Close)
	client := newClient(f.t, kgo.SeedBrokers(b.Addr()))
	f.input.client, f.output.client, f.state.client, f.deadLetter.client = client, client, client, client
	f.input.create(1)
	return b, f.args("--brokers", b.Addr())
}

func TestAClusterThatRefusesSettings(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 0)
	b, args := f.ownBroker()
	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.CreateTopics}, Err: kerr.PolicyViolation, Count: -1, When: func(r kmsg.Request) bool {
		return slices.ContainsFunc(r.(*kmsg.CreateTopicsRequest).Topics[0].Configs, func(c kmsg.CreateTopicsRequestTopicConfig) bool { return c.Name != "cleanup.policy" })
	}})
	args = append(args, "--exit-at-end", "--dead-letter", f.deadLetter.name)
	// What the user asked for is never dropped.
	start(t, append(args, "--topic-config", "segment.bytes=1048576")...).exits(1, "POLICY_VIOLATION", "--topic-config")
	start(t, args...).exits(0, "refused the topic's settings")
	if got := f.output.settings(); !maps.Equal(got, map[string]string{"cleanup.policy": "compact"}) {
		t.Errorf("the output has settings %v", got)
	}
}

func TestDeletedTopicsAreCreatedAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1)
	f.output.create(8) // the model's key then belongs to a partition that the new topic lacks
	watching := start(t, "watch", "--brokers", broker, "--topic", f.output.name, "--json")
	p := f.run("--dead-letter", f.deadLetter.name)
	more := func(total int) {
		f.input.send(1, append(f.events(100), []byte("{}")))
		eventually(t, "the report in watch", func() bool { return strings.Contains(watching.stdout.String(), `"events":`+strconv.Itoa(total)) })
		p.awaitLog("offsets=map[0:" + strconv.Itoa(total+total/100))
	}
	more(100)
	for _, doomed := range []topic{f.output, f.state, f.deadLetter} {
		doomed.delete()
	}
	f.state.awaitGone()
	f.deadLetter.awaitGone()
	more(200)
	p.stop().exits(0, "creating it again")
	f.deadLetter.awaitPartitions(1)
	if policy, letters := f.output.settings()["cleanup.policy"], len(f.deadLetter.read()); policy != "compact" || letters != 1 {
		t.Errorf("the output's policy is %q, and there are %d dead letters", policy, letters)
	}
	f.drain().exits(0, "events=200")
}

func TestAnOutputThatRefusesWritesLeavesMemoryFlat(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 0)
	b, args := f.ownBroker()
	p := startWith(t, []string{"GOGC=20"}, append(args, "--publish-every", "1ms", "--http", "127.0.0.1:0")...)
	f.input.send(1, f.events(2*pilot))
	p.awaitPage("/estimates", http.StatusOK, `"events":`+strconv.Itoa(2*pilot))
	refusal := b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Topic: f.output.name, Err: kerr.NotEnoughReplicas, Count: -1})
	sent := 2 * pilot
	// least returns the smallest heap and number of goroutines while it has some reports made.
	least := func(reports int) (heap, goroutines float64) {
		heap, goroutines = math.Inf(1), math.Inf(1)
		for range reports {
			f.input.send(1, f.events(1))
			sent++
			p.awaitPage("/estimates", http.StatusOK, `"events":`+strconv.Itoa(sent))
			heap, goroutines = min(heap, p.metric("go_memstats_heap_alloc_bytes")), min(goroutines, p.metric("go_goroutines"))
		}
		return heap, goroutines
	}
	heapBefore, goroutinesBefore := least(30)
	const reports = 600
	least(reports)
	p.awaitPage("/readyz", http.StatusServiceUnavailable, "writing to topic "+f.output.name)
	_, report := p.get("/estimates")
	if heap, goroutines := least(30); heap-heapBefore > reports*float64(len(report))/2 || goroutines > goroutinesBefore+10 {
		t.Errorf("the heap went from %.0f to %.0f bytes, and the goroutines from %.0f to %.0f", heapBefore, heap, goroutinesBefore, goroutines)
	}
	published := p.metric("sauss_published_total")
	refusal.Remove()
	eventually(t, "the next report", func() bool { return p.metric("sauss_published_total") > published })
}
