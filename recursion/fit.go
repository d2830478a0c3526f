package recursion

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/model"
)

// Fit estimates m from a fixed sample, in many passes. clusters is nil, or
// gives each event's cluster for clustered errors. The estimator's Final is the
// fit's report, to which Reject still adds. It can be saved, and can go on as a
// stream, by the default method. Events that Fit itself rejects are passed to
// rejected, if it is not nil.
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
	var indices []int // of the held events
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
	var kept []int
	for _, i := range indices {
		if i >= 0 && clusters != nil {
			kept = append(kept, clusters[i])
		}
	}
	if kept != nil && slices.Min(kept) == slices.Max(kept) {
		return nil, errors.New("all the events are in one cluster; cluster by a column with many values, such as the respondent")
	}
	if err := e.fitHeld(ctx, kept); err != nil {
		return nil, err
	}
	return e, nil
}

// fitHeld fits the held events, makes the result the past, and releases them.
func (e *Estimator) fitHeld(ctx context.Context, clusters []int) error {
	key := rng.Key(e.options.Seed, fitStream)
	r := mle.Request{Events: subset.Shuffled(e.held, len(e.held), key), Key: key, Paper: e.method == Paper, Options: e.options.forSample()}
	if clusters != nil {
		r.Clusters = subset.Shuffled(clusters, len(clusters), key)
	}
	past, fit, effort, err := mle.Fit(ctx, e.setup.Problem, r)
	if err != nil {
		return err
	}
	e.past, e.fit, e.paper = past, fit, nil
	e.effort.Add(effort)
	e.release(r.Events, past.Theta)
	return nil
}
