package recursion

import (
	"errors"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/saved"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// This file copies between the running estimator and the saved format, so that
// either can change without the other. The copies share their slices.

func (e *Estimator) save() saved.Estimator {
	s := saved.Estimator{
		Seed: e.options.Seed, Method: string(e.method), Events: e.events, Rejected: saved.Counts{}, Withdrawn: e.withdrawn,
		Effort: saved.Effort(e.effort), Guard: saved.Guard(e.guard), Extending: e.extending,
		Tally: saved.Tally{Counts: e.tally.counts, Missed: e.tally.missed, Switches: e.tally.switches, Last: e.tally.last},
	}
	for reason, n := range e.rejected {
		s.Rejected[string(reason)] = n
	}
	s.Scenarios.Live, s.Past, s.Fit, s.Paper = saved.FromScenarios(e.scenarios.Scenarios), saved.FromBlock(e.past), saved.FromFit(e.fit), saved.FromPaper(e.paper)
	if e.stage != nil {
		s.Stage = e.stage.save()
	}
	return s
}

var errMisfit = errors.New("its parts do not fit its model")

// load gives a new estimator the saved state.
func (e *Estimator) load(state *saved.State) (err error) {
	s, blank := &state.Estimator, e.save()
	if !s.Fits(e.setup.Problem, &blank) {
		return errMisfit
	}
	e.events, e.withdrawn, e.extending = s.Events, s.Withdrawn, s.Extending
	e.effort, e.guard = model.Effort(s.Effort), outlier.Guard(s.Guard)
	e.tally = tally{counts: s.Tally.Counts, missed: s.Tally.Missed, switches: s.Tally.Switches, last: s.Tally.Last}
	for reason, n := range s.Rejected {
		e.rejected[model.Reason(reason)] = n
	}
	e.past, e.fit, e.paper = s.Past.Block(), s.Fit.Result(), s.Paper.Stream()
	var ok bool
	if e.held, ok = saved.UnpackEvents(e.Model(), state.Held); !ok || e.paper != nil && !e.paper.Attach(e.setup.Problem) {
		return errMisfit
	}
	if s.Stage != nil {
		if e.stage, ok = loadStage(e.setup, s.Stage); !ok {
			return errMisfit
		}
	}
	e.scenarios, err = forecast.NewLive(e.Model(), s.Scenarios.Scenarios())
	return err
}

func (s *stage) save() *saved.Stage {
	return &saved.Stage{
		Count: s.count, Pilot: s.pilot, Theta: s.theta, At: s.at, Path: (*saved.Path)(s.path),
		Draws: s.draws, Gain: s.gain, PriorStep: s.priorStep,

		Evidence: saved.FromEvidence(s.evidence), Probed: s.probed, Slopes: saved.FromSums(s.slopes),
		ProbeRate: s.probeRate, RepeatRate: s.repeatRate, Noise: s.noise, Prior: saved.Matrix(s.prior), Carried: saved.Matrix(s.carried),

		Renewed: s.renewed, Hessian: saved.Matrix(s.total), OuterThen: saved.Matrix(s.outerThen),
		Earlier: s.earlier, OuterEarlier: saved.Matrix(s.outerEarlier),

		Frozen: s.frozen, Wake: s.wake, Typical: s.typical, Excess: s.excess,
	}
}

// loadStage also rebuilds all that is not saved, and reports whether the stage can go on.
func loadStage(set *setup, t *saved.Stage) (*stage, bool) {
	s := &stage{
		setup: set, count: t.Count, pilot: t.Pilot, theta: t.Theta, at: t.At, path: (*rsinfer.Path)(t.Path),
		draws: t.Draws, gain: t.Gain, priorStep: t.PriorStep,
		curvature: curvature{
			evidence: t.Evidence.Evidence(), probed: t.Probed, slopes: saved.ToSums(t.Slopes),
			probeRate: t.ProbeRate, repeatRate: t.RepeatRate, noise: t.Noise, prior: sym.Matrix(t.Prior), carried: sym.Matrix(t.Carried),
		},
		preconditioner: preconditioner{
			renewed: t.Renewed, total: sym.Matrix(t.Hessian), outerThen: sym.Matrix(t.OuterThen),
			earlier: t.Earlier, outerEarlier: sym.Matrix(t.OuterEarlier),
		},
		changes: changes{frozen: t.Frozen, wake: t.Wake, typical: t.Typical, excess: t.Excess},
	}
	s.allocate()
	s.invert()
	s.scheduleRefactor()
	return s, s.draws > 0 && s.draws <= mostDraws*s.Draws() && s.scorer.Set(s.at)
}
