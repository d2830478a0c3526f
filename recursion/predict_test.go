package recursion

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	binaryShop = "alternatives: [none, buy]\noutside: none\nchoice: y\ngeneric: [price]\nindividual: [income]\ntuning: {pilot: 1000}\n"
	fiveShops  = "alternatives: [a, b, c, d, e]\nchoice: y\ngeneric: [price]\ncovariance: independent\ntuning: {pilot: 1000}\n"
)

var shopTruth = map[string]float64{
	"price": -0.8, "income:buy": 0.5, "intercept:buy": -0.3,
	"intercept:b": 0.2, "intercept:c": 0, "intercept:d": -0.2, "intercept:e": 0.1,
	"omega:b:c": 0.5, "omega:b:d": 0.5, "omega:b:e": 0.5, "omega:c:d": 0.5, "omega:c:e": 0.5, "omega:d:e": 0.5,
	"omega:c:c": 1, "omega:d:d": 1, "omega:e:e": 1,
}

// noError returns a function that passes a value on, and fails the test on an error.
func noError[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func shopModel(t *testing.T, text string) *model.Model {
	t.Helper()
	return noError(model.Parse([]byte(text), "shop.yaml"))(t)
}

func shopEvents(t *testing.T, m *model.Model, n int, seed uint64) []model.Event {
	source := noError(simulate.FromModel(m, shopTruth, seed))(t)
	events := make([]model.Event, n)
	for i := range events {
		events[i] = m.NewEvent()
		source.Next(&events[i])
	}
	return events
}

func addShopEvents(t *testing.T, to interface{ Add(*model.Event) error }, events []model.Event) {
	t.Helper()
	for i := range events {
		if err := to.Add(&events[i]); err != nil {
			t.Fatal(err)
		}
	}
}

func shopStream(t *testing.T, m *model.Model, events []model.Event, seed uint64) *Estimator {
	e := noError(New(m, Options{Seed: seed, Workers: 1}))(t)
	addShopEvents(t, e, events)
	return e
}

// hits counts the intervals that hold their true values, by kind.
type hits map[string][2]float64

func (h hits) add(kind string, p Parameter, truth float64) {
	n := h[kind]
	if n[1]++; p.Lower != nil && *p.Lower <= truth && truth <= *p.Upper {
		n[0]++
	}
	h[kind] = n
}

func (h hits) check(t *testing.T, runs int) {
	for kind, n := range h {
		t.Logf("%s covers %.3f", kind, n[0]/n[1])
		if math.Abs(n[0]/n[1]-0.95) > 3*math.Sqrt(0.95*0.05/float64(runs)) {
			t.Errorf("%s covers %.3f", kind, n[0]/n[1])
		}
	}
}

// With two alternatives, every truth has a closed form.
func TestLongPredictionIntervalsCover(t *testing.T) {
	Long(t)
	const runs = 300
	m := shopModel(t, binaryShop+"scenarios: {dearer: price +0.5}")
	file := shopEvents(t, m, 50, 999)
	index := func(e *model.Event) float64 { return -0.3 - 0.8*e.Values[1] + 0.5*e.Values[2] }
	var share, dearer, slope float64
	for i := range file {
		u := index(&file[i])
		share, dearer, slope = share+normal.CDF(u)/50, dearer+normal.CDF(u-0.4)/50, slope-0.8*file[i].Values[1]*normal.PDF(u)/50
	}
	population := func(shift float64) float64 { return normal.CDF((shift - 0.3) / math.Sqrt(1+0.64+0.25)) }
	h := hits{}
	for run := range uint64(runs) {
		events := shopEvents(t, m, 8000, run)
		for method, e := range map[string]*Estimator{
			"stream": shopStream(t, m, events, run),
			"fit":    noError(Fit(m, events[:500], nil, Options{Seed: run, Workers: 1}, nil))(t),
		} {
			p := noError(e.Predictor())(t)
			addShopEvents(t, p, file)
			s, live := p.Summary(), e.Final().Scenarios[0]
			h.add(method+" probability", p.Last()[1], normal.CDF(index(&file[49])))
			h.add(method+" share", s.Shares[1], share)
			h.add(method+" elasticity", s.Elasticities[0].Shares[1], slope/share)
			h.add(method+" change", s.Scenarios[0].Changes[1], dearer-share)
			h.add(method+" live share", live.Shares[1], population(-0.4))
			h.add(method+" live change", live.Changes[1], population(-0.4)-population(0))
		}
	}
	h.check(t, runs)
}

// Five alternatives are predicted live by simulation. Their truth is counted from simulated choices.
func TestLongSimulatedLiveScenariosCover(t *testing.T) {
	Long(t)
	const runs, draws = 40, 400_000
	m := shopModel(t, fiveShops+"scenarios: {s: price:b +0.5}")
	var before, after [5]float64
	plain, changed := noError(simulate.FromModel(m, shopTruth, 999))(t), noError(simulate.FromModel(m, shopTruth, 999))(t)
	e := m.NewEvent()
	for range draws {
		plain.Variables(&e)
		plain.Choose(&e)
		before[int(e.Outcome[0])] += 1.0 / draws
		changed.Variables(&e)
		m.Scenarios()[0].Apply(&e)
		changed.Choose(&e)
		after[int(e.Outcome[0])] += 1.0 / draws
	}
	h := hits{}
	for run := range uint64(runs) {
		live := shopStream(t, m, shopEvents(t, m, 5000, run), run).Final().Scenarios[0]
		for j := range after {
			h.add("share", live.Shares[j], after[j])
			h.add("change", live.Changes[j], after[j]-before[j])
		}
	}
	h.check(t, 3*runs) // five sums with one constraint are worth at least three free ones
}

func TestIntervalsAgreeWithTheReport(t *testing.T) {
	m := shopModel(t, binaryShop)
	events := shopEvents(t, m, 3000, 1)
	clusters := make([]int, len(events))
	for i := range clusters {
		clusters[i] = i / 10
	}
	for name, e := range map[string]*Estimator{
		"stream":    shopStream(t, m, events, 1),
		"fit":       noError(Fit(m, events, nil, Options{}, nil))(t),
		"clustered": noError(Fit(m, events, clusters, Options{Level: 0.8}, nil))(t),
	} {
		est, gradient := e.view(closing).estimate(), []float64{1, -2, 0.5}
		got, want := infer.NewLinear(est).Of("x", model.Prediction{Value: 3, Gradient: gradient}, false), est.Describe([]string{"x"}, func(dst, theta []float64) {
			dst[0] = 3 + floats.Dot(gradient, theta) - floats.Dot(gradient, est.Valid)
		})[0]
		if !(math.Abs(got.Lower-want.Lower) <= 1e-8 && math.Abs(got.Upper-want.Upper) <= 1e-8) {
			t.Errorf("%s: got %v to %v, want %v to %v", name, got.Lower, got.Upper, want.Lower, want.Upper)
		}
	}
}

func TestScenariosSurviveResume(t *testing.T) {
	const both = "scenarios: {one: price:b +1, two: remove a}"
	m := shopModel(t, fiveShops+both)
	events := shopEvents(t, m, 4000, 1)
	whole := shopStream(t, m, events, 1)
	first := shopStream(t, m, events[:2500], 1)
	first.Report()
	saved := noError(first.Clone().MarshalBinary())(t)
	resumed := noError(Resume(m, saved, Options{}))(t)
	addShopEvents(t, resumed, events[2500:])
	if !bytes.Equal(noError(resumed.MarshalBinary())(t), noError(whole.MarshalBinary())(t)) {
		t.Error("the resumed state differs from the undisturbed one")
	}

	edited := noError(Resume(shopModel(t, fiveShops+"scenarios: {one: price:b +2, renamed: without A}"), saved, Options{}))(t)
	if got := edited.Report().Scenarios[0].Shares[0]; got.Estimate != nil {
		t.Errorf("a changed scenario kept its share, %v", *got.Estimate)
	}
	addShopEvents(t, edited, events[2500:])
	got, want := edited.Report().Scenarios, whole.Report().Scenarios
	if !reflect.DeepEqual(got[1].Changes, want[1].Changes) || *got[0].Changes[1].Upper >= *want[0].Changes[1].Lower {
		t.Error("the renamed scenario should be as it was, and the changed one should take more from b")
	}
}

func TestScenariosMergeOverShards(t *testing.T) {
	m := shopModel(t, binaryShop+"scenarios: {dearer: price +0.5}")
	// The shards' customers differ, so only a weighted merge gives the whole's share.
	events := shopEvents(t, m, 12_000, 1)
	var poor, rich []model.Event
	for _, e := range events {
		if e.Values[2] < 0.7 {
			poor = append(poor, e)
		} else {
			rich = append(rich, e)
		}
	}
	shards := []*Estimator{shopStream(t, m, poor, 1), shopStream(t, m, rich, 2)}
	before := shards[0].Report().Scenarios
	got := noError(Merge(shards, true))(t).Scenarios[0].Shares[1]
	if want := normal.CDF(-0.7 / math.Sqrt(1.89)); *got.SE > 0.01 || math.Abs(*got.Estimate-want) > 3.5**got.SE {
		t.Errorf("got %v ± %v, want %v", *got.Estimate, *got.SE, want)
	}
	if !reflect.DeepEqual(before, shards[0].Report().Scenarios) {
		t.Error("merging changed a shard")
	}
}

func TestPredictorSaysWhatItCannotKnow(t *testing.T) {
	m := shopModel(t, binaryShop)
	if _, err := noError(New(m, Options{}))(t).Predictor(); err == nil {
		t.Error("an estimator without events made a predictor")
	}
	events := shopEvents(t, m, 2000, 1)
	for i := range events {
		events[i].Values[2] = 0
	}
	e := noError(Fit(m, events, nil, Options{}, nil))(t)
	p := noError(e.Predictor(noError(m.WhatIf("income +1"))(t)))(t)
	addShopEvents(t, p, events[:20])
	if s := p.Summary(); s.Shares[1].Lower == nil || s.Scenarios[0].Changes[1].Estimate != nil {
		t.Errorf("income never varied, so only its effect is unknown; got %+v", s)
	}

	far := events[0].Clone()
	far.Values[1] = 1.7e9
	if r, ok := errors.AsType[*model.Rejection](p.Add(&far)); !ok || r.Reason != model.Outlier {
		t.Errorf("a timestamp for a price gave %v", r)
	}
	far.Values[1] = 100
	addShopEvents(t, p, []model.Event{far})
	if !slices.ContainsFunc(p.Summary().Warnings, func(w Warning) bool { return w.Code == "extrapolation" }) {
		t.Error("a price in other units raised no warning")
	}
}
