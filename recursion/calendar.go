package recursion

import (
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/model"
)

// calendar keeps the times of some evenly spaced events, so that a warning can give a date.
type calendar struct {
	// times[i] is that of event (i+1)·every, in milliseconds, or 0 if it had none.
	times []int64
	every int64
}

// note sees event number n.
func (c *calendar) note(n int64, ev *model.Event) {
	if len(c.times) == 0 && ev.Time.IsZero() {
		return
	}
	for c.every = max(c.every, 1); n >= int64(len(c.times)+1)*c.every; {
		var when int64
		if !ev.Time.IsZero() && n == int64(len(c.times)+1)*c.every {
			when = ev.Time.UnixMilli()
		}
		if c.times = append(c.times, when); len(c.times) == 2*calendarMarks {
			for i := range calendarMarks {
				c.times[i] = c.times[2*i+1]
			}
			c.times, c.every = c.times[:calendarMarks], 2*c.every
		}
	}
}

func (c calendar) clone() calendar { return calendar{slices.Clone(c.times), c.every} }

// at returns the time when about a share of the events had come. It is the median of three marks, as one may be misdated.
func (c calendar) at(share float64) (when time.Time, known bool) {
	i := min(max(int(share*float64(len(c.times))+0.5)-2, 0), len(c.times)-3)
	if i < 0 {
		return when, false
	}
	middle := slices.Sorted(slices.Values(c.times[i : i+3]))[1]
	return time.UnixMilli(middle).UTC(), middle != 0
}
