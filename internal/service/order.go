package service

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The merge cannot mend every order: a clock can jump, and a partition can be
// held up. That does harm when the partitions are keyed by the outcome, and then
// it shows as a drought: a run of events that offered an outcome and never had
// it. The estimator's own test of drift can miss that, so each shard keeps watch.
const (
	// A drought matters from droughtShare of the events up to its end, or of
	// droughtFloor if that is more. On 60,000 events of D1, such a drought moved
	// no estimate by half a standard error, and one of 6,000 at the start by nearly three.
	droughtShare, droughtFloor = 0.1, 10_000
	// beyondChance is a number of expected events of which chance cannot leave none.
	beyondChance = 50
	// Outcomes other than small whole numbers, as a tobit's are, are all one kind: the last.
	outcomeKinds = 65
)

// order follows how a shard's outcomes are spread over its stream and its partitions.
type order struct {
	checkpoint.Order
	partitions [][]int64 // Order.Partitions, for speed
}

func newOrder(saved checkpoint.Order) order {
	o := order{Order: saved.Clone()}
	for p, counts := range o.Partitions {
		*o.countsOf(p) = counts
	}
	return o
}

func (o *order) countsOf(partition int32) *[]int64 {
	for int(partition) >= len(o.partitions) {
		o.partitions = append(o.partitions, nil)
	}
	return &o.partitions[partition]
}

func (o *order) outcome(kind int) *checkpoint.Outcome {
	for kind >= len(o.Outcomes) {
		o.Outcomes = append(o.Outcomes, checkpoint.Outcome{})
	}
	return &o.Outcomes[kind]
}

// hasOrder is false where Outcome[0] is an offer's position, or the first place among
// whatever was ranked. Its droughts then follow what was on offer, and not the merge.
func hasOrder(m *model.Model) bool { return family.Of(m).Choice || !family.Of(m).Design.Differenced }

// add notes an event that the estimator has taken.
func (o *order) add(partition int32, e *model.Event) {
	kind := outcomeKinds - 1
	if y := e.Outcome[0]; y >= 0 && y < outcomeKinds && y == float64(int(y)) {
		kind = int(y)
	}
	if len(e.Outcome) == 1 { // or else the rows are a panel's periods
		for absent := e.Absent; absent != 0; absent &= absent - 1 {
			o.outcome(bits.TrailingZeros64(absent)).Absent++
		}
	}
	y := o.outcome(kind)
	y.Drought = o.drought(y)
	o.Events++
	y.Seen, y.Last = y.Seen+1, o.Events-y.Absent

	counts := o.countsOf(partition)
	for kind >= len(*counts) {
		*counts = append(*counts, 0)
	}
	(*counts)[kind]++
}

// drought returns an outcome's longest that matters, the present one included.
func (o *order) drought(y *checkpoint.Outcome) int64 {
	if run := o.Events - y.Absent - y.Last; run > y.Drought && float64(run) >= droughtShare*float64(max(o.Events, droughtFloor)) {
		return run
	}
	return y.Drought
}

// saved returns a copy for a checkpoint.
func (o *order) saved() checkpoint.Order {
	o.Partitions = map[int32][]int64{}
	for p, counts := range o.partitions {
		if counts != nil {
			o.Partitions[int32(p)] = counts
		}
	}
	return o.Clone()
}

// sortedWarning describes the worst drought of an outcome that only some partitions carry, if there is one.
func sortedWarning(saved checkpoint.Order, m *model.Model) (w recursion.Warning, found bool) {
	o, worst := order{Order: saved}, float64(beyondChance)
	for kind := range o.Outcomes {
		y := &o.Outcomes[kind]
		run := o.drought(y)
		missed := float64(run) * float64(y.Seen) / float64(max(o.Events-y.Absent-run, 1))
		if missed < worst {
			continue
		}
		carriers := o.carriers(kind)
		if carriers == nil {
			continue
		}
		name := "an outcome"
		if outcomes := family.Of(m).Outcomes; kind < len(outcomes) {
			name = fmt.Sprintf("%q", outcomes[kind])
		}
		worst, found = missed, true
		w = recursion.Warning{Code: recursion.CodeSortedMerge, Message: fmt.Sprintf(
			"The merge of the partitions was sorted by content: %s comes from %s, and was missing from %d events in a row. Clock skew does that, and so does a partition that is held up or loaded apart from the others. "+
				"Mend that, or key the events by something unrelated to the outcome, and start a new --group.",
			name, listPartitions(carriers, func(int32) string { return "" }), run)}
	}
	return w, found
}

// carriers returns the partitions that have an outcome, or nil unless some other is all but without it.
func (o *order) carriers(kind int) (carriers []int32) {
	const hardly = 0.05 // of its share, which allows for a few events under other keys
	keyed, share := false, float64(o.Outcomes[kind].Seen)/float64(o.Events)
	for _, p := range slices.Sorted(maps.Keys(o.Partitions)) {
		var all, own float64
		for k, n := range o.Partitions[p] {
			if all += float64(n); k == kind {
				own = float64(n)
			}
		}
		if own > hardly*share*all {
			carriers = append(carriers, p)
		} else if share*all >= beyondChance {
			keyed = true
		}
	}
	if !keyed {
		return nil
	}
	return carriers
}
