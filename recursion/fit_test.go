package recursion_test

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

// table is a real data set with its exact maximum-likelihood answers.
type table struct {
	LogLik float64 `json:"loglik"`
	Spec   struct {
		Panel string `json:"panel"`
	} `json:"spec"`
	Estimates map[string]struct {
		Value   float64 `json:"value"`
		SE      float64 `json:"se"`
		Robust  float64 `json:"se_robust"`
		Cluster float64 `json:"se_cluster"`
	} `json:"estimates"`

	model    *model.Model
	events   []model.Event
	clusters []int
}

func readTable(t *testing.T, name string) *table { return readShared(t, "data", name, ".csv") }

// readLog reads one of the real logs in time order.
func readLog(t *testing.T, name string) *table { return readShared(t, "field", name, ".csv.gz") }

func readShared(t *testing.T, folder, name, suffix string) *table {
	t.Helper()
	base := filepath.Join("..", "..", "shared", folder, name)
	reference, err := os.ReadFile(base + ".reference.json")
	if err != nil {
		t.Skipf("the shared data are absent: %v", err)
	}
	d := &table{model: must(model.Parse(must(os.ReadFile(base+".model.yaml")), name))}
	if err := json.Unmarshal(reference, d); err != nil {
		t.Fatal(err)
	}
	var options []stream.Option
	if d.Spec.Panel != "" {
		options = append(options, stream.WithCluster(d.Spec.Panel))
	}
	log, ids := must(stream.OpenLog(t.Context(), d.model, []string{base + suffix}, options...)), map[string]int{}
	for {
		record, err := log.Next()
		if errors.Is(err, io.EOF) {
			return must(d, log.Close())
		}
		d.events = append(d.events, must(record, err).Event.Clone())
		if id := string(record.Cluster); id != "" {
			if ids[id] == 0 {
				ids[id] = len(ids) + 1
			}
			d.clusters = append(d.clusters, ids[id])
		}
	}
}

func TestFitMatchesTheReferences(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"sim2000", "train", "swissmetro", "modecanada_nobus", "swisslabor", "bankwages", "affairs_rating", "affairs", "ohio"} {
		t.Run(name, func(t *testing.T) {
			d := readTable(t, name)
			r := must(recursion.Fit(d.model, d.events, d.clusters, recursion.Options{}, nil)).Final()
			k, n := float64(len(d.Estimates)), float64(len(d.events))
			if r.Status != recursion.OK || len(r.Warnings) > 0 || r.Interval != "plug-in" || math.Abs(*r.LogLik-d.LogLik) > 0.05 ||
				math.Abs(*r.AIC+2**r.LogLik-2*k) > 1e-6 || math.Abs(*r.BIC+2**r.LogLik-k*math.Log(n)) > 1e-6 {
				t.Errorf("the maximum is %v, and the report %s", d.LogLik, text(r))
			}
			off := func(got *float64, want float64) bool { return want != 0 && math.Abs(*got/want-1) > 0.07 }
			for _, p := range r.Parameters {
				want := d.Estimates[p.Name]
				if math.Abs(*p.Estimate-want.Value) > 0.1*want.SE || off(p.SE, want.Robust) || off(p.SEModel, want.SE) || off(p.SECluster, want.Cluster) {
					t.Errorf("want %+v, got %s", want, text(p))
				}
			}
		})
	}
}

func TestFitReachesAFragileMaximumAndSaysSo(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]string{"mode": "weak_identification", "fishing": "boundary", "modecanada": "boundary"} {
		t.Run(name, func(t *testing.T) {
			d := readTable(t, name)
			r := fitted(d.model, d.events)
			if wantWarning(t, r, code, "covariance"); math.Abs(*r.LogLik-d.LogLik) > 0.5 || len(r.Warnings) > 1 {
				t.Errorf("the log-likelihood is %v, and its maximum %v; %v", *r.LogLik, d.LogLik, r.Warnings)
			}
		})
	}
}

func TestLongStreamErrorsHoldWhenTheModelIsWrong(t *testing.T) {
	recursion.Long(t)
	// Three of Swissmetro's rows carry most of the variance, so it takes this
	// many events for their counts, and with them the errors, to settle within 5%.
	const n = 1_000_000
	d := readTable(t, "swissmetro")
	e, src := must(recursion.New(d.model, recursion.Options{})), rng.New(1)
	for range n {
		i := src.Intn(len(d.events))
		add(t, e, d.events[i:i+1])
	}
	var truth []float64
	for _, p := range e.Report().Parameters {
		want := d.Estimates[p.Name]
		if truth = append(truth, want.Value); math.Abs(*p.SE/(want.Robust*math.Sqrt(float64(len(d.events))/n))-1) > 0.15 {
			t.Errorf("want %+v rescaled, got %s", want, text(p))
		}
	}
	wantNear(t, e.Report(), truth)
}

