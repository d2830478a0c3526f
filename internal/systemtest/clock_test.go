//go:build unix

package systemtest

import (
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/recursion"
)

var skews = map[string]time.Duration{"3h0m0s behind": -3 * time.Hour, "50m0s ahead": 50 * time.Minute}

// keyedRecords puts the next n events in the partitions of their choices.
func (f *fixture) keyedRecords(n int, stamp func(i int, partition int32) time.Time) []*kgo.Record {
	events, chosen := f.choices(n)
	records := make([]*kgo.Record, n)
	for i, p := range chosen {
		records[i] = &kgo.Record{Value: events[i], Partition: p, Timestamp: stamp(i, p)}
	}
	return records
}

func TestNoClockStarvesAPartition(t *testing.T) {
	t.Parallel()
	for name, skew := range skews {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 3)
			p := f.run("--http", "127.0.0.1:0", "--publish-every", "1s")
			p.awaitLog("msg=reading")
			// The traffic never pauses, since that is when a starved partition would get its turn.
			sent := int64(0)
			eventually(t, "every partition to be read, and the skew to be measured", func() bool {
				records := make([]*kgo.Record, 30)
				for i, event := range f.events(len(records)) {
					records[i] = &kgo.Record{Value: event, Partition: int32(i % 3), Timestamp: time.Now().Add(skew * time.Duration(i%3%2))}
				}
				f.input.write(records...)
				sent += int64(len(records))
				return sent%300 == 0 && p.metric("sauss_read_total") > 0.75*float64(sent) &&
					math.Abs(p.metric(`sauss_clock_skew_seconds{partition="1"}`)-skew.Seconds()) < 60
			})
			f.awaitEvents(sent)
			wantWarning(t, p.stop().exits(0, "code=clock_skew").report(), "clock_skew", "partition 1 runs")
		})
	}
}

func TestASkewedBacklogKeyedByChoiceIsPutRight(t *testing.T) {
	t.Parallel()
	for name, skew := range skews {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 4)
			f.input.write(f.keyedRecords(30_000, func(i int, p int32) time.Time {
				return time.UnixMilli(1_700_000_000_000 + int64(i)).Add(skew * time.Duration(p/3))
			})...)
			r := f.drain().report()
			wantNear(t, r, f.truth(), 4)
			if wantWarning(t, r, "clock_skew", "partition 3 runs "+name); r.Status != recursion.OK {
				t.Errorf("status %s: %v", r.Status, r.Warnings)
			}
		})
	}
}

// Such a clock agrees with the others at first, so the merge cannot tell by how much to correct it.
func TestAMergeSortedByAClockThatJumpsIsNotOK(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 4)
	f.input.write(f.keyedRecords(30_000, func(i int, p int32) time.Time {
		return time.UnixMilli(1_700_000_000_000 + int64(i)).Add(time.Hour * time.Duration(int(p/3)*min(i/100, 1)))
	})...)
	for range 2 { // the second time it is the checkpoint that knows
		r := f.drain().report()
		if wantWarning(t, r, "sorted_merge", `"d" comes from partition 3`); r.Status != recursion.Unreliable {
			t.Errorf("status %s", r.Status)
		}
	}
}

// The partition is of a shard that another member holds than the one that publishes.
func TestAnOpenTransactionIsTold(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 2)
	f.run("--shards", "2").awaitLog("msg=reading")
	second := f.run("--shards", "2", "--http", "127.0.0.1:0")
	second.awaitLog("shards=[1]")
	producer := topic{t, newClient(t, kgo.TransactionalID(uniqueName("tx")), kgo.TransactionTimeout(10*time.Minute)), f.input.name}
	check(t, producer.client.BeginTransaction())
	producer.write(&kgo.Record{Partition: 1, Value: f.events(1)[0]})
	f.input.send(2, f.events(1000))

	second.awaitPage("/metrics", http.StatusOK, `sauss_lag_messages\{partition="1"\} 501\n(.*\n)*sauss_open_transaction_messages\{partition="1"\} 501\n`)
	r := f.awaitReport(func(r *recursion.Report) bool { return warns(r, "open_transaction") })
	wantWarning(t, r, "open_transaction", "partition 1 waits at offset 0")
	second.awaitLog("code=open_transaction")

	check(t, producer.client.EndTransaction(bounded(t), kgo.TryCommit))
	f.awaitReport(func(r *recursion.Report) bool { return r.Events == 1001 && !warns(r, "open_transaction") })
}
