package kafka

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is topic t on a cluster of three brokers.
type fixture struct {
	*kfake.Cluster
	t        *testing.T
	cluster  Cluster
	producer *kgo.Client
}

func newFixture(t *testing.T, partitions int32, settings map[string]string, options ...kgo.Opt) *fixture {
	t.Parallel()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(3))
	check(t, err)
	t.Cleanup(cluster.Close)
	check(t, cluster.CreateTopic("t", partitions, settings))
	producer, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("t"), kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MetadataMinAge(10 * time.Millisecond), kgo.ManualFlushing(), kgo.MaxBufferedRecords(1 << 20),
	}, options...)...)
	check(t, err)
	t.Cleanup(producer.Close)
	return &fixture{cluster, t, Cluster{Brokers: cluster.ListenAddrs(), OutageTimeout: time.Minute}, producer}
}

func (f *fixture) write(records ...*kgo.Record) {
	for _, r := range records {
		f.producer.Produce(f.t.Context(), r, func(_ *kgo.Record, err error) {
			if err != nil {
				f.t.Error(err)
			}
		})
	}
	check(f.t, f.producer.Flush(f.t.Context()))
}

// fill writes n records of some size to a partition.
func (f *fixture) fill(partition int32, n, size int) {
	records, value := make([]*kgo.Record, n), bytes.Repeat([]byte("x"), size)
	for i := range records {
		records[i] = &kgo.Record{Partition: partition, Value: value}
	}
	f.write(records...)
}

// open returns a reader that stops at the topic's present end.
func (f *fixture) open(cfg Config) (*Reader, error) {
	end, err := End(f.t.Context(), f.cluster, "t")
	check(f.t, err)
	cfg.Cluster, cfg.Topic, cfg.Until = f.cluster, "t", &end
	reader, err := NewReader(f.t.Context(), cfg)
	if err == nil {
		f.t.Cleanup(reader.Close)
	}
	return reader, err
}

func (f *fixture) reader(cfg Config) *Reader {
	reader, err := f.open(cfg)
	check(f.t, err)
	return reader
}

// readAll counts the records of each kind until an error, and calls between, if not nil, after each read.
func readAll(t *testing.T, reader *Reader, between func()) (counts [Lost + 1]int, err error) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	next := map[int32]int64{}
	for records := make([]Record, 0, 500); err == nil; {
		records, err = reader.Read(ctx, records)
		for _, r := range records {
			if r.Offset < next[r.Partition] {
				t.Fatalf("partition %d repeats offset %d", r.Partition, r.Offset)
			}
			next[r.Partition] = r.Offset + 1
			counts[r.Kind]++
		}
		if between != nil {
			between()
		}
	}
	return counts, err
}

func wantMessages(t *testing.T, reader *Reader, n int, between func()) {
	t.Helper()
	if counts, err := readAll(t, reader, between); counts[Message] != n || !errors.Is(err, io.EOF) {
		t.Fatalf("read %v, want %d messages: %v", counts, n, err)
	}
}

func TestReaderFollowsMovingLeaders(t *testing.T) {
	f := newFixture(t, 20, nil)
	for p := range int32(20) {
		f.fill(p, 100*int(p+1), 1000)
	}
	reads := 0
	wantMessages(t, f.reader(Config{}), 21_000, func() {
		if reads++; reads%10 == 0 {
			f.ShufflePartitionLeaders()
		}
	})
}

// Each batch is several times a lane's budget, and compresses a hundredfold.
func TestLanesStayWithinTheirBudget(t *testing.T) {
	const partitions, each = 150, 600
	f := newFixture(t, partitions, nil, kgo.ProducerBatchCompression(kgo.SnappyCompression()))
	for p := range int32(partitions) {
		f.fill(p, each, 1000)
	}
	reader, most, asked := f.reader(Config{}), 0, 0.0
	wantMessages(t, reader, partitions*each, func() {
		for _, leader := range reader.consumer.leaders {
			asked = max(asked, float64(leader.bytes)/reader.sizes.typical().ratio)
		}
		held := int(reader.consumer.BufferedFetchBytes())
		for _, l := range reader.lanes {
			held += l.bytes
		}
		most = max(most, held)
	})
	if asked > fetchBudget/4 {
		t.Errorf("one fetch asked for %.0f bytes, of which most would be dropped", asked)
	}
	if limit := queueBudget*5/4 + fetchBudget; most > limit {
		t.Errorf("held %d bytes of %d, over the limit of %d", most, partitions*each*1000, limit)
	}
}

