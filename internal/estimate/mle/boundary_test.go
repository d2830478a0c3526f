package mle

import (
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

// twins is D1 with six alternatives, in which two pairs have nearly the same errors.
func twins(t *testing.T, n int, seed uint64) (*problem.Problem, []model.Event) {
	t.Helper()
	spec, truth, _ := simulate.DesignSpec("D1", 6)
	truth["omega:b:c"], truth["omega:d:e"] = 0.9999, 0.9999
	s, err := simulate.FromSpec(spec, truth, seed)
	if err != nil {
		t.Fatal(err)
	}
	return problem.New(s.Model), draw(s, n)
}

func TestASearchNearASingularCovarianceIsShort(t *testing.T) {
	// One search's passes have a standard deviation of about 3, so it takes many to judge their mean.
	const searches, mostEach = 32, 15
	passes := 0
	for seed := range uint64(searches) {
		p, events := twins(t, 4000, seed)
		s := NewSample(p, events, Options{Workers: 1})
		s.FindMaximum(nil, seed)
		passes += s.passes
	}
	if t.Log(passes); passes > mostEach*searches {
		t.Errorf("%d searches took %d passes", searches, passes)
	}
}

// strong is D3's pattern among six alternatives, with its coefficients multiplied.
func strong(t *testing.T, times float64, seed uint64) *simulate.Stream {
	t.Helper()
	spec, truth, _ := simulate.DesignSpec("D1", 6)
	spec.Intercepts, truth["x1"], truth["x2"], truth["x3"] = new(true), -1.5*times, 2*times, 2*times
	for j, a := range spec.Alternatives[1:] {
		truth["intercept:"+a], truth["omega:"+a+":"+a] = []float64{1.5, 0.5, -2, 0, -1}[j], 1+0.3*float64(j)
		for _, b := range spec.Alternatives[j+2:] {
			truth["omega:"+a+":"+b] = 0.8
		}
	}
	s, err := simulate.FromSpec(spec, truth, seed)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// The maximum is never below the truth, and is above it by half a unit for each parameter on average.
func TestStrongEffectsDoNotLeaveTheSearchAtASingularCovariance(t *testing.T) {
	for seed := range uint64(8) {
		source := strong(t, 1+float64(seed%2), seed)
		s := NewSample(problem.New(source.Model), draw(source, 12_000), Options{Workers: 2})
		truth, err := s.scorers[0].Working(source.Truth)
		if gain := s.logLik(s.FindMaximum(nil, seed).Theta()) - s.logLik(truth); err != nil || gain < 0 {
			t.Errorf("seed %d: the search ended %.0f below the truth's log-likelihood (%v)", seed, -gain, err)
		}
	}
}

func TestATentativeStructureIsGivenUpEarly(t *testing.T) {
	p, events := twins(t, 2000, 1)
	var accepted [2]int64
	for i, tentative := range []bool{false, true} {
		_, r, effort, err := Fit(p, Request{Events: events, Tentative: tentative, Options: Options{Workers: 1}})
		if accepted[i] = effort.Accepted; err != nil || !r.Weak {
			t.Fatalf("got %+v, %v", r, err)
		}
	}
	if 3*accepted[1] > 2*accepted[0] {
		t.Errorf("it took %d draws, and the whole search %d", accepted[1], accepted[0])
	}
}
