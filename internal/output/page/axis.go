package page

import (
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
)

// axis is the horizontal axis that all of a page's histories share.
type axis struct {
	Title string
	// Ticks label its start, its middle and its end.
	Ticks    [3]string
	from, to int64
	// Windowed is true when each point stands alone, and none is the better for those before it.
	Windowed bool
}

func (h History) axis() axis {
	a := axis{Title: "Estimate, by events so far", to: h.moments[len(h.moments)-1].at, Windowed: h.scale != byEvents}
	label := display.Count
	if a.Windowed {
		a.Title, a.from = "Each window's estimate, by its last event", h.moments[0].at
	}
	if h.scale == byDate {
		layout := time.DateOnly
		if length := time.Duration(a.to-a.from) * time.Millisecond; length < 4*24*time.Hour && length >= 0 {
			layout = "Jan 2 15:04"
		}
		a.Title, label = "Each window's estimate, by its end (UTC)", func(at int64) string { return time.UnixMilli(at).UTC().Format(layout) }
	}
	a.Ticks = [3]string{label(a.from), label(a.from + (a.to-a.from)/2), label(a.to)}
	return a
}

// x is a position's place in a drawing.
func (a axis) x(at int64) float64 {
	return chartWidth * float64(at-a.from) / float64(max(1, a.to-a.from))
}
