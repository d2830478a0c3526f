package recursion

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
)

// Merge returns one report for independent estimators of disjoint events of one
// model. They may be streams or fits, but a stream by the paper's method merges
// only with its like. With final, a shard's unfilled pilot is treated as in Final.
func Merge(shards []*Estimator, final bool) (*Report, error) {
	if len(shards) == 0 {
		return nil, errors.New("there are no shards to merge")
	}
	if len(shards) == 1 {
		return shards[0].view(final).report(), nil
	}
	first := shards[0]
	whole := first.Clone()
	whole.stage, whole.paper, whole.fit = nil, nil, nil
	whole.options.Withdrawn = nil // the shards' held events are mixed, and stay their own
	m := merged{shards: len(shards)}
	var parts []*block.Block
	for i, shard := range shards {
		switch {
		case shard.Model().Fingerprint() != first.Model().Fingerprint():
			return nil, fmt.Errorf("shards 0 and %d have different models (%s); give them all the same", i, shard.Model().Difference(first.Model()))
		case shard.streamMethod() != first.streamMethod():
			return nil, fmt.Errorf("only one of shards 0 and %d is a stream by the paper's method, which cannot be weighed against a fit or a default stream; use the default method for all", i)
		}
		if b := shard.block(); b != nil {
			parts = append(parts, b)
		}
		if i > 0 {
			whole.absorb(shard)
		}
		m.stalled = m.stalled || shard.fit != nil && shard.fit.Stalled
	}
	m.keyed = keyedByOutcome(shards)
	// The held events of all the shards make one pilot, in an order unrelated to their shards.
	whole.held = subset.Shuffled(whole.held, len(whole.held), rng.Key(whole.options.Seed, shuffleStream))
	if parts != nil {
		whole.past, m.disagree = block.Combine(parts)
	}
	before := whole.past
	v := whole.view(final)
	if v.whole != nil && before != nil && before.Shifted == nil && m.disagree == nil {
		m.disagree = v.whole.Shifted // between the shards in their pilots and the others
		v.whole = new(*v.whole)
		v.whole.Shifted = nil
	}
	v.merged = m
	return v.report(), nil
}

// merged is what only a comparison of shards shows. It is zero for one estimator.
type merged struct {
	shards int
	// disagree holds the coordinate, if any, in which their estimates differ most.
	disagree []int
	// keyed is true when they differ in their outcomes, and stalled when one is a fit that stalled.
	keyed, stalled bool
}

// absorb adds another shard's counts and held events.
func (e *Estimator) absorb(shard *Estimator) {
	shard.collectEffort()
	if shard.method != e.method {
		e.method = Default
	}
	e.events += shard.events
	for reason, n := range shard.rejected {
		e.rejected[reason] += n
	}
	e.withdrawn = append(slices.Clip(e.withdrawn), shard.withdrawn...)
	e.effort.Add(shard.effort)
	e.tally.merge(shard.tally)
	e.scenarios.Merge(shard.scenarios)
	e.held = append(e.held, shard.held...)
}

// keyedByOutcome reports whether some shard has never seen an outcome that it should have seen often.
func keyedByOutcome(shards []*Estimator) bool {
	whole := newTally(shards[0].Model())
	var tallies []tally
	for _, shard := range shards {
		t := shard.tally.clone()
		for i := range shard.held {
			t.add(&shard.held[i])
		}
		whole.merge(t)
		tallies = append(tallies, t)
	}
	for _, t := range tallies {
		for y, n := range t.counts {
			if n == 0 && float64(t.offered(y))*float64(whole.counts[y]) > keyedAbove*float64(whole.offered(y)) {
				return true
			}
		}
	}
	return false
}
