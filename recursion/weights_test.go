package recursion_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func weightedProbit(t *testing.T, more string) *model.Model {
	t.Helper()
	m, err := model.Parse([]byte("family: probit\noutcome: y\nweight: w\ntuning: {pilot: 1000}\nscenarios: {same: ['x +0']}\nvariables: [x]\n"+more), "m.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// strata draws events from two groups whose tastes differ, so that the weights decide the estimate.
// Those of the second have heavy times the weight, and the first's are on the given scale.
func strata(t *testing.T, m *model.Model, n int, scale, heavy float64) (events []model.Event) {
	t.Helper()
	r := rand.New(rand.NewPCG(4, 4))
	for i := range n {
		x, group := r.NormFloat64(), float64(i%2)
		w, y := scale*(1+group*(heavy-1))*float64(r.IntN(4)), 0.0 // some weigh nothing
		if 0.8*group-0.4+(0.3+group*0.5)*x+r.NormFloat64() > 0 {
			y = 1
		}
		e, err := m.EventOf(model.Fields{Numbers: map[string]float64{"x": x, "w": w, "y": y}})
		if err != nil {
			t.Fatal(err)
		}
		events = append(events, e)
	}
	return events
}

// weightedMLE is the intercept and the slope by Newton's method, and their sandwich errors.
func weightedMLE(m *model.Model, events []model.Event) (b, se [2]float64) {
	for range 20 {
		var g [2]float64
		var h, v [2][2]float64
		for i := range events {
			e := &events[i]
			x, sign, w := [2]float64{1, e.Values[0]}, 2*e.Outcome[0]-1, m.Weight(e)
			z := sign * (b[0] + b[1]*x[1])
			mills := normal.Mills(z)
			for j := range 2 {
				g[j] += w * sign * mills * x[j]
				for k := range 2 {
					h[j][k] += w * mills * (mills + z) * x[j] * x[k]
					v[j][k] += w * w * mills * mills * x[j] * x[k]
				}
			}
		}
		det := h[0][0]*h[1][1] - h[0][1]*h[0][1]
		for j, row := range [2][2]float64{{h[1][1] / det, -h[0][1] / det}, {-h[0][1] / det, h[0][0] / det}} {
			b[j] += row[0]*g[0] + row[1]*g[1]
			se[j] = math.Sqrt(row[0]*row[0]*v[0][0] + 2*row[0]*row[1]*v[0][1] + row[1]*row[1]*v[1][1])
		}
	}
	return b, se
}

func streamed(t *testing.T, m *model.Model, events []model.Event) *recursion.Estimator {
	t.Helper()
	e, err := recursion.New(m, recursion.Options{Workers: 1})
	for i := 0; err == nil && i < len(events); i++ {
		if err = e.Add(&events[i]); err == nil && i%1500 == 700 { // in the pilot, and after it
			var state []byte
			if state, err = e.MarshalBinary(); err == nil {
				e, err = recursion.Restore(state, recursion.Options{Workers: 1})
			}
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// nearWeightedMLE checks a report's estimates to within so many standard errors, and its errors to a share of themselves.
func nearWeightedMLE(t *testing.T, r *recursion.Report, m *model.Model, events []model.Event, errors, share float64) {
	t.Helper()
	b, se := weightedMLE(m, events)
	for j, p := range r.Parameters {
		if math.Abs(*p.Estimate-b[j]) > errors*se[j] || math.Abs(*p.SE/se[j]-1) > share {
			t.Errorf("%s is %.4f ± %.4f, want %.4f ± %.4f", p.Name, *p.Estimate, *p.SE, b[j], se[j])
		}
	}
}

func TestWeightsGiveTheWeightedMaximumAndItsSandwichOnAnyScale(t *testing.T) {
	m := weightedProbit(t, "")
	for _, scale := range []float64{1e-9, 1e9} {
		events := strata(t, m, 6000, scale, 8)
		fit, err := recursion.Fit(m, events, nil, recursion.Options{Workers: 1}, nil)
		if err != nil {
			t.Fatal(err)
		}
		r := fit.Final()
		nearWeightedMLE(t, r, m, events, 0.02, 0.01)
		nearWeightedMLE(t, streamed(t, m, events).Final(), m, events, 0.25, 0.07)
		var ones, all float64
		for i := range events {
			ones, all = ones+m.Weight(&events[i])*events[i].Outcome[0], all+m.Weight(&events[i])
		}
		// Unweighted, the share would be 0.5. With weights of mean 1, a coin's log-likelihood is −4159.
		if share := *r.Scenarios[0].Shares[1].Estimate; math.Abs(share-ones/all) > 0.01 || *r.LogLik < -4159 || *r.LogLik > -3000 || r.AIC != nil {
			t.Errorf("the share is %v, want %v, and the log-likelihood %v", share, ones/all, *r.LogLik)
		}
	}
}

func TestShardsKeyedByStratumKeepTheirWeights(t *testing.T) {
	for _, window := range []string{"", "window: 1000000 events"} {
		m := weightedProbit(t, window)
		events, parts := strata(t, m, 6000, 1, 8), [2][]model.Event{}
		for i, e := range events {
			parts[i%2] = append(parts[i%2], e)
		}
		r, err := recursion.Merge([]*recursion.Estimator{streamed(t, m, parts[0]), streamed(t, m, parts[1])}, true)
		if err != nil {
			t.Fatal(err)
		}
		// Blocks so far apart combine only roughly. Counted alike, the intercept would be 13 errors off.
		nearWeightedMLE(t, r, m, events, 1.5, 0.15)
	}
}

func TestWeightsThatGrowAlongAStream(t *testing.T) {
	m := weightedProbit(t, "")
	events := append(strata(t, m, 2000, 1, 8), strata(t, m, 6000, 1000, 8)[2000:]...)
	nearWeightedMLE(t, streamed(t, m, events).Final(), m, events, 0.5, 0.15)
}

func TestAWeightThatOutweighsTheRestIsNotTrusted(t *testing.T) {
	m := weightedProbit(t, "")
	events := strata(t, m, 3000, 1, 1)
	if r := streamed(t, m, events).Final(); r.Status != recursion.OK {
		t.Errorf("even weights give %v", r.Warnings)
	}
	r := streamed(t, m, append(events, strata(t, m, 2, 1e6, 1)...)).Final()
	if r.Status != recursion.Unreliable || !strings.Contains(fmt.Sprint(r.Warnings), "so uneven") {
		t.Errorf("got %s with %v", r.Status, r.Warnings)
	}
}

func TestThePapersMethodRefusesWeights(t *testing.T) {
	if _, err := recursion.New(weightedProbit(t, ""), recursion.Options{Method: recursion.Paper}); err == nil {
		t.Error("no error")
	}
}
