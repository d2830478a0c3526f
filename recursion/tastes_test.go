package recursion_test

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

const threeBrands = "alternatives: [a, b, c]\nchoice: y\ngeneric: [x, z]\n"

// surveyed returns a model, its true values, and n events from a market.
func surveyed(text string, truth map[string]float64, market simulate.Market, n int) (*simulate.Stream, []model.Event) {
	all := map[string]float64{"x": 1, "z": -0.5, "intercept:b": 0.3, "intercept:c": 0, "omega:b:c": 0.5, "omega:c:c": 1, "sd:x": 0.6, "sd:z": 0.4, "random_corr:x:z": 0.5}
	for name, value := range truth {
		all[name] = value
	}
	s := must(simulate.FromModel(must(model.Parse([]byte(text), "m.yaml")), all, 3))
	next, events := must(market.Open(s, 3)), make([]model.Event, n)
	for i := range events {
		events[i] = s.Model.NewEvent()
		next(&events[i])
	}
	return s, events
}

func survey(persons int) simulate.Market { return simulate.Market{Persons: persons, InTurn: true} }

func named(list []recursion.Parameter, name string) recursion.Parameter {
	return list[slices.IndexFunc(list, func(p recursion.Parameter) bool { return p.Name == name })]
}

func noted(r *recursion.Report, code string) string {
	for _, w := range r.Warnings {
		if w.Code == code {
			return w.Message
		}
	}
	return ""
}

func TestAStreamOfRandomCoefficients(t *testing.T) {
	const file = threeBrands + "random: [x, z]\nrandom_covariance: full\nperson: id\ntuning: {pilot: 6000}\n"
	s, events := surveyed(file, nil, simulate.Market{Persons: 2000}, 20_000)
	whole := replay(t, s.Model, events)
	r := whole.Final()
	if wantNear(t, r, s.Truth); r.Likelihood != recursion.PerEvent || named(r.Parameters, "sd:x").SECluster == nil {
		t.Errorf("got %s", text(r))
	}
	half := must(recursion.Restore(must(replay(t, s.Model, events[:12_345]).MarshalBinary()), recursion.Options{}))
	if !bytes.Equal(must(add(t, half, events[12_345:]).MarshalBinary()), must(whole.MarshalBinary())) {
		t.Error("a stream that was saved and restored ends in another state")
	}
}

func TestAWindowFollowsAStandardDeviation(t *testing.T) {
	const file = threeBrands + "covariance: independent\nrandom: [x]\nwindow: 10000 events\ntuning: {pilot: 10000}\n"
	s, before := surveyed(file, map[string]float64{"sd:x": 0}, simulate.Market{}, 30_000)
	_, after := surveyed(file, nil, simulate.Market{}, 50_000)
	e := replay(t, s.Model, before)
	if r := e.Report(); r.Status != recursion.OK || noted(r, recursion.CodeMayBeZero) == "" || *named(r.Change, "sd:x").Lower > 0 || *named(r.Change, "sd:x").Upper < 0 {
		t.Errorf("with no spread: %s", text(r))
	}
	if sd := named(add(t, e, after[30_000:]).Report().Parameters, "sd:x"); math.Abs(*sd.Estimate-0.6) > 4**sd.SE || *sd.SE > 0.06 {
		t.Errorf("with a spread of 0.6, got %v ± %v", *sd.Estimate, *sd.SE)
	}
}

func TestTheJointLikelihoodSaysMore(t *testing.T) {
	t.Parallel()
	s, events := surveyed(threeBrands+"covariance: independent\nrandom: [x, z]\nperson: id\n", nil, survey(150), 3000)
	e := must(recursion.Fit(s.Model, events, nil, recursion.Options{Seed: 1}, nil))
	joint, alone := e.Final(), replay(t, s.Model, events).Final()
	if wantNear(t, joint, s.Truth); joint.Likelihood != recursion.Joint || alone.Likelihood != recursion.PerEvent || joint.Events != 3000 {
		t.Fatalf("the likelihoods are %q and %q", joint.Likelihood, alone.Likelihood)
	}
	if a, b := *named(joint.Parameters, "sd:z").SECluster, *named(alone.Parameters, "sd:z").SECluster; a > 0.7*b || *joint.LogLik < *alone.LogLik+50 {
		t.Errorf("sd:z has an error of %v, and %v from single events", a, b)
	}
	if again := must(recursion.Restore(must(e.MarshalBinary()), recursion.Options{})).Final(); text(again) != text(joint) {
		t.Errorf("the saved fit reports %s", text(again))
	}
	// A stream goes on from it, by each event's own likelihood.
	_, more := surveyed(threeBrands+"covariance: independent\nrandom: [x, z]\nperson: id\n", nil, simulate.Market{Persons: 5000}, 6000)
	r := add(t, e, more[3000:]).Final()
	if wantNear(t, r, s.Truth); r.Likelihood != recursion.PerEvent {
		t.Errorf("the stream's likelihood is %q", r.Likelihood)
	}
}

