package recursion

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/model"
)

// Fit estimates m from a fixed sample, in many passes. It ignores a window.
// The estimator's Final is the fit's report, to which Reject still adds. It can be
// saved, and can go on as a stream, by the default method. Events that Fit itself
// rejects are passed to rejected, if it is not nil.
//
// Errors are clustered by the model's `person`, unless clusters gives each event's
// cluster. A stream cannot know those, so one that goes on from them is [Unreliable].
// With `random` and `person`, the likelihood is that of each person's choices together.
func Fit(m *model.Model, events []model.Event, clusters []int, o Options, rejected func(index int, r *model.Rejection)) (*Estimator, error) {
	return FitContext(context.Background(), m, events, clusters, o, rejected)
}

// FitContext is [Fit] that gives up soon after ctx ends, and returns ctx's error.
// It leaves no goroutine running.
func FitContext(ctx context.Context, m *model.Model, events []model.Event, clusters []int, o Options, rejected func(index int, r *model.Rejection)) (*Estimator, error) {
	if clusters != nil && len(clusters) != len(events) {
		return nil, fmt.Errorf("there are %d clusters for %d events; give one for each event", len(clusters), len(events))
	}
	e, err := New(m, o)
	if err != nil {
		return nil, err
	}
	if rejected == nil {
		rejected = func(int, *model.Rejection) {}
	}
	indices := make([]int, 0, len(events)) // of the held events
	e.held = make([]model.Event, 0, len(events))
	for i := range events {
		if r, bad := errors.AsType[*model.Rejection](m.Check(&events[i])); bad {
			e.Reject(r.Reason)
			rejected(i, r)
			continue
		}
		e.held, indices = append(e.held, events[i]), append(indices, i)
	}
	e.events = int64(len(e.held))
	e.screenHeld(func(k int, r *model.Rejection) {
		rejected(indices[k], r)
		indices[k] = -1
	})
	if len(e.held) < 2 {
		return nil, fmt.Errorf("a fit needs at least 2 usable events, and has %d of %d", len(e.held), len(events))
	}
	var who []uint64
	if spec := m.Spec(); spec.Person != "" && len(spec.Random) > 0 {
		for i := range e.held {
			who = append(who, e.held[i].Person)
		}
	}
	if e.clustered = clusters != nil; e.clustered {
		indices = slices.DeleteFunc(indices, func(i int) bool { return i < 0 })
		for k, i := range indices {
			e.held[k].Person = max(1, rng.Key(fitStream, uint64(clusters[i])))
		}
		if !slices.ContainsFunc(e.held, func(ev model.Event) bool { return ev.Person != e.held[0].Person }) {
			return nil, errors.New("all the events are in one cluster; cluster by a column with many values, such as the respondent")
		}
	}
	e.stop = ctx.Done()
	if !mle.Stoppable(func() { err = e.fitHeld(false, who) }) {
		err = ctx.Err()
	}
	if e.stop = nil; err != nil {
		return nil, err
	}
	return e, nil
}

// fitHeld fits the held events, makes the result the past, and releases them.
// inOrder is true if their order is that of a stream which goes on. who is as in [mle.Request].
func (e *Estimator) fitHeld(inOrder bool, who []uint64) (err error) {
	key := rng.Key(e.options.Seed, fitStream)
	if !inOrder {
		e.held = mle.Shuffled(e.held, len(e.held), key)
	}
	if who != nil {
		who = subset.Shuffled(who, len(who), key)
	}
	meanWeight := e.reweigh()
	r := mle.Request{Events: e.held, ByPerson: e.byPerson(), Who: who, Key: key, Paper: e.method == Paper, Options: e.sampleOptions()}
	simplest := e.tracks()[len(e.simpler)]
	e.choose(infer.Sound, func(t *track) {
		var effort model.Effort
		r.Tentative = t != simplest
		if t.past, t.fit, effort, err = mle.Fit(t.setup.Problem, r); err == nil {
			t.paper, t.fit.InOrder = nil, inOrder
			t.fit.LogLik /= meanWeight // as others report it, for weights of mean 1
			e.effort.Add(effort)
			t.release(e.held, t.past.Theta)
		}
	})
	e.release()
	return err
}
