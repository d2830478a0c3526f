package recursion_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// pair is a choice between two, which is the quickest to score. Its truth is x = 1 and no intercept.
const pair = "alternatives: [a, b]\nchoice: y\ngeneric: [x]\ntuning: {pilot: 1000}\n"

func inMarket(m *model.Model, market simulate.Market, seed uint64, n int) []model.Event {
	next, events := must(market.Open(plainStream(m, seed, "x"), seed)), make([]model.Event, n)
	for i := range events {
		events[i] = m.NewEvent()
		next(&events[i])
	}
	return events
}

func width(p recursion.Parameter) float64 { return *p.Upper - *p.Lower }

func warns(r *recursion.Report, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w recursion.Warning) bool { return w.Code == code })
}

// divided gives each event to the shard that its key names.
func divided(t *testing.T, m *model.Model, events []model.Event, o recursion.Options, key func(i int) uint64) (shards []*recursion.Estimator) {
	for k := range o.Shards {
		o.Seed = uint64(k)
		shards = append(shards, must(recursion.New(m, o)))
	}
	for i := range events {
		add(t, shards[key(i)%uint64(len(shards))], events[i:i+1])
	}
	return shards
}

// reopened returns the estimator as it comes back from its saved state.
func reopened(e *recursion.Estimator, o recursion.Options) *recursion.Estimator {
	return must(recursion.Restore(must(e.MarshalBinary()), o))
}

var regulars = simulate.Market{Persons: 400, Inequality: 0.5, TasteShare: 0.5}

// Hashing 400 persons into the buckets leaves an error of about 2%, and the one pass adds about as much.
func TestClusteredErrorsAreTheFitsHoweverTheStreamIsCut(t *testing.T) {
	m := parsed(pair + "person: who")
	events := inMarket(m, regulars, 1, 30_000)
	exact := fitted(m, events).Parameters[1]
	if *exact.SECluster < 4**exact.SE {
		t.Fatalf("the persons hardly matter: %s", text(exact))
	}
	fit := must(recursion.Fit(m, events[:10_000], nil, recursion.Options{}, nil))
	for name, shards := range map[string][]*recursion.Estimator{
		"one stream":    {replay(t, m, events)},
		"keyed":         divided(t, m, events, recursion.Options{Shards: 4}, func(i int) uint64 { return events[i].Person >> 20 }),
		"not keyed":     divided(t, m, events, recursion.Options{Shards: 4}, func(i int) uint64 { return uint64(i) }),
		"fit, and more": {add(t, reopened(fit, recursion.Options{}), events[10_000:])},
		"two fits":      {fit, must(recursion.Fit(m, events[10_000:], nil, recursion.Options{}, nil))},
	} {
		r := must(recursion.Merge(shards, true))
		p := r.Parameters[1]
		if r.Status != recursion.OK || math.Abs(*p.SECluster / *exact.SECluster - 1) > 0.1 || *p.SE < *p.SECluster || width(p) < 3.92**p.SECluster || *p.AnytimeUpper-*p.AnytimeLower < width(p) {
			t.Errorf("%s: the fit has %s, and the report %s %v", name, text(exact), text(p), r.Warnings)
		}
	}
}

func TestEveryIntervalAllowsForPersons(t *testing.T) {
	const questions = "derived: {odds: 'exp({intercept:b})'}\ntests: {even: ['{intercept:b} = 0.1'], both: ['{intercept:b} = 0.1', x = 1]}\nscenarios: {more: ['x:b +0.1']}\n"
	events := inMarket(parsed(pair), regulars, 2, 30_000)
	var errs [2][]float64
	var tests [2][]recursion.Test
	for k, key := range []string{"", "person: who"} {
		e := replay(t, parsed(pair+questions+key), events)
		r, p := e.Final(), must(e.Predictor())
		must(0, p.Add(&model.Event{Values: []float64{0, 0}, Outcome: []float64{0}}))
		errs[k], tests[k] = []float64{*r.Derived[0].SE, *p.Last()[0].SE, *r.Scenarios[0].Shares[0].SE}, r.Tests
	}
	// The share also has the noise of its sample of events, which persons do not change.
	if errs[1][0] < 4*errs[0][0] || errs[1][1] < 4*errs[0][1] || errs[1][2] < 1.1*errs[0][2] {
		t.Errorf("the errors of a derived quantity, a prediction and a share are %v without persons, and %v with", errs[0], errs[1])
	}
	for i := range tests[0] {
		if *tests[1][i].PValue < 3**tests[0][i].PValue {
			t.Errorf("%s without persons, and %s with", text(tests[0][i]), text(tests[1][i]))
		}
	}
}