// The fits of one sample differ from seed to seed by the algorithm's noise alone.
func TestLongAlgorithmErrorIsTheSpreadOverSeeds(t *testing.T) {
	recursion.Long(t)
	const seeds = 24
	for _, method := range []recursion.Method{recursion.Default, recursion.Paper} {
		s := design("D1", 1, func(spec *model.Spec, _ map[string]float64) {
			spec.Derived = map[string]string{"ratio": "x2 / x1"}
			if method == recursion.Paper {
				spec.Tuning = model.Tuning{Updates: 40_000, BurnIn: 2000}
			}
		})
		events := draw(s, 2000, nil)
		var ratios, claimed []float64
		for seed := range uint64(seeds) {
			p := must(recursion.Fit(s.Model, events, nil, recursion.Options{Seed: seed, Method: method}, nil)).Final().Derived[0]
			ratios, claimed = append(ratios, *p.Estimate), append(claimed, *p.SEAlgorithm)
			if math.Abs(math.Hypot(*p.SESampling, math.Hypot(*p.SEWithin, *p.SEBetween)) / *p.SE - 1) > 1e-9 || (*p.SEBetween > 0) != (method == recursion.Paper) {
				t.Fatalf("%s: the parts of the error are %s", method, text(p))
			}
		}
		if ratio := stat.StdDev(ratios, nil) / stat.Mean(claimed, nil); math.Abs(math.Log(ratio)) > 3.5/math.Sqrt(2*seeds) {
			t.Errorf("%s: the spread over seeds is %.2f of se_algorithm", method, ratio)
		}
	}
}

func TestPaperFitIsNearTheMaximum(t *testing.T) {
	d := readTable(t, "sim2000")
	r := must(recursion.Fit(d.model, d.events, nil, recursion.Options{Method: recursion.Paper}, nil)).Final()
	for _, p := range r.Parameters {
		if want := d.Estimates[p.Name]; r.Status != recursion.OK || r.Diagnostics.Passes != 400 || math.Abs(*p.Estimate-want.Value) > 4**p.SEAlgorithm || *p.SEAlgorithm > want.SE {
			t.Errorf("%s: want %+v, got %s", r.Status, want, text(p))
		}
	}
	// In raw units its fixed steps are far too long.
	d = readTable(t, "train")
	spec := d.model.Spec()
	spec.Tuning = model.Tuning{Updates: 2000, Cap: 100}
	if e, err := recursion.Fit(must(model.New(spec)), d.events, nil, recursion.Options{Method: recursion.Paper}, nil); err == nil && e.Final().Status == recursion.OK {
		t.Errorf("a diverged fit is reported as %s", text(e.Final()))
	}
}

// Beyond four alternatives there is no exact score, and the Hessian is simulated.
func TestFitWithoutExactScores(t *testing.T) {
	t.Parallel()
	spec, truth, _ := simulate.DesignSpec("D1", 6)
	s := must(simulate.FromSpec(spec, truth, 2))
	r := fitted(s.Model, draw(s, 12_000, nil))
	wantNear(t, r, s.Truth)
	for _, p := range r.Parameters {
		if math.Abs(*p.SE / *p.SEModel - 1) > 0.15 || *p.SEAlgorithm > 0.03**p.SE {
			t.Errorf("the model is right, yet the errors are %s", text(p))
		}
	}
}

func TestFitRejectsAndGoesOnAsAStream(t *testing.T) {
	s := design("D1", 3, nil)
	events := draw(s, 30_000, nil)
	events[7].Values[0], events[9].Outcome[0] = 1.7e9, 4
	var rejected []int
	e := must(recursion.Fit(s.Model, events[:5000], nil, recursion.Options{}, func(i int, _ *model.Rejection) { rejected = append(rejected, i) }))
	if r := e.Final(); text(rejected) != "[9,7]" || r.Events != 4998 || r.Rejected != 2 {
		t.Errorf("rejected %v, and reported %s", rejected, text(r))
	}
	r := add(t, must(recursion.Restore(must(e.MarshalBinary()), recursion.Options{})), events[5000:]).Report()
	if wantNear(t, r, s.Truth); r.Events != 29_998 || r.Interval != "random-scaling" || r.LogLik != nil {
		t.Errorf("the stream reports %s", text(r))
	}
}