func TestAnyPositionResumesExactly(t *testing.T) {
	f := newFixture(t, 3, nil)
	for p := range int32(3) {
		f.fill(p, 1000, 10)
	}
	random, total := rand.New(rand.NewPCG(3, 4)), 0
	for at := (Position{}); ; {
		reader := f.reader(Config{From: at})
		records, err := reader.Read(t.Context(), make([]Record, 0, 1+random.IntN(700)))
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		total, at = total+len(records), reader.Position()
		reader.Close()
		f.ShufflePartitionLeaders()
	}
	if total != 3000 {
		t.Errorf("read %d of 3000", total)
	}
}

func TestRetentionOvertakesTheReader(t *testing.T) {
	f := newFixture(t, 1, nil)
	f.fill(0, 16_000, 1000)
	strict, lenient := f.reader(Config{}), f.reader(Config{AllowGap: true})
	expire := func() { check(t, f.DeleteRecords("t", 0, 15_000)) }
	counts, err := readAll(t, strict, expire)
	if lost, ok := errors.AsType[*LostError](err); !ok || lost.To != 15_000 || lost.From < int64(counts[Message]) {
		t.Errorf("read %v: %v", counts, err)
	}
	if counts, err := readAll(t, lenient, nil); counts[Lost] != 1 || counts[Message] < 1000 || !errors.Is(err, io.EOF) {
		t.Errorf("read %v: %v", counts, err)
	}
}

func TestCompactionLeavesNothingBelowTheEnd(t *testing.T) {
	f := newFixture(t, 1, map[string]string{"cleanup.policy": "compact", "delete.retention.ms": "0"}, kgo.DisableIdempotentWrite())
	old := time.Now().Add(-time.Hour)
	for _, r := range []*kgo.Record{{Key: []byte("kept"), Value: []byte("v")}, {Key: []byte("gone"), Value: []byte("v")}, {Key: []byte("gone"), Timestamp: old}} {
		f.write(r)
	}
	f.write(&kgo.Record{Key: []byte("last"), Value: []byte("v")})
	f.Compact()
	f.Compact()
	reader := f.reader(Config{})
	wantMessages(t, reader, 2, nil)
	if at := reader.Position(); at.Offsets[0] != 4 {
		t.Errorf("ended at %v", at)
	}
}

// answerEmpty makes the brokers answer each fetch with no records, for the partitions that empty chooses.
func (f *fixture) answerEmpty(end int64, throttle int32, empty func(from int64) bool) {
	f.ControlKey(int16(kmsg.Fetch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		f.KeepControl()
		request := r.(*kmsg.FetchRequest)
		if len(request.Topics) == 0 || !empty(request.Topics[0].Partitions[0].FetchOffset) {
			return nil, nil, false
		}
		answer := kmsg.NewFetchResponseTopicPartition()
		answer.HighWatermark, answer.LastStableOffset = end, end
		response := request.ResponseKind().(*kmsg.FetchResponse)
		response.ThrottleMillis = throttle
		response.Topics = []kmsg.FetchResponseTopic{{Topic: "t", TopicID: request.Topics[0].TopicID, Partitions: []kmsg.FetchResponseTopicPartition{answer}}}
		f.SleepControl(func() { time.Sleep(20 * time.Millisecond) })
		return response, nil, true
	})
}

// Only one of these empty answers proves that the records are gone.
func TestEmptyAnswers(t *testing.T) {
	always := func(int64) bool { return true }
	for name, c := range map[string]struct {
		policy   string
		throttle int32
		empty    func(from int64) bool
		absent   bool
	}{
		"compaction":            {"compact", 0, always, true},
		"a quota":               {"compact", 50, always, false},
		"slow remote storage":   {"compact", 0, func(from int64) bool { return from < 5 }, false},
		"no compaction to tell": {"delete", 0, always, false},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 1, map[string]string{"cleanup.policy": c.policy})
			for i := range byte(10) {
				f.write(&kgo.Record{Key: []byte{i}, Value: []byte("v")})
			}
			f.answerEmpty(10, c.throttle, c.empty)
			client, err := plumbing.Connect(f.cluster)
			check(t, err)
			defer client.Close()
			topic := client.Topic("t", "Read")
			layout, err := topic.Describe(t.Context())
			check(t, err)
			if found := peek(t.Context(), topic, layout, finding{lane: &lane{}, known: 10}); (found.absent > 0) != c.absent {
				t.Fatalf("found %+v", found)
			}
			if c.absent {
				wantMessages(t, f.reader(Config{}), 0, nil)
			}
		})
	}
}

