package recursion

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/saved"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// This file copies between the running estimator and the saved format, so that
// either can change without the other. The copies share their slices.

func (e *Estimator) save() *saved.State {
	f := saved.Front{
		Seed: e.options.Seed, Method: string(e.method), Events: e.events, Rejected: saved.Counts{}, Withdrawn: e.withdrawn,
		Effort: saved.Effort(e.effort), Guard: saved.Guard(e.guard), Extending: e.extending,
		Tally:     saved.Tally{Counts: e.tally.counts, Missed: e.tally.missed, Switches: e.tally.switches, Last: e.tally.last},
		Strangers: e.tally.strangers, Clustered: e.clustered, Outgrown: e.outgrown, SetAside: e.setAside, Times: e.calendar.times, Every: e.calendar.every,
		WeightUnit: e.weightUnit, WeightSum: e.weights.Sum, WeightSquares: e.weights.Squares,
	}
	for reason, n := range e.rejected {
		f.Rejected[string(reason)] = n
	}
	s := &saved.State{Model: e.model.Source(), Front: f, Held: saved.PackEvents(e.model, e.held), Context: saved.PackContext(e.held)}
	for _, t := range e.tracks() {
		s.Tracks = append(s.Tracks, t.save())
	}
	return s
}

func (t *track) save() saved.Track {
	s := saved.Track{
		Covariance: t.covariance(), Scenarios: saved.Scenarios{Live: saved.FromScenarios(t.scenarios.Scenarios)},
		Past: saved.FromBlock(t.past), Fit: saved.FromFit(t.fit), Paper: saved.FromPaper(t.paper),
		Codes: saved.FromCodes(t.codes), Panes: saved.FromSeries(t.panes), Joint: t.joint(),
	}
	if t.stage != nil {
		s.Stage = t.stage.save()
	}
	return s
}

var errMisfit = errors.New("its parts do not fit its model")

// load gives a new estimator the saved state.
func (e *Estimator) load(state *saved.State) error {
	s := &state.Front
	if !s.Fits(&e.save().Front) || len(state.Tracks) == 0 {
		return errMisfit
	}
	e.events, e.withdrawn, e.extending, e.setAside = s.Events, s.Withdrawn, s.Extending, s.SetAside
	e.effort, e.guard, e.clustered, e.outgrown = model.Effort(s.Effort), outlier.Guard(s.Guard), s.Clustered, s.Outgrown
	e.tally = tally{counts: s.Tally.Counts, missed: s.Tally.Missed, switches: s.Tally.Switches, last: s.Tally.Last, strangers: s.Strangers, byPerson: e.tally.byPerson}
	e.calendar = calendar{s.Times, s.Every}
	for reason, n := range s.Rejected {
		e.rejected[model.Reason(reason)] = n
	}
	var ok bool
	if e.held, ok = saved.UnpackEvents(e.model, state.Held); !ok || !saved.UnpackContext(e.held, state.Context) {
		return errMisfit
	}
	var tracks []*track
	for i := range state.Tracks {
		own := &state.Tracks[i]
		t := e.trackOf(cmp.Or(own.Covariance, e.covariance()))
		if t == nil || slices.Contains(tracks, t) || (own.Stage == nil) != (state.Tracks[0].Stage == nil) {
			return errMisfit
		}
		if err := t.load(own, e.options); err != nil {
			return err
		}
		tracks = append(tracks, t)
	}
	e.setTracks(tracks)
	e.setUnit(s.WeightUnit)
	e.weights = weightSums{s.WeightSum, s.WeightSquares}
	return nil
}

func (t *track) load(s *saved.Track, o Options) (err error) {
	if !s.Fits(t.setup.Problem, new(t.save())) {
		return errMisfit
	}
	t.past, t.fit, t.paper = s.Past.Running(), s.Fit.Result(), s.Paper.Stream()
	if t.fit != nil {
		t.fit.Joint = s.Joint
	}
	ok := t.paper == nil || t.paper.Attach(t.setup.Problem)
	if ok && s.Stage != nil {
		t.stage, ok = loadStage(t.setup, s.Stage)
	}
	if !ok {
		return errMisfit
	}
	if s.Codes.Fill(t.codes); t.panes != nil {
		if err := s.Panes.Fill(t.setup.Model, t.panes); err != nil {
			return err
		}
		if t.panes.Keep(o.KeepWindows); o.Shards > 0 {
			t.panes.Resize(o.lengthOf(t.setup.Model.Window()))
		}
	}
	t.scenarios, err = forecast.NewLive(t.setup.Model, s.Scenarios.Scenarios())
	return err
}

func (s *stage) save() *saved.Stage2 {
	first := saved.Stage{
		Count: s.count, Pilot: s.pilot, Theta: s.theta, At: s.at, Path: (*saved.Path)(s.path),
		Draws: s.draws, Gain: s.gain, PriorStep: s.priorStep,

		Evidence: saved.FromEvidence(s.evidence), Probed: s.probed, Slopes: saved.FromSums(s.slopes),
		ProbeRate: s.probeRate, RepeatRate: s.repeatRate, Noise: s.noise, Prior: saved.Matrix(s.prior), Carried: saved.Matrix(s.carried),

		Renewed: s.renewed, Hessian: saved.Matrix(s.total), OuterThen: saved.Matrix(s.outerThen),
		Earlier: s.earlier, OuterEarlier: saved.Matrix(s.outerEarlier),

		Frozen: s.frozen, Wake: s.wake, Typical: s.typical, Excess: s.excess,
	}
	return &saved.Stage2{
		Stage: first, UntilRefactor: s.untilRefactor, ProbedFrom: s.probedFrom, Ridge: s.ridge,
		Persons: saved.FromTally(s.persons), Follower: saved.FromFollower(s.follower),
	}
}

// loadStage also rebuilds all that is not saved, and reports whether the stage can go on.
func loadStage(set *setup, t *saved.Stage2) (*stage, bool) {
	s := &stage{
		setup: set, count: t.Count, pilot: t.Pilot, theta: t.Theta, at: t.At, path: (*rsinfer.Path)(t.Path),
		draws: t.Draws, gain: t.Gain, priorStep: t.PriorStep,
		untilRefactor: t.UntilRefactor, persons: t.Persons.Tally(), follower: t.Follower.Follower(),
		curvature: curvature{
			evidence: t.Evidence.Evidence(), probed: t.Probed, probedFrom: t.ProbedFrom, slopes: saved.ToSums(t.Slopes),
			probeRate: t.ProbeRate, repeatRate: t.RepeatRate, noise: t.Noise, prior: sym.Matrix(t.Prior), carried: sym.Matrix(t.Carried),
		},
		preconditioner: preconditioner{
			renewed: t.Renewed, total: sym.Matrix(t.Hessian), outerThen: sym.Matrix(t.OuterThen),
			ridge: t.Ridge, earlier: t.Earlier, outerEarlier: sym.Matrix(t.OuterEarlier),
		},
		changes: changes{frozen: t.Frozen, wake: t.Wake, typical: t.Typical, excess: t.Excess},
	}
	s.allocate()
	s.invert()
	if s.untilRefactor == 0 {
		s.scheduleRefactor()
	}
	return s, s.draws > 0 && s.draws <= mostDraws*s.Draws() && s.scorer.Set(s.at)
}
