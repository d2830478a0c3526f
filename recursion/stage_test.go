package recursion

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

const threeShops = "alternatives: [a, b, c]\nchoice: y\ngeneric: [price]\n"

// An efficient iterate is near its own efficient average: the gap's variance is
// the iterate's excess, (γt − 1)²/(2γt − 1) of the estimate's, which is 0.05 here.
// Shorter steps would not forget the pilot, and longer ones would wander.
func TestTheIterateStaysNearTheEstimate(t *testing.T) {
	const runs = 20
	m := shopModel(t, binaryShop)
	var gaps []float64
	for run := range uint64(runs) {
		e := shopStream(t, m, shopEvents(t, m, 20_000, run), run)
		b := e.block()
		gap := floats.SubTo(make([]float64, len(b.Theta)), e.stage.theta, b.Theta)
		gaps = append(gaps, b.Hessian.Form(gap)/float64(len(gap)))
	}
	// A mean of 60 squares has a relative standard error of 0.18.
	if mean := stat.Mean(gaps, nil); mean > 0.05*(1+4*0.18) {
		t.Errorf("the gap's mean square is %.3f of the estimate's variance", mean)
	}
	t.Logf("the gap's mean square is %.3f", stat.Mean(gaps, nil))
}

func TestAStepGoesOnlyPartOfTheWayToASingularCovariance(t *testing.T) {
	m := shopModel(t, threeShops+"tuning: {pilot: 400}")
	first := shopStream(t, m, shopEvents(t, m, 400, 1), 1).stage
	for push := 0.1; push < 1e6; push *= 1.05 {
		s := first.clone()
		before := s.scorer.Margin()
		s.theta[s.Size-1] += push
		if s.refactor(); !s.spare.Set(s.at) || s.spare.Margin() < before/4 {
			t.Errorf("a push of %v took the margin from %v to %v", push, before, s.spare.Margin())
		}
	}
}

// Near the boundary the prior's gradient is huge, and it is not computed again until the next refactoring.
func TestThePriorDoesNotThrowTheIterateAcross(t *testing.T) {
	m := shopModel(t, threeShops+"tuning: {pilot: 400}")
	s := shopStream(t, m, shopEvents(t, m, 400, 1), 1).stage
	s.theta = noError(s.scorer.Working([]float64{-0.8, 0, 0, 0.99999, 1}))(t)
	s.at = slices.Clone(s.theta)
	s.refactor()
	floats.AddScaled(s.theta, s.gain*float64(s.refactorEvery), s.priorStep)
	if !s.spare.Set(s.theta) || s.spare.Margin() < 10*s.scorer.Margin() {
		t.Errorf("the prior takes θ from %v to %v", s.at, s.theta)
	}
}

func TestAFactorModelsErrorsFollowItsRecentInformation(t *testing.T) {
	for covariance, want := range map[string]float64{"factor": 2, "full": 1} {
		m := shopModel(t, "alternatives: [a, b, c, d]\nchoice: y\ngeneric: [price]\ntuning: {pilot: 2000}\ncovariance: "+covariance)
		e := shopStream(t, m, shopEvents(t, m, 4000, 1), 1)
		s := e.stage
		withShare := func(share float64) Parameter {
			// The recent events then show that share of the information of all, the prior's included.
			outer, recent := s.evidence.Outer.Mirrored(), float64(s.count-s.earlier)/float64(s.count)
			s.outerEarlier = outer.Plus(-share*recent, outer).Plus((1-share)*recent, s.prior)
			return e.Report().Parameters[0]
		}
		// The interval follows the path through a function that is not quite linear.
		all, half := withShare(1), withShare(0.5)
		if se, radius := *half.SE / *all.SE, (*half.Upper-*half.Lower)/(*all.Upper-*all.Lower); math.Abs(se-want) > 0.01 || math.Abs(radius-want) > 0.1 {
			t.Errorf("%s: at half the information, se is %v times as large, and the interval %v", covariance, se, radius)
		}
	}
}

// What this gains shows only after 100,000 events, too many for a test; stage.block has the figures.
func TestAVeryLargeCovarianceKeepsItsPrior(t *testing.T) {
	spec, truth, _ := simulate.DesignSpec("D1", 35)
	spec.Tuning.Pilot = 300
	source := noError(simulate.FromSpec(spec, truth, 1))(t)
	e, event := noError(New(source.Model, Options{}))(t), source.Model.NewEvent()
	for range 600 {
		source.Next(&event)
		addShopEvents(t, e, []model.Event{event})
	}
	if b := e.block(); !slices.Equal(b.Theta, e.stage.path.Mean()[:len(b.Theta)]) {
		t.Error("the estimate is not the plain average")
	}
}

func TestManyScoresWithoutADrawAreNotTrusted(t *testing.T) {
	m := shopModel(t, binaryShop)
	e := shopStream(t, m, shopEvents(t, m, 2000, 1), 1)
	for lost, want := range map[int64]bool{2: false, 3: true} {
		e.effort.NoAccept = lost
		if r := e.Report(); (r.Status == Unreliable && r.Warnings[0].Code == CodeSamplerCap) != want {
			t.Errorf("%d such scores give %s, with %v", lost, r.Status, r.Warnings)
		}
	}
}

func TestAPilotOfLargeEventsFitsInItsMemory(t *testing.T) {
	spec, _, _ := simulate.DesignSpec("D1", 64)
	m := noError(model.New(spec))(t)
	if held := 8 * len(m.NewEvent().Values) * newSetup(m).longPilot; held > 32<<20 {
		t.Errorf("its values can take %d bytes", held)
	}
}
