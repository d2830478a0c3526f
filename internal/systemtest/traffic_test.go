//go:build unix

package systemtest

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// traffic is a producer that sends events in transactions, aborts one in five, and counts those that it commits.
type traffic struct {
	partitions atomic.Int32
	// churn asks for some tombstones under one key, all but the last of which compaction removes.
	churn              atomic.Bool
	committed, aborted atomic.Int64
	running            sync.WaitGroup
}

func startTraffic(ctx context.Context, f *fixture, random *rand.Rand) *traffic {
	tr := &traffic{}
	tr.partitions.Store(soakPartitions)
	client := newClient(f.t, kgo.TransactionalID(uniqueName("tx")), kgo.TransactionTimeout(10*time.Minute),
		kgo.SeedBrokers(apacheAddress(1, 0), apacheAddress(2, 0), apacheAddress(3, 0)), kgo.RequestTimeoutOverhead(3*time.Second),
		kgo.ProduceRequestTimeout(3*time.Second), kgo.MetadataMaxAge(time.Second), kgo.ProducerLinger(5*time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 200 * time.Millisecond }), kgo.RequestRetries(1000))
	tr.running.Go(func() {
		for key, known := 0, int32(soakPartitions); ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			// A new partition is left empty until this client has surely heard of it.
			if n := tr.partitions.Load(); n > known {
				time.Sleep(2 * time.Second)
				known = n
			}
			var records []*kgo.Record
			events := f.events(1 + random.IntN(600))
			for _, event := range events {
				key++
				records = append(records, &kgo.Record{Topic: f.input.name, Partition: random.Int32N(known), Key: []byte(strconv.Itoa(key)), Value: event})
			}
			if tr.churn.Swap(false) {
				for range 2000 {
					records = append(records, &kgo.Record{Topic: f.input.name, Partition: random.Int32N(known), Key: []byte("churn")})
				}
			}
			commit := random.IntN(5) > 0
			err := client.BeginTransaction()
			if err == nil {
				commit = client.ProduceSync(f.t.Context(), records...).FirstErr() == nil && commit
				err = client.EndTransaction(f.t.Context(), kgo.TransactionEndTry(commit))
			}
			switch {
			case err != nil:
				f.t.Errorf("the producer cannot tell how a transaction ended, so the count is unknown: %v", err)
				return
			case commit:
				tr.committed.Add(int64(len(events)))
			default:
				tr.aborted.Add(int64(len(events)))
			}
		}
	})
	return tr
}

// wait returns the counts, once the context has ended.
func (tr *traffic) wait() (committed, aborted int64) {
	tr.running.Wait()
	return tr.committed.Load(), tr.aborted.Load()
}
