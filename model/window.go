package model

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Window is the stretch of the latest events that a report describes: a time, or
// a number of events. Both are 0 for a model without one.
type Window struct {
	Duration time.Duration
	Events   int64
}

// The limits on a window. The shortest has an event or an eighth of a second in
// each of its steps, and the longest fits a time.Duration many times over.
const (
	fewestWindowEvents, mostWindowEvents = 8, 1 << 40
	longestWindow                        = 10 * 366 * day
	day                                  = 24 * time.Hour
)

var (
	windowText  = regexp.MustCompile(`^([0-9]{1,3}(?:[, ][0-9]{3})+|[0-9][0-9_]*(?:\.[0-9]+)?) *([a-z]+)$`)
	windowUnits = map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "second": time.Second, "m": time.Minute, "min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hr": time.Hour, "hour": time.Hour, "d": day, "day": day, "w": 7 * day, "week": 7 * day,
	}
)

// Window returns the model file's window.
func (m *Model) Window() Window {
	w, _ := parseWindow(m.spec.Window)
	return w
}

// String spells w as a model file does, in the largest unit that is whole.
func (w Window) String() string {
	for _, unit := range []string{"d", "h", "m", "s"} {
		if w.Duration > 0 && w.Duration%windowUnits[unit] == 0 {
			return strconv.FormatInt(int64(w.Duration/windowUnits[unit]), 10) + unit
		}
	}
	if w.Events == 0 {
		return ""
	}
	return strconv.FormatInt(w.Events, 10) + " events"
}

func parseWindow(text string) (Window, error) {
	at, parts := faultAt("window"), windowText.FindStringSubmatch(fold(text))
	if text == "" {
		return Window{}, nil
	}
	if parts != nil {
		n, _ := strconv.ParseFloat(strings.NewReplacer(",", "", " ", "", "_", "").Replace(parts[1]), 64)
		word := parts[2]
		if len(word) > 2 {
			word = strings.TrimSuffix(word, "s")
		}
		switch seconds := n * windowUnits[word].Seconds(); {
		case word == "event" && (n < fewestWindowEvents || n > mostWindowEvents || strings.Contains(parts[1], ".")):
			return Window{}, at.says("%q is out of range; use a whole number in plain digits, and at least %d, as in 20000 events", text, fewestWindowEvents)
		case word == "event":
			return Window{Events: int64(n)}, nil
		case windowUnits[word] == 0 || strings.HasSuffix(text, "M"): // which may mean months
		case seconds < 1 || seconds > longestWindow.Seconds() || seconds != float64(int64(seconds)):
			return Window{}, at.says("%q is out of range; use whole seconds, from 1s to %s", text, Window{Duration: longestWindow})
		default:
			return Window{Duration: time.Duration(seconds) * time.Second}, nil
		}
	}
	return Window{}, at.says("%q is not a length; write 7d, 12h, 30m, 45s or 20000 events, and a month as 30d", text)
}

// checkWindow also gives the window its one spelling, which the fingerprint covers.
func (s *Spec) checkWindow() error {
	w, err := parseWindow(s.Window)
	s.Window = w.String()
	return err
}
