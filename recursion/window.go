package recursion

import (
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/input/moment"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// span is what the view of a window has beyond its own events.
type span struct {
	Window
	// all is the view of the whole stream, and before that of the window before, if it had events.
	all    view
	before *view
	// late, misdated and undated are the counts of window.Series, and closed is true for a window that has closed.
	late, misdated, undated int64
	closed                  bool
}

// panesOf returns each shard's panes under t's structure, its held events included if they have been fitted.
func (s settled) panesOf(t *track) (all []*window.Series) {
	var waiting []backlog
	for _, shard := range s.shards {
		own := shard.trackOf(t.covariance())
		if own == nil {
			continue
		}
		panes := own.panes
		if len(shard.held) > 0 && len(s.held) == 0 {
			panes = panes.Clone()
			panes.Unit = s.weightUnit
			ordinary := slices.DeleteFunc(s.inUnit(shard.held), func(ev model.Event) bool {
				worst, _ := s.guard.Judge(&ev)
				return worst.Verdict != outlier.Ordinary
			})
			waiting = append(waiting, backlog{ordinary, rng.Key(shard.eventKey, uint64(shard.events)), panes})
		}
		all = append(all, panes)
	}
	if waiting != nil {
		t.stage.retrace(waiting, mle.Options{Workers: s.options.Workers})
	}
	return all
}

// latestWindow returns the view of the latest window of v's events, which some series share between them.
func (v view) latestWindow(series []*window.Series) view {
	head := int64(window.Unplaced)
	for _, s := range series {
		head = max(head, s.Head())
	}
	parts := make([]window.Closed, len(series))
	for i, s := range series {
		// Shards count their events apart, but share the time.
		own := head
		if !s.Timed {
			own = s.Head()
		}
		parts[i].Now, parts[i].Before = s.Ending(own)
	}
	return v.window(series, parts, head)
}

// window returns the view of the window that ends with the pane head, given each series' part of it.
func (v view) window(series []*window.Series, parts []window.Closed, head int64) view {
	w, covered := v.of(series, func(i int) *window.Pane { return parts[i].Now })
	w.span = &span{Window: Window{Events: covered.Events}, all: v}
	if before, _ := v.of(series, func(i int) *window.Pane { return parts[i].Before }); before.whole != nil {
		before.span = &span{all: v}
		w.span.before = &before
	}
	for _, s := range series {
		w.span.late, w.span.misdated, w.span.undated = w.span.late+s.Late, w.span.misdated+s.Misdated, w.span.undated+s.Undated
	}
	from, to := covered.First, covered.Last
	switch s := series[0]; {
	case head == window.Unplaced:
	case s.Timed:
		from, to = s.Start(head+1-window.Steps), s.Start(head+1)
	default:
		w.span.FirstEvent = 1 + max(0, s.Start(head+1-window.Steps))*int64(len(series))
	}
	if from <= to {
		w.span.From, w.span.To = rfc3339(from), rfc3339(to)
	}
	return w
}

// rfc3339 returns the nearest time that RFC 3339 can write.
func rfc3339(millis int64) *time.Time {
	return new(time.UnixMilli(min(max(millis, moment.Earliest), moment.Latest)).UTC())
}

// of returns the view of a pane from each series, any of which may be nil, and their count and times.
func (v view) of(series []*window.Series, pane func(i int) *window.Pane) (w view, covered window.Extent) {
	w, covered = v, window.NoEvents
	w.whole, w.outcomes, w.forecasts, w.merged.disagree = nil, make([]int64, len(v.outcomes)), v.scenarios.Blank(), nil
	var blocks []*block.Block
	for i, s := range series {
		p := pane(i)
		if p == nil {
			continue
		}
		blocks = append(blocks, v.adopt(p.Block(s.Calibration, v.setup.Coefficients), s.Unit))
		covered.Include(p.Extent)
		w.forecasts.Merge(p.Scenarios)
		for y, n := range p.Outcomes {
			w.outcomes[y] += n
		}
	}
	if blocks != nil {
		w.whole, w.merged.disagree = block.Combine(blocks)
	}
	return w, covered
}

// addWindow gives the report of a window its other parts.
func (v view) addWindow(r *Report) {
	r.Window, r.Interval = new(v.span.Window), "plug-in"
	if all := v.span.all; !v.span.closed {
		est := all.estimate()
		found := all.diagnose(est)
		r.Overall = &Overall{Status: all.status(found), Warnings: found.warnings}
		r.Overall.Parameters, r.Overall.Derived, _ = all.parameters(est)
	}
	if before := v.span.before; before != nil && r.Status == OK {
		if earlier := before.estimate(); !before.diagnoseEstimate(earlier).untrusted {
			r.Change = parametersOf(v.estimate().Since(earlier, v.model.Derived()))
		}
	}
}
