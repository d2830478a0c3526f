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