func TestPersonsWithOneChoiceToTwoHundred(t *testing.T) {
	s, events := surveyed(threeBrands+"covariance: independent\nrandom: [x]\nperson: id\n", nil, simulate.Market{Persons: 400, Inequality: 1}, 2000)
	counts := map[uint64]int{}
	for i := range events {
		if counts[events[i].Person]++; i%50 == 0 {
			events[i].Person = 0 // a stranger
		}
	}
	if made := slices.Sorted(maps.Values(counts)); made[0] > 1 || made[len(made)-1] < 200 {
		t.Fatal("nobody made 200 choices")
	}
	wantNear(t, fitted(s.Model, events), s.Truth)

	// Four persons are too few for a likelihood of persons, in which the parameters would seem collinear.
	_, events = surveyed(threeBrands+"covariance: independent\nrandom: [x]\nperson: id\n", nil, survey(4), 800)
	r := fitted(s.Model, events)
	if wantWarning(t, r, recursion.CodeFewPersons); noted(r, recursion.CodePerEvent) == "" || r.Parameters[0].Estimate == nil {
		t.Errorf("got %s", text(r))
	}
}

func TestAStandardDeviationOfZeroIsOrdinary(t *testing.T) {
	t.Parallel()
	const more = "covariance: independent\nrandom: [x, z]\nderived: {liking: Phi(z / sd:z), pleased: pnorm(x / sd:x)}\ntests: {same: ['sd:z = 0'], differ: ['sd:x = 0']}\n"
	atZero := 0
	for _, c := range []struct {
		text   string
		market simulate.Market
		events int
		report func(*model.Model, []model.Event) *recursion.Report
	}{
		{"", simulate.Market{}, 4000, fitted}, {"random_covariance: full\n", simulate.Market{}, 6000, fitted},
		{"person: id\n", survey(200), 1600, fitted}, {"person: id\nrandom_covariance: full\n", survey(200), 1400, fitted},
		{"", simulate.Market{}, 25_000, func(m *model.Model, events []model.Event) *recursion.Report { return replay(t, m, events).Final() }},
	} {
		s, events := surveyed(threeBrands+more+c.text, map[string]float64{"sd:z": 0}, c.market, c.events)
		r := c.report(s.Model, events)
		sd, x, liking, pleased := named(r.Parameters, "sd:z"), r.Parameters[0], r.Derived[0], r.Derived[1]
		if r.Status != recursion.OK || !strings.HasPrefix(noted(r, recursion.CodeMayBeZero), `"sd:z" may be 0`) || math.Abs(*x.Estimate-1) > 4**x.SE {
			t.Fatalf("%+v: got %s", c, text(r))
		}
		if *sd.Lower != 0 || *sd.Estimate < 0 || *sd.Upper < 0.05 || *sd.Upper > 0.5 || !(*sd.SE > 0) {
			t.Errorf("%+v: got %s", c, text(sd))
		}
		// The share who like z is 0 with no spread, and its interval must reach that of the largest.
		if *liking.Lower > 0 || *liking.Upper < normal.CDF(*r.Parameters[1].Estimate / *sd.Upper)-1e-9 || math.Abs(*pleased.Estimate-normal.CDF(1/0.6)) > 4**pleased.SE {
			t.Errorf("%+v: got %s", c, text(r.Derived))
		}
		if *r.Tests[0].PValue < 0.05 || *r.Tests[1].PValue > 0.05 {
			t.Errorf("%+v: got %s", c, text(r.Tests))
		}
		if strings.Contains(c.text, "full") {
			if corr := named(r.Parameters, "random_corr:x:z"); *corr.Lower != -1 || *corr.Upper != 1 {
				t.Errorf("%+v: got %s", c, text(corr))
			}
		} else if *sd.Estimate == 0 {
			atZero++
		}
	}
	if atZero == 0 {
		t.Error("no estimate met its bound, so this shows little")
	}
}

func TestRandomInterceptsBesideAFullCovarianceNeedPersons(t *testing.T) {
	t.Parallel()
	truth := map[string]float64{"sd:intercept:b": 0.7, "sd:intercept:c": 0.5}
	s, events := surveyed(threeBrands+"random: [intercept]\nperson: id\n", truth, survey(250), 2500)
	wantNear(t, fitted(s.Model, events), s.Truth)
	wantWarning(t, replay(t, s.Model, events).Final(), recursion.CodeWeakIdentification, "random intercepts", "`fit`")

	s, events = surveyed(threeBrands+"random: [intercept]\nperson: id\ncovariance: auto\n", truth, survey(2500), 6000)
	if r := replay(t, s.Model, events).Final(); r.Covariance != "independent" || !strings.Contains(noted(r, recursion.CodeCovarianceChosen), "random intercepts") {
		t.Errorf("auto gives %s", text(r))
	}
}

