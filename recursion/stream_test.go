package recursion_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func TestLongStreamIsAsAccurateAsAFit(t *testing.T) {
	recursion.Long(t)
	for _, batch := range []int{1, 50} {
		s := design("D3", 1, func(spec *model.Spec, _ map[string]float64) { spec.Tuning.Batch = batch })
		events := draw(s, 60_000, nil)
		streamed, exact := replay(t, s.Model, events).Report(), fitted(s.Model, events)
		wantNear(t, streamed, s.Truth)
		for i, p := range streamed.Parameters {
			// With a tenth more variance than the MLE, the gap has a standard deviation of 0.3.
			q := exact.Parameters[i]
			if math.Abs(*p.Estimate-*q.Estimate) > 1.2**q.SE || math.Abs(*p.SE / *q.SE - 1) > 0.15 {
				t.Errorf("batch %d: the stream has %s, and the fit %s", batch, text(p), text(q))
			}
			if *p.AnytimeLower >= *p.Estimate-3**p.SE || *p.Lower >= *p.Estimate || *p.Upper <= *p.Estimate {
				t.Errorf("batch %d: the intervals of %s are out of order", batch, text(p))
			}
		}
	}
}

func TestLongIntervalsCover(t *testing.T) {
	recursion.Long(t)
	const runs, level = 60, 0.8
	var shares []float64
	for seed := range uint64(runs) {
		s := design("D1", seed, shortPilot)
		r := add(t, must(recursion.New(s.Model, recursion.Options{Seed: seed, Level: level})), draw(s, 20_000, nil)).Report()
		var share float64
		for i, p := range r.Parameters {
			if *p.Lower <= s.Truth[i] && s.Truth[i] <= *p.Upper {
				share += 1 / float64(len(r.Parameters))
			}
		}
		shares = append(shares, share)
	}
	if mean, sd := stat.MeanStdDev(shares, nil); math.Abs(mean-level) > 3.5*sd/math.Sqrt(runs) {
		t.Errorf("80%% intervals cover %.3f, with a standard error of %.3f", mean, sd/math.Sqrt(runs))
	}
}

func TestLongUnitsChangeOnlyTheirCoefficient(t *testing.T) {
	recursion.Long(t)
	s := design("D3", 2, nil)
	events := draw(s, 30_000, nil)
	plain := []*recursion.Report{replay(t, s.Model, events).Report(), fitted(s.Model, events[:3000])}
	// A power of 2 changes no rounding, and so nothing at all. Any other factor
	// changes some proposals' fates, which is as much as a new seed does: the
	// simulation's noise is under 0.15 standard errors.
	for factor, tolerance := range map[float64]float64{1 << 20: 1e-9, 1e6: 0.3, 1e-6: 0.3} {
		scaled := make([]model.Event, len(events))
		for i := range events {
			scaled[i] = events[i].Clone()
			for row := range 4 {
				scaled[i].Values[4+row] *= factor
			}
		}
		for k, r := range []*recursion.Report{replay(t, s.Model, scaled).Report(), fitted(s.Model, scaled[:3000])} {
			for i, p := range r.Parameters {
				unit, q := 1.0, plain[k].Parameters[i]
				if p.Name == "x2" {
					unit = factor
				}
				if gap := max(math.Abs(*p.Estimate*unit-*q.Estimate), math.Abs(*p.Upper*unit-*q.Upper)); gap > tolerance**q.SE {
					t.Errorf("times %g: %s became %s", factor, text(q), text(p))
				}
			}
		}
	}
}

func TestResultsDependOnTheSeedAlone(t *testing.T) {
	s := design("D1", 3, shortPilot)
	events := draw(s, 6000, nil)
	run := func(o recursion.Options) string {
		return text(add(t, must(recursion.New(s.Model, o)), events).Report()) + text(must(recursion.Fit(s.Model, events[:2000], nil, o, nil)).Final())
	}
	one := run(recursion.Options{Seed: 5, Workers: 1})
	if run(recursion.Options{Seed: 5, Workers: 3}) != one || run(recursion.Options{Seed: 6, Workers: 1}) == one {
		t.Error("the results changed with the workers, or did not change with the seed")
	}
}

