package window

import "slices"

// Clock tells the time from the events' own timestamps. It follows the median of
// the latest few, so that no single event moves it, however it is dated.
type Clock struct {
	// Now is Unplaced until the clock starts.
	Now int64
	// Recent holds the latest times, of the Seen so far.
	Recent []int64
	Seen   int64
	// Support counts the readings since the clock last leapt forward by over a
	// window, and Doubt the latest readings in a row that were over a window behind it.
	Support, Doubt int64
}

// note takes an event's time, and reports whether the clock has been read anew.
func (c *Clock) note(when, length int64) bool {
	if len(c.Recent) < ClockEvents {
		c.Recent = append(c.Recent, when)
	} else {
		c.Recent[c.Seen%ClockEvents] = when
	}
	if c.Seen++; c.Seen%readEvery != 0 {
		return false
	}
	switch median := c.median(); {
	case c.Now == Unplaced || median > c.Now+length:
		c.Now, c.Support, c.Doubt = median, 1, 0
	case median >= c.Now-length:
		c.Now, c.Support, c.Doubt = max(c.Now, median), c.Support+1, 0
	case c.Doubt < c.Support:
		// Old events are merely late, until they outnumber those that made the clock leap.
		c.Doubt++
	default:
		c.Now, c.Support, c.Doubt = median, c.Doubt+1, 0
	}
	return true
}

func (c *Clock) median() int64 {
	var room [ClockEvents]int64
	sorted := append(room[:0], c.Recent...)
	slices.Sort(sorted)
	return sorted[(len(sorted)-1)/2]
}

// reading is the time now, between two readings too.
func (c *Clock) reading() int64 {
	if len(c.Recent) == 0 {
		return c.Now
	}
	return max(c.Now, c.median())
}
