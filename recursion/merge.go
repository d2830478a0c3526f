package recursion

import (
	"errors"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Merge returns one report for independent recursions over disjoint events of
// one model. With final, a shard's unfilled pilot is treated as in Final.
func Merge(shards []*Estimator, final bool) (*Report, error) {
	if len(shards) == 0 {
		return nil, errors.New("there are no shards to merge")
	}
	if len(shards) == 1 {
		return shards[0].settled(final).report(), nil
	}
	first := shards[0]
	whole := first.Clone()
	whole.Stage, whole.Paper, whole.Fit = nil, nil, nil
	var parts []*summary
	for i, shard := range shards {
		if shard.model.Fingerprint() != first.model.Fingerprint() || shard.Method != first.Method {
			return nil, errors.New("the shards have different models or methods; run them all with the same")
		}
		if s := shard.summary(); s != nil {
			parts = append(parts, s)
		}
		if i > 0 {
			whole.absorb(shard)
		}
	}
	keyed := keyedByOutcome(shards)
	// The held events of all the shards make one pilot, in an order unrelated to their shards.
	whole.buffer = shuffled(whole.buffer, len(whole.buffer), rng.Key(whole.Seed, shuffleStream))
	var disagree []int
	if parts != nil {
		whole.Past, disagree = combine(parts)
	}
	before := whole.Past
	v := whole.settled(final)
	if v.summary != nil && before != nil && before.Shifted == nil && disagree == nil {
		disagree = v.summary.Shifted // between the shards in their pilots and the others
		v.summary = new(*v.summary)
		v.summary.Shifted = nil
	}
	v.shards, v.disagree, v.keyed = len(shards), disagree, keyed
	return v.report(), nil
}

// absorb adds another shard's counts and held events.
func (e *Estimator) absorb(shard *Estimator) {
	shard.collectEffort()
	e.Events += shard.Events
	for reason, n := range shard.Rejected {
		e.Rejected[reason] += n
	}
	e.Withdrawn = append(slices.Clip(e.Withdrawn), shard.Withdrawn...)
	e.Effort.add(model.Effort(shard.Effort))
	e.Tally.merge(shard.Tally)
	e.Scenarios.merge(&shard.Scenarios)
	e.buffer = append(e.buffer, shard.buffer...)
}

// keyedByOutcome reports whether some shard has never seen an outcome that, at
// the rate of all the shards, it would have seen hundreds of times.
func keyedByOutcome(shards []*Estimator) bool {
	whole := newTally(shards[0].model)
	var tallies []tally
	for _, shard := range shards {
		t := shard.Tally.clone()
		for i := range shard.buffer {
			t.add(&shard.buffer[i])
		}
		whole.merge(t)
		tallies = append(tallies, t)
	}
	for _, t := range tallies {
		for y, n := range t.Counts {
			if n == 0 && float64(t.offered(y))*float64(whole.Counts[y]) > 200*float64(whole.offered(y)) {
				return true
			}
		}
	}
	return false
}
