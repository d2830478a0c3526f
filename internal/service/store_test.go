package service

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func recoveredStore(t *testing.T, client *kafka.Client, shards int) *store {
	s := newStore(client, "state", shards, kafka.Blueprint{Partitions: 1})
	t.Cleanup(s.close)
	check(t, s.sync(t.Context()))
	s.rest()
	return s
}

// A broker does not compact its newest segment, so recovery must not need to read all of it.
func TestRecoveryReadsOnlyAsFarBackAsItMust(t *testing.T) {
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	check(t, err)
	defer broker.Close()
	client, err := kafka.Connect(kafka.Cluster{Brokers: []string{broker.Addr()}})
	check(t, err)
	defer client.Close()
	s := recoveredStore(t, client, 2)
	for shard, checkpoints := range []int64{5, 200} { // shard 0 then falls idle
		_, j := s.open(shard, nil)
		for offset := range checkpoints {
			check(t, j.write(t.Context(), (&checkpoint.Checkpoint{Shard: shard, Shards: 2, Offsets: map[int32]int64{0: offset + 1}}).Encode()))
		}
	}
	if s = recoveredStore(t, client, 2); s.latest(0).Offsets[0] != 5 || s.latest(1).Offsets[0] != 200 || len(s.live) != 4 {
		t.Errorf("recovered %+v and %+v, with %d live chunks", s.latest(0), s.latest(1), len(s.live))
	}
	_, j := s.open(0, nil)
	for offset := range int64(20) {
		check(t, j.write(t.Context(), (&checkpoint.Checkpoint{Shards: 2, Offsets: map[int32]int64{0: 6 + offset}}).Encode()))
	}
	if s = recoveredStore(t, client, 1); s.latest(0).Offsets[0] != 25 || s.latest(1) != nil {
		t.Errorf("recovered %+v, and read as far back as %+v", s.latest(0), s.latest(1))
	}
}

// Writers overlap and die between any two batches, while the topic is compacted.
func TestAWholeCheckpointAlwaysSurvives(t *testing.T) {
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	check(t, err)
	defer broker.Close()
	client, err := kafka.Connect(kafka.Cluster{Brokers: []string{broker.Addr()}})
	check(t, err)
	defer client.Close()
	recovered := func() *store { return recoveredStore(t, client, 1) }
	random := rand.New(rand.NewPCG(5, 6))
	var batchesLeft int
	allowed := func() error {
		if batchesLeft--; batchesLeft < 0 {
			return errNotHeld
		}
		return nil
	}
	var journals [3]*journal
	written := map[int64]bool{}
	state := make([]byte, chunkSize+100)
	for step := range int64(60) {
		i := random.IntN(len(journals))
		if journals[i] == nil || random.IntN(4) == 0 {
			_, journals[i] = recovered().open(0, allowed)
		}
		batchesLeft = random.IntN(5)
		c := checkpoint.Checkpoint{State: state, Offsets: map[int32]int64{0: step}}
		if journals[i].write(t.Context(), c.Encode()) == nil {
			written[step] = true
		}
		broker.Compact()
		found := recovered().latest(0)
		if len(written) > 0 && (found == nil || !written[found.Offsets[0]] || written[step] && found.Offsets[0] != step || !bytes.Equal(found.State, state)) {
			t.Fatalf("step %d did not recover the right checkpoint", step)
		}
	}
	batchesLeft = 100
	_, last := recovered().open(0, allowed)
	check(t, last.write(t.Context(), (&checkpoint.Checkpoint{}).Encode()))
	if live := recovered().live; len(written) < 20 || len(live) > 3 {
		t.Errorf("%d checkpoints were written, and %d chunks are left", len(written), len(live))
	}
}

func record(id string, offset int64) *streamkafka.Record {
	c := checkpoint.Checkpoint{Offsets: map[int32]int64{0: offset}}
	return &streamkafka.Record{Key: chunkKey{id: id, index: 1, count: 1}.bytes(), Value: c.Encode()}
}

func TestAStaleWriterCannotSetAShardBack(t *testing.T) {
	c := newCatalogue()
	c.add(record("A", 9))
	c.add(record("B", 4))
	if c.best[0].id != "A" {
		t.Errorf("chose %s", c.best[0].id)
	}
}

func TestForeignRecordsAreDamageUntilDeleted(t *testing.T) {
	c := newCatalogue()
	c.add(&streamkafka.Record{Key: []byte("k"), Value: []byte("v")})
	if !errors.Is(c.faults["k"], recursion.ErrDamaged) {
		t.Error(c.faults)
	}
	if c.add(&streamkafka.Record{Key: []byte("k")}); len(c.faults) > 0 {
		t.Error(c.faults)
	}
}

func FuzzCatalogue(f *testing.F) {
	f.Add(record("A", 1).Key, record("A", 1).Value)
	f.Fuzz(func(t *testing.T, key, value []byte) {
		c := newCatalogue()
		c.add(&streamkafka.Record{Key: key, Value: value})
		for _, found := range c.best {
			if _, err := checkpoint.Decode(value); err != nil || len(c.faults) > 0 {
				t.Errorf("accepted %+v: %v", found, err)
			}
		}
	})
}

func TestNamesStayDistinctAndLegal(t *testing.T) {
	seen := map[string]bool{}
	for _, name := range []string{"a b", "a/b", "a-b", "Zürich", string(bytes.Repeat([]byte("x"), 300)), string(bytes.Repeat([]byte("x"), 301))} {
		topic := asTopicName(name) + ".checkpoints"
		if err := CheckTopicName("t", topic); err != nil || seen[topic] {
			t.Errorf("%q gave %q: %v", name, topic, err)
		}
		seen[topic] = true
	}
}
