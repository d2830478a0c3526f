package recursion

import (
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/model"
)

// The first events have nothing to be compared with, so Add accepts them. Those
// that the rest of their pilot shows to be absurd are withdrawn afterwards.

// onRejection is told of held event i, which is being rejected.
type onRejection func(i int, r *model.Rejection)

// screenHeld rejects the held events that are absurd beside the others, and
// returns the findings on the rest.
func (e *Estimator) screenHeld(tell onRejection) []outlier.Finding {
	if e.past == nil {
		clear(e.guard.Usual)
	}
	findings := e.guard.Screen(e.model, e.held)
	e.rejectHeld(findings, func(i int) bool { return findings[i].Verdict == outlier.Absurd }, tell)
	return slices.DeleteFunc(findings, func(f outlier.Finding) bool { return f.Verdict == outlier.Absurd })
}

// rejectHeld takes the bad events out of the held ones, and counts them as rejected.
func (e *Estimator) rejectHeld(findings []outlier.Finding, bad func(i int) bool, tell onRejection) {
	first := 0
	for first < len(e.held) && !bad(first) {
		first++
	}
	kept := e.held[:first:first] // so that it is copied if it changes, as clones share it
	for i := first; i < len(e.held); i++ {
		if !bad(i) {
			kept = append(kept, e.held[i])
			continue
		}
		r := e.guard.Rejection(e.model, &e.held[i], findings[i])
		tell(i, r)
		e.Reject(r.Reason)
	}
	e.events -= int64(len(e.held) - len(kept))
	e.held = kept
}

// withdraw tells the caller of an event that Add had accepted. The report no
// longer knows its place, so the first few are described in a warning.
func (e *Estimator) withdraw(i int, r *model.Rejection) {
	later := len(e.held) - 1 - i
	if e.options.Withdrawn != nil {
		e.options.Withdrawn(later, r)
	}
	if len(e.withdrawn) < describedWithdrawals {
		e.withdrawn = append(slices.Clip(e.withdrawn), fmt.Sprintf("in accepted event number %d, %s", e.events-int64(later), r.Message))
	}
}

// unsuspected returns the ordinary events, or all if none is. Suspects are
// judged at the others' maximum, which they cannot then drag toward themselves.
func unsuspected(events []model.Event, findings []outlier.Finding) []model.Event {
	if !slices.ContainsFunc(findings, func(f outlier.Finding) bool { return f.Verdict != outlier.Ordinary }) {
		return events
	}
	var plain []model.Event
	for i, f := range findings {
		if f.Verdict == outlier.Ordinary {
			plain = append(plain, events[i])
		}
	}
	if len(plain) == 0 {
		return events
	}
	return plain
}
