package main

import (
	"maps"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The demo's second part has a commuter a minute for shockWindows fortnights. As
// the last begins, a fare shock makes them shockFactor times as sensitive to cost.
const (
	shockWindow, shockPace    = 14 * 24 * time.Hour, time.Minute
	shockWindows, shockFactor = 6, 1.6
	shockAfter                = int((shockWindows - 1) * shockWindow / shockPace)
)

// shockStart begins a fortnight, counted from 1970.
var shockStart = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// fareShock returns the part that follows the steady one.
func fareShock(commuters *simulate.Stream, steady demoPart, seed uint64) (demoPart, error) {
	spec := commuters.Model.Spec()
	spec.Timestamp, spec.Window = "at", model.Window{Duration: shockWindow}.String()
	m, err := model.New(spec)
	if err != nil {
		return demoPart{}, err
	}
	before, after := []float64{1}, []float64{shockFactor} // cost is the first coefficient
	next, err := simulate.Market{Start: shockStart, Pace: shockPace, Drift: func(event int) []float64 {
		if event < shockAfter {
			return before
		}
		return after
	}}.Open(commuters, seed)
	shocked := maps.Clone(steady.truth(0))
	shocked["cost"] *= shockFactor
	shocked["value_of_time"] /= shockFactor
	return demoPart{
		model: m, next: next, events: int64(shockWindows * shockWindow / shockPace), haste: 1,
		truth: func(events int64) map[string]float64 {
			if events > int64(shockAfter) {
				return shocked
			}
			return steady.truth(0)
		},
	}, err
}

// narrateShock follows the cost's coefficient on standard error, a line a week.
func narrateShock(cmd *cobra.Command, part demoPart) func(*recursion.Report) error {
	var due time.Time
	return func(r *recursion.Report) error {
		if r.Status != recursion.OK || r.Window.To.Before(due) {
			return nil
		}
		p := r.Parameters[0]
		say(cmd.ErrOrStderr(), "the fortnight to %s: %s is between %s and %s (truly %.2f at its end)",
			r.Window.To.Format(time.DateOnly), p.Name, display.Fixed(p.Lower, 2), display.Fixed(p.Upper, 2), part.truth(r.Events)[p.Name])
		due = r.Window.To.Add(shockWindow / 2)
		return nil
	}
}