func TestAShortLogGetsAProperFit(t *testing.T) {
	t.Parallel()
	s := design("D1", 4, nil)
	events := draw(s, 3000, nil)
	e := replay(t, s.Model, events)
	if r := e.Report(); r.Status != recursion.WarmingUp || r.Parameters[0].Lower == nil {
		t.Errorf("the provisional report is %s", text(r))
	}
	if got, want := text(e.Final().Parameters), text(fitted(s.Model, events).Parameters); got != want {
		t.Errorf("the last report has %s, and a fit %s", got, want)
	}
	for n := range 45 {
		e := replay(t, s.Model, events[:n])
		if e.Report().Status != recursion.WarmingUp || e.Final().Status != recursion.Unreliable || text(e.Final()) == "" {
			t.Errorf("%d events gave %s", n, text(e.Final()))
		}
	}
}

func TestBadEventsLeaveNoTrace(t *testing.T) {
	t.Parallel()
	s := design("D1", 5, shortPilot)
	events := draw(s, 5000, nil)
	want := text(replay(t, s.Model, events).Report().Parameters)
	for _, at := range []int{0, 3, 100, 1999, 2000, 4000} {
		for _, x := range []float64{math.NaN(), math.Inf(-1), 1e300, 1.7e9, -1e5} {
			e, bad := replay(t, s.Model, events[:at]), events[at].Clone()
			bad.Values[5] = x
			_, atOnce := errors.AsType[*model.Rejection](e.Add(&bad))
			r := add(t, e, events[at:]).Report()
			if text(r.Parameters) != want || r.Events != 5000 || r.Rejected != 1 || r.Status != recursion.OK {
				t.Errorf("%g in event %d left %s", x, at, text(r))
			}
			if !atOnce && (at >= 2000 || len(r.Warnings) != 1 || r.Warnings[0].Code != "outliers") {
				t.Errorf("%g in event %d was reported neither at once nor later: %v", x, at, r.Warnings)
			}
		}
	}
}

func TestALargeValueDoesNotRuinTheEstimate(t *testing.T) {
	t.Parallel()
	s := design("D1", 6, nil)
	events := draw(s, 30_000, nil)
	for _, at := range []int{10, 5000, 20_000} {
		for _, x := range []float64{-100, -900} {
			spoiled := slices.Clone(events)
			spoiled[at] = events[at].Clone()
			spoiled[at].Values[4+int(events[at].Outcome[0])] = x // the chosen alternative becomes hopeless
			e := must(recursion.New(s.Model, recursion.Options{}))
			for i := range spoiled {
				if err := e.Add(&spoiled[i]); err != nil && i != at {
					t.Fatal(err)
				}
			}
			wantNear(t, e.Report(), s.Truth)
			if _, rejected := e.Counts(); rejected != 1 {
				t.Errorf("%g in event %d: %d rejected", x, at, rejected)
			}
		}
	}
}

func TestAVariableMayGrowGradually(t *testing.T) {
	s := design("D1", 7, func(spec *model.Spec, truth map[string]float64) {
		shortPilot(spec, truth)
		withExtra("growing", 0)(spec, truth)
	})
	events := draw(s, 40_000, func(i int, e *model.Event) {
		for row := range 4 {
			e.Values[12+row] *= math.Pow(1e5, float64(i)/40_000)
		}
	})
	if p := replay(t, s.Model, events).Report().Parameters[1]; math.Abs(*p.Estimate-1) > 4**p.SE {
		t.Errorf("x2 is %s", text(p))
	}
}

func TestSteadyStateIsBounded(t *testing.T) {
	s := design("D1", 8, nil)
	events := draw(s, 20_000, nil)
	e := replay(t, s.Model, events)
	early := len(must(e.MarshalBinary()))
	for range 9 {
		add(t, e, events)
	}
	if late := len(must(e.MarshalBinary())); late > 2*early || late > 64<<10 {
		t.Errorf("the state grew from %d to %d bytes", early, late)
	}
	if n := testing.AllocsPerRun(1, func() { add(t, e, events) }); n > float64(len(events))/100 {
		t.Errorf("%v allocations for %d events", n, len(events))
	}
}

