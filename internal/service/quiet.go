package service

import (
	"context"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// quietRest is the rest after a fit of held events, as a multiple of its time. They then take a quarter of the time at most.
const quietRest = 3

// quietFits gives the events of an unfilled first pilot a proper fit, again and
// again, so that a quiet topic need not wait for it. A fit can take minutes, so it
// runs beside the reports, and is dropped if the pilot fills meanwhile.
type quietFits struct {
	// latest is nil until a fit has ended.
	latest *recursion.Report
	// stale is true when the view has changed since the last fit began.
	stale  bool
	rested time.Time
	// stop and done are nil unless a fit is running.
	stop context.CancelFunc
	done chan quietFit
}

type quietFit struct {
	report *recursion.Report
	err    error
	took   time.Duration
}

// tend takes the result of a fit that has ended, and reports whether there was
// one. It starts the next if it is due, and nudges wake when that ends.
func (q *quietFits) tend(ctx context.Context, v view, wake chan<- struct{}) (fresh bool, err error) {
	select {
	case fit := <-q.done:
		q.stop()
		q.latest, q.rested, q.stop, q.done = fit.report, time.Now().Add(quietRest*fit.took), nil, nil
		return true, fit.err
	default:
	}
	if !q.stale || q.done != nil || time.Now().Before(q.rested) {
		return false, nil
	}
	own, done := slices.Clone(v), make(chan quietFit, 1)
	for i, snap := range own {
		own[i] = &snapshot{snap.est.Clone(), snap.at}
	}
	ctx, q.stop = context.WithCancel(ctx)
	q.stale, q.done = false, done
	go func() {
		start := time.Now()
		r, err := own.interim(ctx)
		done <- quietFit{r, err, time.Since(start)}
		nudge(wake)
	}()
	return false, nil
}

// interim returns the report of a proper fit.
func (v view) interim(ctx context.Context) (*recursion.Report, error) {
	r, err := recursion.Interim(ctx, v.estimators())
	if err != nil {
		return nil, err
	}
	return v.complete(r), nil
}

// end drops any fit, for a pilot that has filled.
func (q *quietFits) end() {
	if q.stop != nil {
		q.stop()
	}
	*q = quietFits{}
}

// filling reports whether every event so far is held, and there are some.
func (v view) filling() bool {
	var held int64
	for _, est := range v.estimators() {
		events, _ := est.Counts()
		if held += events; events != int64(est.Held()) {
			return false
		}
	}
	return held > 0
}
