//go:build unix

package systemtest

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// sendKeyed writes events with keys of their own to the partitions in turn, in batches of up to some bytes.
func (f *fixture) sendKeyed(partitions, n, padding int, batchBytes int32) {
	f.t.Helper()
	client := newClient(f.t, kgo.ManualFlushing(), kgo.ProducerBatchMaxBytes(batchBytes))
	var promise kgo.FirstErrPromise
	for i, event := range f.events(n) {
		value := append(event, strings.Repeat(" ", padding)...)
		client.Produce(bounded(f.t), &kgo.Record{Topic: f.input.name, Partition: int32(i % partitions), Key: []byte(strconv.Itoa(i)), Value: value}, promise.Promise())
	}
	check(f.t, client.Flush(bounded(f.t)))
	check(f.t, promise.Err())
}

// A broker gives such a batch only to the first partition of a fetch, and an empty answer to the rest.
func TestACompactedInputWithLargeBatches(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	f := newFixture(t, 0)
	f.input.createOn([]int32{1}, 16, "cleanup.policy", "compact", "max.message.bytes", "8000000", "min.insync.replicas", "1")
	f.sendKeyed(16, 32_000, 800, 4<<20)
	wantCounts(t, f.drain().report(), 32_000, 0)
}

func (p topic) awaitInSync(partition int, replicas ...int32) {
	p.t.Helper()
	eventually(p.t, fmt.Sprintf("replicas %v of %s to be in sync", replicas, p.name), func() bool {
		partitions := p.describe().Partitions
		return len(partitions) > partition && slices.Equal(slices.Sorted(slices.Values(partitions[partition].ISR)), replicas)
	})
}

// elect asks for a partition's preferred leader, or for any that is alive. It reports whether that now leads.
func (p topic) elect(partition int32, unclean bool) bool {
	request := kmsg.NewPtrElectLeadersRequest()
	if request.Topics = []kmsg.ElectLeadersRequestTopic{{Topic: p.name, Partitions: []int32{partition}}}; unclean {
		request.ElectionType = 1
	}
	response, err := request.RequestWith(bounded(p.t), p.client)
	if err != nil || len(response.Topics) == 0 {
		return false
	}
	code := response.Topics[0].Partitions[0].ErrorCode
	return code == 0 || code == kerr.ElectionNotNeeded.Code
}

func TestAnUncleanElection(t *testing.T) {
	needApache(t, 3)
	defer script(t, "start")
	f := newFixture(t, 0)
	f.input.createOn([]int32{2, 3}, 1, "min.insync.replicas", "1")
	f.input.send(1, f.events(3000))
	live := f.run(afresh()...)
	live.awaitLog("offsets=map[0:3000]")
	script(t, "stop", 3)
	f.input.awaitInSync(0, 2)
	f.input.send(1, f.events(2000))
	wantCounts(t, f.drain().report(), 5000, 0)
	live.awaitLog("offsets=map[0:5000]")
	live.signal(syscall.SIGSTOP) // or it would see the log while that is still short

	script(t, "stop", 2)
	script(t, "start", 3)
	eventually(t, "the unclean election", func() bool { return f.input.elect(0, true) && f.input.end(0) == 3000 })
	script(t, "start", 2)
	refilled := topic{t, newClient(t), f.input.name}
	for range 2 { // first to the same end, and then beyond it
		refilled.send(1, f.events(2000))
		f.drain().exits(1, "partition 0 was read up to offset 5000", "from offset 3000 on", "new --group")
	}
	live.signal(syscall.SIGCONT)
	live.exits(1, "from offset 3000 on")
}

func TestTheOnlyBrokerGivenGoesDown(t *testing.T) {
	needApache(t, 3)
	defer script(t, "start")
	f := newFixture(t, 3)
	p := start(t, f.args("--brokers", apacheAddress(2, 0))...)
	f.input.send(3, f.events(3000))
	f.awaitEvents(3000)
	script(t, "stop", 2)
	f.input.send(3, f.events(3000))
	f.awaitEvents(6000)
	wantCounts(t, p.stop().report(), 6000, 0)
}

// The frozen broker is the first one given, is the group's coordinator, and leads a partition.
func TestAFrozenBroker(t *testing.T) {
	needApache(t, 3)
	f := newFixture(t, 0)
	offsets := topic{t, f.input.client, "__consumer_offsets"}
	var frozen int32
	eventually(t, "a group that is not with node 1, from which the tests' own client starts", func() bool {
		f.group = uniqueName("group")
		response, err := (&kmsg.FindCoordinatorRequest{CoordinatorKeys: []string{f.group}}).RequestWith(bounded(t), f.input.client)
		check(t, err)
		if frozen = response.Coordinators[0].NodeID; frozen > 1 {
			return true
		}
		for partition := range int32(nodes) {
			offsets.elect(partition, false) // earlier restarts may have left them all there
		}
		return false
	})
	f.input.createAs(kmsg.CreateTopicsRequestTopic{NumPartitions: -1, ReplicationFactor: -1, ReplicaAssignment: []kmsg.CreateTopicsRequestTopicReplicaAssignment{
		{Partition: 0, Replicas: []int32{frozen, 1, 5 - frozen}}, {Partition: 1, Replicas: []int32{1, 2, 3}},
	}}, nil)
	f.input.awaitPartitions(2)
	// It is given many times, so that a client that draws an address at random meets it too.
	seeds := append(slices.Repeat([]string{apacheAddress(frozen, 0)}, 40), broker, apacheAddress(5-frozen, 0))
	p := start(t, f.args("--brokers", strings.Join(seeds, ","), "--http", "127.0.0.1:0")...)
	f.input.send(2, f.events(3000))
	f.awaitEvents(3000)

	script(t, "freeze", frozen)
	defer script(t, "thaw")
	f.input.client = newClient(t)
	f.input.send(2, f.events(3000))
	p.awaitPage("/estimates", http.StatusOK, `"events":6000`)
	p.awaitLog("offsets=\"map[0:3000 1:3000]")
	p.awaitPage("/readyz", http.StatusOK, "")
}

func TestAnOfflinePartitionHoldsUpTheRestOnlyForAWhile(t *testing.T) {
	needApache(t, 3)
	defer script(t, "start")
	f := newFixture(t, 0)
	f.input.createAs(kmsg.CreateTopicsRequestTopic{NumPartitions: -1, ReplicationFactor: -1, ReplicaAssignment: []kmsg.CreateTopicsRequestTopicReplicaAssignment{
		{Partition: 0, Replicas: []int32{1}}, {Partition: 1, Replicas: []int32{3}},
	}}, []string{"min.insync.replicas", "1"})
	f.input.awaitPartitions(2)
	p := f.run("--http", "127.0.0.1:0")
	f.input.send(2, f.events(1000))
	f.awaitEvents(1000)
	script(t, "stop", 3)
	p.awaitPage("/readyz", http.StatusServiceUnavailable, "partition 1")
	f.input.send(1, f.events(1000))
	wantWarning(t, f.awaitEvents(2000), "partition_unreachable", "partition 1")
	script(t, "start", 3)
	f.input.send(2, f.events(1000))
	f.awaitReport(func(r *recursion.Report) bool { return r.Events == 3000 && !warns(r, "partition_unreachable") })
}