func TestAStallIsAnError(t *testing.T) {
	f := newFixture(t, 2, nil)
	f.fill(1, 10, 10)
	f.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: "t", Partitions: []int32{1}, Err: kerr.KafkaStorageError, Count: -1})
	f.cluster.OutageTimeout = 100 * time.Millisecond
	if _, err := readAll(t, f.reader(Config{}), nil); !errors.Is(err, kerr.KafkaStorageError) || !strings.Contains(err.Error(), "partition 1") {
		t.Error(err)
	}
}

func TestABatchOfAnUnknownFormatIsNotPassed(t *testing.T) {
	f := newFixture(t, 1, nil)
	f.fill(0, 10, 10)
	f.ControlKey(int16(kmsg.Fetch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		request, answer := r.(*kmsg.FetchRequest), kmsg.NewFetchResponseTopicPartition()
		answer.RecordBatches = (&kmsg.RecordBatch{Length: 49, Magic: 9}).AppendTo(nil)
		response := request.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{Topic: "t", TopicID: request.Topics[0].TopicID, Partitions: []kmsg.FetchResponseTopicPartition{answer}}}
		return response, nil, true
	})
	wantMessages(t, f.reader(Config{}), 10, nil)
}

func TestAnOpenTransactionIsSeen(t *testing.T) {
	f := newFixture(t, 1, nil, kgo.TransactionalID("tx"))
	for _, commit := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort} {
		check(t, f.producer.BeginTransaction())
		f.fill(0, 10, 10)
		check(t, f.producer.EndTransaction(t.Context(), commit))
	}
	check(t, f.producer.BeginTransaction())
	f.fill(0, 7, 10)
	reader := f.reader(Config{})
	wantMessages(t, reader, 10, nil)
	if p := reader.Partitions()[0]; p.End != 22 || p.Withheld != 7 || reader.Position().Offsets[0] != 22 {
		t.Errorf("%+v at %v", p, reader.Position())
	}
}

func TestErrorsNameTheRightAndNoFlag(t *testing.T) {
	f := newFixture(t, 1, nil)
	f.fill(0, 10, 10)
	f.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	if _, err := readAll(t, f.reader(Config{}), nil); err == nil || !strings.Contains(err.Error(), "grant this user Read on topic t") {
		t.Error(err)
	}
	f.Close()
	f.cluster.ConnectTimeout = 100 * time.Millisecond
	if _, err := End(t.Context(), f.cluster, "t"); err == nil || strings.Contains(err.Error(), "--") || !strings.Contains(err.Error(), "addresses") {
		t.Error(err)
	}
}

func TestALogThatHasLostWhatWasRead(t *testing.T) {
	l := newLane(0, 100, 3)
	for name, c := range map[string]struct {
		leader        int32
		end           plumbing.EpochEnd
		written, want int64
	}{
		"whole":                        {5, plumbing.EpochEnd{Epoch: 3, Offset: 120}, 200, 120},
		"shorter":                      {5, plumbing.EpochEnd{Epoch: 3, Offset: 60}, 60, 60},
		"grown again":                  {5, plumbing.EpochEnd{Epoch: 3, Offset: 60}, 200, 60},
		"without the last one's epoch": {5, plumbing.EpochEnd{Epoch: 2, Offset: 150}, 200, 99},
		"before the last one's epoch":  {1, plumbing.EpochEnd{Epoch: -1, Offset: -1}, 200, 99},
		"on a broker that cannot say":  {5, plumbing.EpochEnd{Epoch: -1, Offset: -1}, 200, 200},
	} {
		if got := agreesUpTo(l, plumbing.Leader{Epoch: c.leader}, c.end, c.written); got != c.want {
			t.Errorf("%s: agrees up to %d, want %d", name, got, c.want)
		}
	}
}

func TestSilenceIsBorneOnlyWhileOthersAnswer(t *testing.T) {
	start := time.Now()
	r := &Reader{merger: merger{lanes: []*lane{newLane(0, 0, -1), newLane(1, 0, -1)}}, skews: map[int32]time.Duration{}}
	r.watermarks.marks = map[int32]watermark{0: {heard: start}, 1: {heard: start}}
	forsaken := func(at time.Duration, otherAnswers bool) bool {
		if otherAnswers {
			r.watermarks.marks[0] = watermark{heard: start.Add(at)}
		}
		check(t, r.tend(start.Add(at)))
		return r.lanes[1].forsaken
	}
	if forsaken(time.Hour, false) || forsaken(time.Hour+forsakeAfter/2, true) || !forsaken(time.Hour+2*forsakeAfter, true) {
		t.Error("the wait must start when another partition answers, and then end")
	}
}