func TestNoIDIsStoredAndMemoryIsBounded(t *testing.T) {
	m := parsed(pair + "person: who")
	events := inMarket(m, simulate.Market{Persons: 1e5}, 3, 60_000)
	e := replay(t, m, events[:500])
	if state := must(e.MarshalBinary()); bytes.Contains(state, binary.LittleEndian.AppendUint64(nil, events[0].Person)[2:]) || e.Report().Diagnostics.Held != 500 {
		t.Error("the pilot's state has a person's hash, or the report does not count its events")
	}
	resumed := add(t, reopened(add(t, reopened(e, recursion.Options{}), events[500:20_000]), recursion.Options{}), events[20_000:])
	state := must(add(t, e, events[500:]).MarshalBinary())
	// Two sets of buckets, the path and a few small matrices.
	if !bytes.Equal(state, must(resumed.MarshalBinary())) || len(state) > 80_000 || e.Report().Diagnostics.Held != 0 {
		t.Errorf("the state has %d bytes, or differs after a restart", len(state))
	}
}

func TestFewOrDominantPersonsWidenAndWarn(t *testing.T) {
	m := parsed(pair + "person: who")
	three := inMarket(m, simulate.Market{Persons: 3, TasteShare: 0.3}, 4, 3000)
	for _, r := range []*recursion.Report{fitted(m, three), replay(t, m, three).Final()} {
		// Student's t has 4.30 for two degrees of freedom, and the variance needs 3/2.
		if wantWarning(t, r, recursion.CodeFewPersons, "only 3"); width(r.Parameters[1]) < 2*4.2*math.Sqrt(1.5)**r.Parameters[1].SECluster {
			t.Errorf("three persons give %s", text(r.Parameters[1]))
		}
	}
	for every, status := range map[int]recursion.Status{2: recursion.Unreliable, 5: recursion.OK} {
		events := inMarket(m, simulate.Market{Persons: 1000}, 5, 3000)
		for i := 0; i < len(events); i += every {
			events[i].Person = model.PersonOf("guest")
		}
		if r := replay(t, m, events).Final(); r.Status != status || !warns(r, recursion.CodeFewPersons) {
			t.Errorf("one person in %d gives %s, %v", every, r.Status, r.Warnings)
		}
	}
}

// A lone person's scores on their own variable add up to 0, which clustering takes for precision.
func TestACoefficientThatRestsOnAFewPersons(t *testing.T) {
	m := parsed(pair + "person: who\nindividual: [member]")
	events := inMarket(m, simulate.Market{Persons: 200}, 6, 4000)
	for i := range events {
		if events[i].Values[2] = 0; events[i].Person == events[0].Person || events[i].Person == events[1].Person {
			events[i].Values[2] = 1
		}
	}
	wantWarning(t, fitted(m, events), recursion.CodeFewPersons, `"member:b"`)
}

func TestEventsWithoutAPerson(t *testing.T) {
	m := parsed(pair + "person: who")
	events := inMarket(m, simulate.Market{}, 7, 3000)
	wantWarning(t, replay(t, m, events).Final(), recursion.CodePersonsUnknown, `"who"`)
	for i := range events[:1000] {
		events[i].Person = uint64(i + 1)
	}
	for _, r := range []*recursion.Report{fitted(m, events), replay(t, m, events).Final()} {
		// Strangers are not one person.
		if p := r.Parameters[1]; r.Status != recursion.OK || !warns(r, recursion.CodePersonsUnknown) || math.Abs(*p.SECluster / *p.SE - 1) > 0.1 {
			t.Errorf("%s, %s, %v", r.Status, text(p), r.Warnings)
		}
	}
}

func TestAStreamCannotGoOnFromClustersThatItCannotSee(t *testing.T) {
	m := parsed(pair)
	events, clusters := inMarket(m, regulars, 8, 6000), make([]int, 5000)
	for i := range clusters {
		clusters[i] = int(events[i].Person >> 1)
	}
	e := must(recursion.Fit(m, events[:5000], clusters, recursion.Options{}, nil))
	before, after := e.Final(), add(t, reopened(e, recursion.Options{}), events[5000:5200]).Final()
	if wantWarning(t, after, recursion.CodePersonsUnknown, "`person`"); before.Status != recursion.OK || width(after.Parameters[1]) < 0.85*width(before.Parameters[1]) {
		t.Errorf("%s became %s", text(before.Parameters[1]), text(after.Parameters[1]))
	}
}