func TestTooFewEventsForTheTastesAreNotOK(t *testing.T) {
	s, events := surveyed(threeBrands+"covariance: independent\nrandom: [x, z]\n", map[string]float64{"x": 3, "sd:x": 3, "sd:z": 2}, simulate.Market{}, 250)
	wantWarning(t, fitted(s.Model, events), recursion.CodeWeakIdentification, "the tastes'", "fewer coefficients random")
}

func TestWeightsWithTastes(t *testing.T) {
	const plain = threeBrands + "covariance: independent\nrandom: [x]\nperson: id\n"
	s, events := surveyed(plain, nil, survey(100), 800)
	m := must(model.Parse([]byte(plain+"weight: w\n"), "m.yaml"))
	weighted := func(weight func(i int) float64) *recursion.Report {
		var all []model.Event
		for i := range events {
			f := model.Fields{Numbers: map[string]float64{"w": weight(i)}, Labels: map[string]string{"y": m.Rows()[int(events[i].Outcome[0])]}}
			for k, x := range events[i].Values {
				f.Numbers[s.Model.ValueName(k)] = x
			}
			all = append(all, must(m.EventOf(f)))
			all[i].Person = events[i].Person
		}
		return fitted(m, all)
	}
	// A person who weighs 2 counts as two persons.
	twice := slices.Clone(events)
	for i, e := range events {
		if e.Person++; i%100 < 30 {
			twice = append(twice, e)
		}
	}
	got, want := weighted(func(i int) float64 { return 7 * float64(2-min(1, i%100/30)) }), fitted(s.Model, twice)
	for i, p := range want.Parameters[:5] {
		if math.Abs(*got.Parameters[i].Estimate-*p.Estimate) > 0.1**p.SE || got.Likelihood != recursion.Joint {
			t.Errorf("got %s, want %s", text(got.Parameters[i]), text(p))
		}
	}
	if r := weighted(func(i int) float64 { return float64(1 + i%3) }); r.Likelihood != recursion.PerEvent || noted(r, recursion.CodePerEvent) == "" {
		t.Errorf("weights that vary within a person give %s", text(r))
	}
}

// The second fit takes a lattice of tastes for each event, and the first has their exact score.
func TestAFitAmongManyAlternativesIsThatAmongFew(t *testing.T) {
	const more = "choice: y\ngeneric: [x, z]\nintercepts: false\ncovariance: independent\nrandom: [x, z]\n"
	s, _ := surveyed("alternatives: any\n"+more, nil, simulate.Market{}, 0)
	s.MostOffers = 4
	events := draw(s, 1500, nil)
	want := fitted(s.Model, events)
	// One event with many offers, all alike, says nothing.
	s.MostOffers = 200
	crowd := draw(s, 1, func(_ int, e *model.Event) {
		for _, v := range s.Model.Variables() {
			for row := 0; v.Index(0, row) < len(e.Values); row++ {
				e.Values[v.Index(0, row)] = 0
			}
		}
	})
	got := fitted(s.Model, append(events, crowd...))
	for i, p := range want.Parameters {
		if q := got.Parameters[i]; math.Abs(*q.Estimate-*p.Estimate) > 0.1**p.SE || math.Abs(*q.SE / *p.SE - 1) > 0.07 || q.SECluster != nil {
			t.Errorf("got %s, want %s", text(q), text(p))
		}
	}
	if got.Likelihood != recursion.PerEvent || got.Diagnostics.Draws < 128 || got.Diagnostics.ProposalsPerAccept != nil {
		t.Errorf("got %s", text(got))
	}
}

func TestAJointFitIsTheSameOnAnyNumberOfCores(t *testing.T) {
	s, events := surveyed(threeBrands+"random: [x]\nperson: id\n", nil, survey(40), 240)
	report := func(workers int) string {
		return text(must(recursion.Fit(s.Model, events, nil, recursion.Options{Workers: workers}, nil)).Final())
	}
	if one, three := report(1), report(3); one != three || !strings.Contains(one, `"joint"`) {
		t.Errorf("one core gives %s, and three %s", one, three)
	}
}

// Each shard's variance is its free estimate, which may be negative, or their mean would lie above 0.
func TestShardsAndScenariosWithNoSpread(t *testing.T) {
	const file = "alternatives: any\noutside: none\nchoice: y\ngeneric: [x, z]\nrandom: [x, z]\nweight: w\nscenarios: {up: ['x +1']}\ntuning: {pilot: 2000}\n"
	s, _ := surveyed(file, map[string]float64{"sd:z": 0}, simulate.Market{}, 0)
	s.MostOffers = 3
	var shards []*recursion.Estimator
	for range 6 {
		shards = append(shards, replay(t, s.Model, draw(s, 5000, nil)))
	}
	r := must(recursion.Merge(shards, true))
	if wantNear(t, r, s.Truth); noted(r, recursion.CodeMayBeZero) == "" || *r.Scenarios[0].Changes[0].Upper >= 0 {
		t.Errorf("got %s", text(r))
	}
}
