package recursion

import (
	"context"
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/model"
)

// view is an estimator with no event left waiting, ready to be reported.
type view struct {
	*Estimator
	whole   *block.Block // nil without an estimate
	warming bool
	merged  merged
}

// view fits any held events, on a copy.
func (e *Estimator) view(final bool) view {
	e.collectEffort()
	warming := e.stage == nil && e.past == nil && !final
	if len(e.held) < 2 || e.past != nil && len(e.held) < fewestAdded {
		whole := e.block()
		return view{Estimator: e, whole: whole, warming: warming && whole == nil}
	}
	c := e.Clone()
	if !final {
		c.options.Withdrawn = nil
		c.held = subset.Even(slices.Clone(c.held), c.setup.provisionalEvents())
		c.startStage(c.screenHeld(c.withdraw), provisional)
		// Rejections made on the copy are not yet the estimator's own.
		c.events, c.rejected, c.withdrawn = e.events, e.rejected, e.withdrawn
	} else if !e.fitFinally(c) {
		return e.view(final)
	}
	if c.stage != nil {
		c.stage.pilot = int64(e.pilotLength())
	}
	return view{Estimator: c, whole: c.block(), warming: warming}
}

// fitFinally fits the held events of c, a clone of e, as well as it can. If that
// withdraws some, it withdraws them from e too and returns false. The fit is
// then to be made again without them, as every later one will be.
func (e *Estimator) fitFinally(c *Estimator) bool {
	held := len(e.held)
	c.options.Withdrawn = func(later int, r *model.Rejection) {
		i := len(e.held) - 1 - later
		e.held = slices.Concat(e.held[:i], e.held[i+1:]) // clones share the old list
		if e.options.Withdrawn != nil {
			e.options.Withdrawn(later, r)
		}
	}
	switch findings := c.screenHeld(c.withdraw); {
	case len(e.held) < held:
	case c.past == nil && held < c.setup.usualPilot:
		_ = c.fitHeld(context.Background(), nil) // only the paper's method can fail, and it holds no events
	default:
		c.startStage(findings, closing)
	}
	e.events, e.rejected, e.withdrawn = c.events, maps.Clone(c.rejected), c.withdrawn
	return len(e.held) == held
}