// A visit shows both in its person's sum and along the path, and must count once.
func TestVisitsAreNotCountedTwice(t *testing.T) {
	const runs = 12
	m, ratio := parsed(pair+"person: who"), 0.0
	for seed := range uint64(runs) {
		p := replay(t, m, inMarket(m, simulate.Market{Persons: 1e5, Visit: 20, TasteShare: 0.5}, seed, 20_000)).Final().Parameters[1]
		ratio += width(p) / (3.92 * *p.SECluster) / runs
	}
	// Chance alone adds 9%, with a standard error of 4% here. Counting twice would give about 1.35.
	if ratio > 1.22 {
		t.Errorf("the interval is %.2f times the clustered one", ratio)
	}
}

// With a shock of variance s to each of k stretches, the intercept's variance gains s/k.
func TestErrorsAllowForCommonShocks(t *testing.T) {
	const runs, n, stretch, share = 12, 20_000, 400, 0.03
	for _, key := range []string{"", "person: who"} {
		m, ratio := parsed(pair+key), 0.0
		for seed := range uint64(runs) {
			events := inMarket(m, simulate.Market{Persons: 1e5, ShockEvents: stretch, ShockShare: share}, seed, n)
			const own = 2.9 / n // from the information at x = 1
			r := replay(t, m, events).Final()
			if r.Status != recursion.OK {
				t.Errorf("passing shocks give %v", r.Warnings)
			}
			p := r.Parameters[1]
			ratio += *p.SE / math.Sqrt(own+share*stretch/n) / runs
		}
		// One run's error is about 20%. The sandwich alone gives 0.44.
		if math.Abs(ratio-1) > 3*0.2/math.Sqrt(runs) {
			t.Errorf("with %q, se is %.2f of the truth", key, ratio)
		}
	}
}

func TestAnInterimReportIsAProperFit(t *testing.T) {
	m := parsed("alternatives: [a, b]\nchoice: y\ngeneric: [x]")
	events := inMarket(m, simulate.Market{}, 9, 1400)
	shards := divided(t, m, events, recursion.Options{Shards: 2}, func(i int) uint64 { return uint64(i) })
	state := must(shards[0].MarshalBinary())
	r, exact := must(recursion.Interim(t.Context(), shards)), fitted(m, events).Parameters[0]
	if p := r.Parameters[0]; r.Status != recursion.OK || r.Diagnostics.Held != 1400 || math.Abs(*p.Estimate-*exact.Estimate) > 0.05**exact.SE ||
		math.Abs(width(p)/width(exact)-1) > 0.01 || !(*p.AnytimeUpper > *p.Upper) || !bytes.Equal(state, must(shards[0].MarshalBinary())) {
		t.Errorf("the fit has %s, and the report %s", text(exact), text(r))
	}
	if r := must(recursion.Interim(t.Context(), []*recursion.Estimator{replay(t, m, events[:8])})); r.Status != recursion.WarmingUp {
		t.Errorf("8 events are %s", r.Status)
	}
	// A week of rain is no evidence on tastes, though a fit of the same events in any order takes it for that.
	shocked := inMarket(m, simulate.Market{ShockEvents: 200, ShockShare: 0.2}, 9, 5000)
	if p := must(recursion.Interim(t.Context(), []*recursion.Estimator{replay(t, m, shocked)})).Parameters[1]; width(p) < 2*width(fitted(m, shocked).Parameters[1]) {
		t.Errorf("under shocks it gives %s", text(p))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := recursion.Interim(ended, shards); !errors.Is(err, context.Canceled) {
		t.Errorf("after the context's end: %v", err)
	}
}

func TestLongClusteredErrorsOfRealLogs(t *testing.T) {
	recursion.Long(t)
	for _, name := range []string{"london", "milk"} {
		d := readLog(t, name)
		r := replay(t, d.model, d.events).Final()
		for _, p := range r.Parameters {
			if want, known := d.Estimates[p.Name]; known && (r.Status != recursion.OK || math.Abs(*p.SECluster/want.Cluster-1) > 0.2) {
				t.Errorf("%s is %s: want %+v, got %s", name, r.Status, want, text(p))
			}
		}
	}
}

// The hypotheses are true of the population of persons, and the sample's own tastes differ from it by many plain errors.
func TestLongTestsKeepTheirSizeWithPersons(t *testing.T) {
	recursion.Long(t)
	const runs = 300
	m := parsed(pair + "person: who\ntests: {one: ['{intercept:b} = 0'], two: ['{intercept:b} = 0', x = 1]}")
	var rejected [2]float64
	for seed := range uint64(runs) {
		for i, test := range replay(t, m, inMarket(m, simulate.Market{Persons: 80, TasteShare: 0.3}, seed, 4000)).Final().Tests {
			if *test.PValue < 0.1 {
				rejected[i] += 1.0 / runs
			}
		}
	}
	for _, size := range rejected {
		if math.Abs(size-0.1) > 3*math.Sqrt(0.1*0.9/runs) {
			t.Errorf("tests at 10%% rejected %.3f", rejected)
		}
	}
}
