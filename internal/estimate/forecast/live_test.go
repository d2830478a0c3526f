package forecast

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// A share is predicted at θ = from, and reported at θ = to.
func liveShare(t *testing.T, events int, from, to float64) infer.Value {
	m, err := model.Parse([]byte("family: probit\noutcome: y\nvariables: [x]\nintercepts: false\nscenarios: {one: x =1}"), "")
	if err != nil {
		t.Fatal(err)
	}
	live, err := NewLive(m, nil)
	if err != nil {
		t.Fatal(err)
	}
	for range events {
		live.Observe([]float64{from}, new(m.NewEvent()))
	}
	p := problem.New(m)
	total := p.Matrix().Identity().Scaled(1e8)
	b := &block.Block{Theta: []float64{to}, Safe: []float64{to}, Hessian: total, Variance: total}
	return live.Report(infer.New(p, b, infer.Options{Level: 0.95, Fit: &infer.Fit{}}))[0].Shares[1]
}

func TestALiveShareAllowsForHowFarItWasMoved(t *testing.T) {
	for _, to := range []float64{0.5, 0.55, 1} {
		want := distuv.UnitNormal.CDF(to)
		if v := liveShare(t, 200, 0.5, to); !(v.Lower <= want && want <= v.Upper) || math.Abs(v.Estimate-want) > (to-0.5)/10+1e-12 {
			t.Errorf("the share is %v, and the report has %+v", want, v)
		}
	}
}

func TestALiveShareOfFewEventsHasNoInterval(t *testing.T) {
	if v := liveShare(t, 50, 0.5, 0.5); math.IsNaN(v.Estimate) || !math.IsNaN(v.Lower) {
		t.Errorf("got %+v", v)
	}
}

func TestThinningKeepsFewEventsAndTheirTotalWeight(t *testing.T) {
	const n = 1_000_000
	var kept, total, squares float64
	for i := range int64(n) {
		if w := thin(rng.Key(1, uint64(i)), i, denseStream, sparsest); w > 0 {
			kept, total, squares = kept+1, total+w, squares+w*(w-1)
		}
	}
	if kept > 1.2*n/sparsest || math.Abs(total-n) > 4*math.Sqrt(squares) {
		t.Errorf("%v events are kept, with the weight %v", kept, total)
	}
}
