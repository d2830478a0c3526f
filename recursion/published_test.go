package recursion_test

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

// published is a table as its owner publishes it, with its model and the exact estimate.
type published struct {
	model     *model.Model
	events    []model.Event
	N         int
	LogLik    float64
	Estimates map[string]struct {
		Value, SE float64
		Robust    float64 `json:"se_robust"`
		Cluster   float64 `json:"se_cluster"`
	}
}

func readPublished(t *testing.T, file string) (p published) {
	t.Helper()
	name, _, _ := strings.Cut(file, ".")
	path := func(name string) string { return filepath.Join("../../shared/field", name) }
	text, err := os.ReadFile(path(name + ".model.yaml"))
	if err != nil {
		t.Skip("../shared/field is absent")
	}
	reference, err := os.ReadFile(path(name + ".reference.json"))
	if err == nil {
		err = json.Unmarshal(reference, &p)
	}
	if err == nil {
		p.model, err = model.Parse(text, name)
	}
	if err != nil {
		t.Fatal(err)
	}
	log, err := stream.OpenLog(t.Context(), p.model, []string{path(file)})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	for r, err := log.Next(); !errors.Is(err, io.EOF); r, err = log.Next() {
		switch {
		case err != nil:
			t.Fatal(err)
		case r.Rejection == nil:
			p.events = append(p.events, r.Event.Clone())
		case r.Rejection.Reason != model.Skipped:
			t.Fatalf("%v: %v", r.Place, r.Rejection)
		}
	}
	return p
}

// check compares a report's estimates with the exact ones, to so many standard errors, and a fit's errors to 7%.
func (p published) check(t *testing.T, r *recursion.Report, errors float64, fit bool) {
	t.Helper()
	compared := 0
	for _, got := range r.Parameters {
		want, listed := p.Estimates[got.Name]
		if !listed { // an independent covariance
			continue
		}
		if compared++; p.model.Spec().Weight != "" {
			want.SE = want.Robust
		}
		if math.Abs(*got.Estimate-want.Value) > errors*want.SE {
			t.Errorf("%s is %v, want %v ± %v", got.Name, *got.Estimate, want.Value, want.SE)
		}
		if fit && (math.Abs(*got.SE/want.Robust-1) > 0.07 || got.SECluster != nil && math.Abs(*got.SECluster/want.Cluster-1) > 0.07) {
			t.Errorf("%s has the error %v, want %+v", got.Name, *got.SE, want)
		}
	}
	if compared != len(p.Estimates) || r.Events != int64(p.N) {
		t.Errorf("%d estimates from %d events, want %d from %d", compared, r.Events, len(p.Estimates), p.N)
	}
}

func (p published) checkFit(t *testing.T) {
	t.Helper()
	e, err := recursion.Fit(p.model, p.events, nil, recursion.Options{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p.check(t, e.Final(), 0.1, true)
}

func TestPublishedModelsFitTheirReferences(t *testing.T) {
	for _, file := range []string{"swissmetro_raw.dat", "cars_us.csv", "nox.csv"} {
		t.Run(file, func(t *testing.T) { readPublished(t, file).checkFit(t) })
	}
}

func TestLongPublishedRankings(t *testing.T) {
	recursion.Long(t)
	readPublished(t, "games.csv").checkFit(t)
}

func TestLongPublishedOffers(t *testing.T) {
	recursion.Long(t)
	p := readPublished(t, "links.csv.gz")
	p.checkFit(t)
	e, err := recursion.New(p.model, recursion.Options{})
	for i := 0; err == nil && i < len(p.events); i++ {
		err = e.Add(&p.events[i])
	}
	if err != nil {
		t.Fatal(err)
	}
	p.check(t, e.Final(), 0.5, false)
}

// The reference has no errors but those by person, as its unit is one.
func TestLongPublishedRandomCoefficients(t *testing.T) {
	recursion.Long(t)
	p := readPublished(t, "electricity.csv")
	r := fitted(p.model, p.events)
	if p.check(t, r, 0.1, false); r.Status != recursion.OK || r.Likelihood != recursion.Joint || math.Abs(*r.LogLik-p.LogLik) > 0.5 {
		t.Errorf("the %s fit is %s, with the log-likelihood %v", r.Likelihood, r.Status, *r.LogLik)
	}
	for _, got := range r.Parameters {
		if want := p.Estimates[got.Name]; math.Abs(*got.SEModel/want.SE-1) > 0.07 || math.Abs(*got.SECluster/want.Robust-1) > 0.07 {
			t.Errorf("%s, want %+v", text(got), want)
		}
	}
}
