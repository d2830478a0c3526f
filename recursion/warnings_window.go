package recursion

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/model"
)

// diagnoseTimes reports the events that a timed window could not place as they came.
func (v view) diagnoseTimes(f *alerts) {
	s := v.span
	if s.undated > 0 && s.From == nil {
		f.distrust(CodeEventTimes, "No event has had a time, so the window holds them all. Name the field that says when under `timestamp`, or give `window` as a number of events.")
		return
	}
	// A spreadsheet saves a date as its days since 1900, which are read as seconds. These are its years 1970 to 2099.
	const firstDay, lastDay = 25_569, 73_050
	isDay := func(t time.Time, _ bool) bool { return t.Unix() >= firstDay && t.Unix() <= lastDay }
	if first, known := v.calendar.at(0); s.From != nil && isDay(first, known) && isDay(v.calendar.at(1)) {
		f.distrust(CodeEventTimes, "The times, such as %d, were read as Unix seconds on 1 January 1970, and look like a spreadsheet's day numbers. Save the column as dates, as in 2026-03-01 08:30.", first.Unix())
	}
	var seen []string
	for i, n := range []int64{s.late, s.misdated, s.undated} {
		if n > 0 {
			seen = append(seen, fmt.Sprintf("%d %s", n, []string{
				"came after their window had closed, and are not in its closed report",
				"were dated far ahead of their neighbours, and count only in `overall`",
				"had no time, and count in the window in which they came",
			}[i]))
		}
	}
	if seen != nil {
		f.note(CodeEventTimes, "Of the %d events so far, %s.", v.events, strings.Join(seen, "; "))
	}
}

// diagnoseWindow returns the warnings on a window's estimate. A fault that the whole stream does not share is the window's length.
func (v view) diagnoseWindow(est *infer.Estimate) (f alerts) {
	tooFew := est == nil || est.Events < float64(thinPerParameter*v.setup.Size)
	if !tooFew {
		f = v.diagnoseModel(est)
	}
	if !tooFew && !f.untrusted {
		return f
	}
	all, events := v.span.all.estimate(), 0.0
	if est != nil {
		events = est.Events
	}
	if !tooFew && (all == nil || v.span.all.diagnoseModel(all).untrusted) {
		return f
	}
	needed := max(2*events, float64(amplePerParameter*v.setup.Size))
	if all != nil && !v.span.all.diagnoseModel(all).untrusted {
		needed = max(needed, all.EventsToSecure())
	}
	longer := model.Window{Events: int64(needed)}
	if length := v.model.Window().Duration; length > 0 && events > 0 {
		longer = model.Window{Duration: scaled(length, needed/events)}
	}
	var thin alerts
	thin.distrust(CodeThinWindow, "The window has %.0f events, too few for the model's %d parameters. Unless the stream has only just begun or resumed, use `window: %s`, or a smaller model.", events, v.setup.Size, rounded(longer))
	thin.warnings = append(thin.warnings, f.warnings...)
	return thin
}

// scaled multiplies a duration, up to the longest that is worth suggesting.
func scaled(d time.Duration, factor float64) time.Duration {
	return time.Duration(min(float64(d)*factor, float64(longestSuggested)))
}

// rounded lengthens a window to one that a person would choose.
func rounded(w model.Window) model.Window {
	const day = 24 * time.Hour
	if w.Duration == 0 {
		unit := math.Pow(10, math.Floor(math.Log10(float64(max(w.Events, 1)))))
		return model.Window{Events: int64(unit * math.Ceil(float64(w.Events)/unit))}
	}
	usual := []time.Duration{
		time.Second, 10 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour, 2 * time.Hour, 6 * time.Hour, 12 * time.Hour,
		day, 2 * day, 4 * day, 7 * day, 14 * day, 28 * day, 60 * day, 90 * day, 180 * day, 365 * day, 730 * day, longestSuggested,
	}
	i, _ := slices.BinarySearch(usual, w.Duration)
	return model.Window{Duration: usual[i]}
}

func (v view) diagnoseDrift(est *infer.Estimate, f *alerts) {
	where, onset := est.Drifting(), est.Turn()
	if where == nil {
		return
	}
	// A tenth of the stream shows a change, if it is long enough for the model.
	needed := max(est.Events/10, float64(amplePerParameter*v.setup.Size), min(est.EventsToSecure(), est.Events/2))
	suggested, when := model.Window{Events: int64(needed)}, fmt.Sprintf("event %.0f", onset)
	if date, known := v.calendar.at(onset / est.Events); known {
		when += ", on " + date.Format("2006-01-02 at 15:04 UTC")
	}
	// The middle half of the events gives their pace, whatever the first and the last are dated.
	from, _ := v.calendar.at(0.25)
	if to, known := v.calendar.at(0.75); known && to.After(from) && from.Unix() != 0 {
		suggested = model.Window{Duration: scaled(to.Sub(from), 2*needed/est.Events)}
	}
	remedy := fmt.Sprintf("To follow tastes as they change, add `window: %s` to the model file and start afresh. %s", rounded(suggested), shuffleRemedy)
	if v.panes != nil {
		remedy = "The window's own estimates are not affected."
	}
	f.distrust(CodeNotStationary, "Earlier and later events disagree, most clearly on %q, so the estimates average over a change and the intervals cannot be trusted. The change came at about %s, or was under way then. %s",
		v.coordinateName(where[0]), when, remedy)
}
