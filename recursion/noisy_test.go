package recursion_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// noisy is a regression with a known error variance of 1, whose score has the
// simulation noise of the given variance in each draw. Its one further parameter
// is the outcome's offset.
type noisy struct{ variance, offset float64 }

// scores counts the calls of noisy.Score.
var scores atomic.Int64

func init() {
	for _, variance := range []float64{0, 10, 16} {
		model.Register(fmt.Sprint("noisy", variance), func(model.Spec) (model.Family, error) { return &noisy{variance: variance}, nil })
	}
}

func (*noisy) Names() []string                  { return []string{"offset"} }
func (*noisy) Start([]model.Event) []float64    { return []float64{0} }
func (*noisy) Natural(dst, s []float64) float64 { return float64(copy(dst, s)) }

func (f *noisy) Set(shape []float64) bool {
	f.offset = shape[0]
	return true
}

func (f *noisy) Score(dMean, dShape, mean []float64, e *model.Event, r *model.Random) {
	scores.Add(1)
	dMean[0] = e.Outcome[0] - mean[0] - f.offset + r.Normal()*math.Sqrt(f.variance/float64(r.Draws()))
	dShape[0] = dMean[0]
}

func (f *noisy) LogProb(mean []float64, e *model.Event) float64 {
	return distuv.UnitNormal.LogProb(e.Outcome[0] - mean[0] - f.offset)
}

func (f *noisy) Draw(mean []float64, e *model.Event, r *model.Random) {
	e.Outcome[0] = mean[0] + f.offset + r.Normal()
}

// regression returns a noisy model, and events whose slope is 1 and whose errors have the given spread.
func regression(variance int, tuning string, n int, spread float64) (*model.Model, []model.Event) {
	m := parsed(fmt.Sprintf("family: noisy%d\noutcome: y\nvariables: [x]\nintercepts: false\ntuning: {%s}", variance, tuning))
	events, random := make([]model.Event, n), rand.New(rand.NewPCG(3, 4))
	for i := range events {
		x := random.NormFloat64()
		events[i] = model.Event{Values: []float64{x}, Outcome: []float64{x + spread*random.NormFloat64()}}
	}
	return m, events
}

func TestANoisyScoreGetsMoreDraws(t *testing.T) {
	for variance, want := range map[int]int{0: 16, 16: 64} {
		m, events := regression(variance, "pilot: 2000", 20_000, 1)
		if got := replay(t, m, events).Report().Diagnostics.Draws; got != want {
			t.Errorf("with the variance %d there are %d draws, want %d", variance, got, want)
		}
	}
}

// At 16 draws the noise doubles the score's variance, and leaves the Hessian as it is.
func TestSimulationNoiseWidensTheErrors(t *testing.T) {
	const n = 50_000
	m, events := regression(16, "draws: 16, pilot: 10000", n, 1)
	r := replay(t, m, events).Report()
	if wantNear(t, r, []float64{1, 0}); math.Abs(*r.Parameters[0].SE/math.Sqrt(2.0/n)-1) > 0.1 {
		t.Errorf("want the error %v, got %s", math.Sqrt(2.0/n), text(r.Parameters[0]))
	}
}

// Simulation is 80% of the scores' variance in the pilot. Then they spread, as
// they do when θ wanders along a direction that nothing identifies.
func TestThePilotsNoiseIsNotForgotten(t *testing.T) {
	m, first := regression(16, "draws: 16, pilot: 4000", 4000, 0.5)
	_, later := regression(16, "", 40_000, 0.8)
	wantWarning(t, replay(t, m, append(first, later[4000:]...)).Report(), recursion.CodeWeakIdentification, "say almost nothing")
}

// One draw has 16 times the score's variance, so the fit spends all its 16,384 draws.
func TestAFitRemovesItsOwnNoise(t *testing.T) {
	m, events := regression(16, "", 2000, 1)
	var x, y []float64
	for _, e := range events {
		x, y = append(x, e.Values[0]), append(y, e.Outcome[0])
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	if p := fitted(m, events).Parameters[0]; math.Abs(*p.Estimate-slope) > 4**p.SEAlgorithm || *p.SEAlgorithm > 1.1*math.Sqrt(16.0/(1<<14))**p.SE {
		t.Errorf("least squares gives %v, and the fit %s", slope, text(p))
	}
}

// scoresIn counts the scores that work takes.
func scoresIn(work func()) int64 {
	before := scores.Load()
	work()
	return scores.Load() - before
}

func TestAReportDuringThePilotDoesBoundedWork(t *testing.T) {
	m, events := regression(0, "pilot: 1000000", 200_000, 1)
	e := replay(t, m, events[:50_000])
	early := scoresIn(func() { e.Report() })
	if late := scoresIn(func() { add(t, e, events[50_000:]).Report() }); late > 2*early {
		t.Errorf("a report took %d scores, and with four times the events %d", early, late)
	}
}

func TestAWrongModelGetsMoreProbes(t *testing.T) {
	// The outer product is spread² times the Hessian: right, too large, and far too large.
	var extra []int64
	for _, spread := range []float64{1, 1.3, 1.5} {
		m, events := regression(0, "pilot: 20000", 100_000, spread)
		e := replay(t, m, events[:20_000])
		extra = append(extra, scoresIn(func() { add(t, e, events[20_000:]) })-80_000)
	}
	if t.Log(extra); extra[0] > 16_000 || extra[1] < 3*extra[0] || extra[2] < 3*extra[1] {
		t.Errorf("beyond one for each event, the scores were %v", extra)
	}
}
