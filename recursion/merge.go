package recursion

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/model"
)

// Merge returns one report for independent estimators of disjoint events of one
// model. They may be streams or fits, but a stream by the paper's method merges
// only with its like. With final, a shard's unfilled pilot is treated as in Final.
func Merge(shards []*Estimator, final bool) (*Report, error) {
	if final {
		return reportOn(context.Background(), shards, closing)
	}
	return reportOn(context.Background(), shards, provisional)
}

// Interim is [Merge] for a stream that goes on, too slowly to wait for its first
// pilot. The held events get a proper fit, which has a status of its own and
// anytime intervals. That takes as long as [Fit], unless ctx ends. No shard changes.
func Interim(ctx context.Context, shards []*Estimator) (*Report, error) {
	return reportOn(ctx, shards, interim)
}

func reportOn(ctx context.Context, shards []*Estimator, why purpose) (*Report, error) {
	s, err := settleAll(ctx, shards, why)
	if err != nil {
		return nil, err
	}
	return s.view().report(), nil
}

// settleAll makes one estimator of the shards, and fits its held events.
func settleAll(ctx context.Context, shards []*Estimator, why purpose) (s settled, err error) {
	if len(shards) == 0 {
		return s, errors.New("there are no shards to merge")
	}
	s.shards, s.Estimator = shards, shards[0]
	if len(shards) > 1 {
		if s.Estimator, s.merged, err = pool(shards); err != nil {
			return s, err
		}
	}
	e := s.Estimator
	e.stop = ctx.Done()
	defer func() { e.stop = nil }()
	if !mle.Stoppable(func() { s.Estimator, s.warming = e.settle(why) }) {
		return s, ctx.Err()
	}
	return s, nil
}

// merged is what only a comparison of shards shows. It is zero for one estimator.
type merged struct {
	shards int
	// disagree holds the coordinate, if any, in which their estimates differ most,
	// and disagreeBy has that for each structure.
	disagree   []int
	disagreeBy map[string][]int
	// keyed is true when they differ in their outcomes, apart when they have no
	// structure in common, and stalled when one is a fit that stalled.
	keyed, apart, stalled bool
}

// pool returns an estimator whose past is all the shards', and which holds their held events.
func pool(shards []*Estimator) (*Estimator, merged, error) {
	first := shards[0]
	whole := first.Clone()
	whole.options.Withdrawn = nil // the shards' held events are mixed, and stay their own
	m := merged{shards: len(shards), disagreeBy: map[string][]int{}}
	var held [][]model.Event
	for i, shard := range shards {
		switch {
		case shard.model.Fingerprint() != first.model.Fingerprint():
			return nil, m, fmt.Errorf("shards 0 and %d have different models (%s); give them all the same", i, shard.model.Difference(first.model))
		case shard.streamMethod() != first.streamMethod():
			return nil, m, fmt.Errorf("only one of shards 0 and %d is a stream by the paper's method, which cannot be weighed against a fit or a default stream; use the default method for all", i)
		}
		if held = append(held, shard.held); i > 0 {
			whole.absorb(shard)
		}
		m.stalled = m.stalled || shard.fit != nil && shard.fit.Stalled
	}
	m.keyed = keyedByOutcome(shards)
	// The held events of all the shards make one pilot, in an order that follows time and not their shards.
	whole.held = subset.Riffled(held, rng.Key(whole.options.Seed, shuffleStream))

	common := slices.DeleteFunc(whole.tracks(), func(t *track) bool {
		return slices.ContainsFunc(shards, func(e *Estimator) bool { return e.trackOf(t.covariance()) == nil })
	})
	if m.apart = len(common) == 0; m.apart {
		common = whole.tracks()[:1]
	}
	whole.setTracks(common)
	// The prior is worth an event of the heaviest shard, and a shard that is still in its pilot has no unit.
	whole.setUnit(slices.MaxFunc(shards, func(a, b *Estimator) int { return cmp.Compare(a.weightUnit, b.weightUnit) }).weightUnit)
	for _, t := range common {
		m.disagreeBy[t.covariance()] = t.pool(whole, shards)
	}
	return whole, m, nil
}

// pool makes a copy of the first shard's track that of all of them. It returns the coordinate, if any, in which they disagree.
func (t *track) pool(whole *Estimator, shards []*Estimator) (disagree []int) {
	var parts []*block.Block
	for i, shard := range shards {
		own := shard.trackOf(t.covariance())
		if own == nil {
			continue
		}
		if b := own.block(); b != nil {
			parts = append(parts, whole.adopt(b, shard.weightUnit))
		}
		if i > 0 {
			t.scenarios.Merge(own.scenarios)
			t.codes.Merge(own.codes)
		}
	}
	if t.stage, t.paper, t.fit = nil, nil, nil; parts != nil {
		t.past, disagree = block.Combine(parts)
	}
	if len(parts) > 1 && t.past.Persons != nil {
		for _, b := range parts {
			t.past.Persons.Divided(b.Persons)
		}
	}
	return disagree
}

// absorb adds another shard's counts.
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
	e.clustered, e.outgrown = e.clustered || shard.clustered, e.outgrown || shard.outgrown
	if len(shard.setAside) > len(e.setAside) {
		e.setAside = slices.Clip(shard.setAside)
	}
	e.effort.Add(shard.effort)
	e.tally.merge(shard.tally)
	e.weights = weightSums{e.weights.Sum + shard.weights.Sum, e.weights.Squares + shard.weights.Squares}
}

// compareWithPilots sets the shards' disagreement. The held events of some shards
// follow the others' past as a stage would, but a difference between them is no change in time.
func (v *view) compareWithPilots() {
	v.merged.disagree = v.merged.disagreeBy[v.covariance()]
	if v.merged.shards > 0 && v.stage != nil && v.past != nil && v.past.Shifted == nil && v.merged.disagree == nil {
		_, v.merged.disagree = block.Combine([]*block.Block{v.past, v.stage.block()})
		if v.merged.disagree != nil {
			v.whole.Shifted = nil
		}
	}
}

// keyedByOutcome reports whether some shard has never seen an outcome that it should have seen often.
func keyedByOutcome(shards []*Estimator) bool {
	whole := newTally(shards[0].model)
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
