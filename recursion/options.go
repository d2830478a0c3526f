package recursion

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/model"
)

// Method chooses the algorithm.
type Method string

// The methods.
const (
	// Default is the pilot, the preconditioned step and the low-variance score.
	Default Method = "default"
	// Paper is Algorithm 1 of Lee, Liao, Seo and Shin (2026), as published.
	Paper Method = "paper"
)

// Options are the choices that a model file does not make. The zero value is valid.
type Options struct {
	// Seed names the random streams. Shards of one stream need different seeds.
	Seed uint64
	// Level is the intervals' confidence. The default is 0.95.
	Level float64
	// Method defaults to Default.
	Method Method
	// Workers is the number of goroutines that score a pilot or a fit. The
	// default is GOMAXPROCS. Results do not depend on it.
	Workers int
	// Progress, if set, is called during a pilot or a fit with the share done,
	// from 0 to 1, on the goroutine that asked for the work.
	Progress func(done float64)
	// Withdrawn, if set, is called once for each held event that is rejected
	// after all, as absurd beside the rest of the pilot: during Add, or during
	// Final or a call that stands for it. later is the number of events that Add
	// accepted after it, less any withdrawn.
	Withdrawn func(later int, r *model.Rejection)
	// KeepWindows keeps each window that closes for [ClosedWindows], until
	// [Estimator.ForgetWindows] lets it go.
	KeepWindows bool
	// Shards is the number of estimators that share a stream. A window by count is divided evenly among them.
	Shards int
}

// checked returns o with its defaults filled in.
func (o Options) checked() (Options, error) {
	o.Level, o.Method = cmp.Or(o.Level, 0.95), cmp.Or(o.Method, Default)
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	if !(o.Level > 0 && o.Level < 1) {
		return o, fmt.Errorf("the level is %v; give one between 0 and 1, such as 0.95", o.Level)
	}
	if o.Method != Default && o.Method != Paper {
		return o, fmt.Errorf("unknown method %q; use %q or %q", o.Method, Default, Paper)
	}
	return o, nil
}

// lengthOf is a shard's own length of a window, in milliseconds or events.
func (o Options) lengthOf(w model.Window) int64 {
	if w.Duration > 0 {
		return w.Duration.Milliseconds()
	}
	return max(window.Steps, w.Events/int64(max(o.Shards, 1)))
}
