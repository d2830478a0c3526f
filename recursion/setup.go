package recursion

import (
	"cmp"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/model"
)

// setup holds the sizes that follow from a model, for a stream. It never changes.
type setup struct {
	*problem.Problem
	// usualPilot is the usual n₀, and longPilot the one for events that need more.
	usualPilot, longPilot int
	// refactorEvery is the number of events between factorisations of the covariance.
	refactorEvery int
	// hasWeight is true when the model has `weight`.
	hasWeight bool
}

func newSetup(m *model.Model) *setup {
	s := &setup{Problem: problem.New(m), hasWeight: m.Spec().Weight != ""}
	each := pilotPerParameter
	if s.Traits.Loadings {
		each = pilotPerLoading
	}
	fitting := pilotBytes / (8 * max(1, len(m.NewEvent().Values)))
	s.usualPilot = cmp.Or(s.Tuning.Pilot, max(shortestPilot, min(each*s.Size, fitting)))
	s.longPilot = cmp.Or(s.Tuning.Pilot, max(s.usualPilot, min(pilotGrowth*s.usualPilot, fitting)))
	s.refactorEvery = min(max(refactorEvents, refactorPerRow*len(m.Rows())), max(1, s.usualPilot/refactorsPerPilot))
	return s
}

// provisionalEvents is the most events that a report made during a pilot fits.
func (s *setup) provisionalEvents() int {
	return max(provisionalFewest, provisionalWork/s.Size, min(provisionalPerParameter*s.Size, provisionalMost))
}
