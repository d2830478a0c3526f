package kafka

import (
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// batchSizes follows the recent batches, so that the limits hold at any compression.
type batchSizes struct {
	mu                    sync.Mutex
	wire, weight, records int
	largest               [2]int // now, and before the last halving
	withheld              int    // the part of fetchBudget that a quota does not allow
}

// OnFetchBatchRead is kgo's hook.
func (s *batchSizes) OnFetchBatchRead(_ kgo.BrokerMetadata, _ string, _ int32, m kgo.FetchBatchMetrics) {
	const header = 61 // of a batch, which the metrics leave out
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.weight > 2*fetchBudget {
		s.wire, s.weight, s.records, s.largest = s.wire/2, s.weight/2, s.records/2, [2]int{0, s.largest[0]}
	}
	s.wire, s.records = s.wire+m.CompressedBytes+header, s.records+m.NumRecords
	s.weight += m.UncompressedBytes + header + recordWeight*m.NumRecords
	s.largest[0] = max(s.largest[0], m.CompressedBytes+header)
	s.withheld = max(s.withheld-m.UncompressedBytes/8, 0)
}

// OnBrokerThrottle is kgo's hook. A broker drops a whole answer that would exceed
// the quota, so fetches that stayed too large would never get anything. They are
// halved here, and grow again by an eighth of what arrives.
func (s *batchSizes) OnBrokerThrottle(kgo.BrokerMetadata, time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.withheld = min((s.withheld+fetchBudget)/2, fetchBudget-minBudget)
}

// batchSize describes the recent batches.
type batchSize struct {
	// record is one's bytes on the wire, and weight its memory in a lane.
	record, weight int
	largest        int
	allowed        int     // the memory that the next fetches may take
	ratio          float64 // of bytes on the wire to memory
}

func (s *batchSizes) typical() batchSize {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.records == 0 {
		// Until something is known, take the events to be small and to compress well.
		return batchSize{record: 20, weight: 400, largest: 1, allowed: fetchBudget - s.withheld, ratio: 0.05}
	}
	return batchSize{max(s.wire/s.records, 1), s.weight / s.records, max(s.largest[0], s.largest[1]), fetchBudget - s.withheld, float64(s.wire) / float64(s.weight)}
}

func (s batchSize) onWire(weight int) int { return max(int(float64(weight)*s.ratio), 1) }

// forLanesOf shrinks the fetches if a batch is more than a lane can take. Most of
// it is then dropped, so more at once are no quicker: with 1 MB batches in 200
// partitions, whole fetches only raised the peak from 91 to 119 MiB.
func (s batchSize) forLanesOf(budget int) batchSize {
	if s.largest > s.onWire(budget) {
		s.allowed = min(s.allowed, fetchBudget/4)
	}
	return s
}