func TestShardsMerge(t *testing.T) {
	t.Parallel()
	s := design("D1", 9, func(spec *model.Spec, _ map[string]float64) { spec.Tuning.Pilot = 8000 })
	events := draw(s, 70_000, nil)
	split := func(shardOf func(i int) int) *recursion.Report {
		var shards []*recursion.Estimator
		for k := range uint64(4) {
			shards = append(shards, must(recursion.New(s.Model, recursion.Options{Seed: k})))
		}
		for i := range events {
			add(t, shards[shardOf(i)], events[i:i+1])
		}
		return must(recursion.Merge(shards, true))
	}
	// The third shard is still in its pilot, and the fourth is empty.
	merged, whole := split(func(i int) int { return []int{0, 0, 0, 0, 0, 0, 1, 1, 1, 2}[i%10] }), replay(t, s.Model, events).Report()
	wantNear(t, merged, s.Truth)
	for i, p := range merged.Parameters {
		if q := whole.Parameters[i]; merged.Events != 70_000 || math.Abs(*p.Estimate-*q.Estimate) > *q.SE || math.Abs(*p.SE / *q.SE - 1) > 0.1 {
			t.Errorf("the shards have %s, and one recursion %s", text(p), text(q))
		}
	}
	wantWarning(t, split(func(i int) int { return int(events[i].Outcome[0]) }), "shards_disagree", "one shard")
	// Here each shard sees every outcome, but one gets most of the surprising ones.
	wantWarning(t, split(func(i int) int {
		if e := events[i]; e.Values[4+int(e.Outcome[0])] < 0 || i%4 == 0 {
			return 1
		}
		return 0
	}), "shards_disagree", `"x2"`)
}

func TestLargeChoiceSets(t *testing.T) {
	t.Parallel()
	for _, covariance := range []string{"factor", "full"} {
		spec, truth, _ := simulate.DesignSpec("D1", 40)
		spec.Covariance, spec.Tuning.Pilot = covariance, 1500
		s := must(simulate.FromSpec(spec, truth, 10))
		e := replay(t, s.Model, draw(s, 4000, nil))
		r := must(recursion.Restore(must(e.MarshalBinary()), recursion.Options{})).Report()
		wantWarning(t, r, "weak_identification", "covariance")
		paper := add(t, must(recursion.New(s.Model, recursion.Options{Method: recursion.Paper})), draw(s, 50, nil))
		if p := must(recursion.Restore(must(paper.MarshalBinary()), recursion.Options{})).Final().Parameters[0]; p.Lower == nil {
			t.Errorf("%s: the paper's method gives %s", covariance, text(p))
		}
		if ratio := *r.Parameters[1].Estimate / *r.Parameters[0].Estimate; math.Abs(ratio+2) > 0.35 { // about 4 standard errors
			t.Errorf("%s: x2/x1 is %v", covariance, ratio)
		}
	}
}

// With two alternatives and very many draws, the paper's score is the probit's,
// so its recursion and its interval can be followed by hand.
func TestPaperStreamFollowsAlgorithmOne(t *testing.T) {
	spec, truth, _ := simulate.DesignSpec("D1", 2)
	spec.Generic = spec.Generic[:1]
	spec.Tuning = model.Tuning{Draws: 4000, Cap: 10_000_000, Step: 0.3, Decay: 0.6, Batch: 2, BurnIn: 5, Start: map[string]float64{"x1": 0.1}}
	s := must(simulate.FromSpec(spec, truth, 11))
	events := draw(s, 600, nil)
	r := add(t, must(recursion.New(s.Model, recursion.Options{Method: recursion.Paper})), events).Final()

	beta, path := 0.1, []float64(nil)
	for update := 1; update <= len(events)/2; update++ {
		var score float64
		for _, e := range events[2*update-2 : 2*update] {
			x := (e.Values[1] - e.Values[0]) * (2*e.Outcome[0] - 1)
			score += x * distuv.UnitNormal.Prob(x*beta) / distuv.UnitNormal.CDF(x*beta) / 2
		}
		if beta += 0.3 * math.Pow(float64(update), -0.6) * score; update >= 5 {
			path = append(path, beta)
		}
	}
	mean, n := stat.Mean(path, nil), float64(len(path))
	var partial, v float64
	for _, b := range path {
		partial += b - mean
		v += partial * partial / (n * n)
	}
	// The simulation's noise in the mean is about 1/√(4000·600).
	if p := r.Parameters[0]; math.Abs(*p.Estimate-mean) > 0.004 || math.Abs(*p.Upper-mean-6.747*math.Sqrt(v/n)) > 0.01 {
		t.Errorf("by hand the estimate is %v ± %v; got %s", mean, 6.747*math.Sqrt(v/n), text(p))
	}
	wantWarning(t, r, "paper_on_stream")
}

func TestPaperCapIsCounted(t *testing.T) {
	s := design("D1", 12, func(spec *model.Spec, _ map[string]float64) { spec.Tuning.Cap = 10 })
	d := add(t, must(recursion.New(s.Model, recursion.Options{Method: recursion.Paper})), draw(s, 2000, nil)).Final().Diagnostics
	if d.PartialCap < 100 || d.NoAccept < 20 || d.Tilted != 0 || *d.ProposalsPerAccept < 1 {
		t.Errorf("the diagnostics are %s", text(d))
	}
}
