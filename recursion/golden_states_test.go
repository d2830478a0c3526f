package recursion_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// goldenStates makes a state of each kind. Their files in testdata, once
// released, never change: a new format version adds its own.
func goldenStates() map[string]func() *recursion.Estimator {
	prefix := func(name string, n int, o recursion.Options) func() *recursion.Estimator {
		return func() *recursion.Estimator {
			m, events := awkward[name]()
			return offer(must(recursion.New(m, o)), events[:n])
		}
	}
	fit := func(spec string, clusters []int, o recursion.Options) func() *recursion.Estimator {
		return func() *recursion.Estimator {
			m := parsed(spec)
			return must(recursion.Fit(m, draw(plainStream(m, 1, "x"), 2000, nil), clusters, o, nil))
		}
	}
	clusters := make([]int, 2000)
	for i := range clusters {
		clusters[i] = i / 4
	}
	seeded, paper := recursion.Options{Seed: 1}, recursion.Options{Method: recursion.Paper}
	first := map[string]func() *recursion.Estimator{
		"pilot": prefix("late", 200, seeded), "second-pilot": prefix("late", 3100, seeded), "second-stage": prefix("late", 7000, seeded),
		"paper": prefix("late", 100, paper), "separated": prefix("separated", 3000, seeded), "withdrawn": prefix("outliers", 1200, seeded),
		"fit-clustered": fit(families["probit"], clusters, seeded),
		"fit-paper":     fit(families["full"]+"\ntuning: {updates: 4000}", nil, paper),
		"factor-stage": func() *recursion.Estimator {
			m := parsed(families["factor"] + "\ntuning: {pilot: 600}")
			return offer(must(recursion.New(m, seeded)), draw(plainStream(m, 1, "x"), 2000, nil))
		},
	}
	// Each family's working parameters are part of the format too.
	for _, name := range []string{"full", "diagonal", "factor", "ordered", "tobit", "exchangeable", "ar1", "panel-full"} {
		first["fit-"+name] = fit(families[name], nil, recursion.Options{})
	}
	dated := func(spec string, n int) func() *recursion.Estimator {
		return func() *recursion.Estimator {
			m, market := parsed(spec), jumping(hourly, 1500, 2)
			market.Persons = 60
			return offer(must(recursion.New(m, keeping)), inMarket(m, market, 1, n))
		}
	}
	const windowed = pair + "person: who\nwindow: 20m\nscenarios: {more: [x *1.5]}"
	states := map[string]func() *recursion.Estimator{
		"v1-notes": func() *recursion.Estimator {
			m := parsed(pair)
			events := inMarket(m, hourly, 1, 1500)
			events[3].Values[0], events[1200].Values[0] = 30, 30
			return offer(must(recursion.New(m, seeded)), events)
		},
		"v2-window-pilot": dated(windowed, 700), "v2-window": dated(windowed, 2500), "v2-fit-clustered": first["fit-clustered"],
		"v2-joint": func() *recursion.Estimator {
			s, events := surveyed(threeBrands+"covariance: diagonal\nrandom: [x, z]\nrandom_covariance: full\nperson: id", nil, survey(100), 1000)
			return must(recursion.Fit(s.Model, events, nil, seeded, nil))
		},
		"v2-auto": func() *recursion.Estimator {
			m := parsed(autoOfThree + "tuning: {pilot: 150}")
			return offer(must(recursion.New(m, seeded)), correlated(m, 0.5, 0.8, 3, 200))
		},
	}
	for name, state := range first {
		states["v1-"+name] = state
	}
	return states
}

func goldenPaths(t *testing.T) []string {
	for name, state := range goldenStates() {
		path := filepath.Join("testdata", name)
		if _, err := os.Stat(path + ".state"); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if !*update {
			t.Fatalf("%s.state is missing; write it with -update", path)
		}
		e := state()
		must(0, errors.Join(os.WriteFile(path+".state", must(e.MarshalBinary()), 0o644), os.WriteFile(path+".json", []byte(text(e.Final().Parameters)+"\n"), 0o644)))
	}
	return must(filepath.Glob(filepath.Join("testdata", "*.state")))
}

func TestGoldenStatesOpen(t *testing.T) {
	for _, path := range goldenPaths(t) {
		var want []recursion.Parameter
		must(0, json.Unmarshal(must(os.ReadFile(strings.TrimSuffix(path, ".state")+".json")), &want))
		e := must(recursion.Restore(must(os.ReadFile(path)), recursion.Options{}))
		// Held events are fitted anew, with noise that depends on the kernel and on the search.
		// The separated state holds some too: it is in its second pilot.
		tolerance, refitted := 1e-6, strings.HasSuffix(path, "pilot.state") || strings.HasSuffix(path, "separated.state")
		if refitted && *update {
			must(0, os.WriteFile(strings.TrimSuffix(path, ".state")+".json", []byte(text(e.Final().Parameters)+"\n"), 0o644))
		}
		if refitted && (*update || !sameArithmetic()) {
			tolerance = 0.2
		}
		for i, p := range e.Final().Parameters {
			w := want[i]
			if (p.Estimate == nil) != (w.Estimate == nil) || w.Estimate != nil &&
				max(math.Abs(*p.Estimate-*w.Estimate), math.Abs(*p.Upper-*w.Upper)) > tolerance*(*w.Upper-*w.Lower) {
				t.Errorf("%s: want %s, got %s", path, text(w), text(p))
			}
		}
	}
}

// Every saved field must reach the running estimator, and come back. Only a clustered fit of version 1 is written in another.
func TestGoldenStatesAreWrittenBackUnchanged(t *testing.T) {
	for _, path := range goldenPaths(t) {
		data := must(os.ReadFile(path))
		if back := must(must(recursion.Restore(data, keeping)).MarshalBinary()); filepath.Base(path) != "v1-fit-clustered.state" && !bytes.Equal(back, data) {
			t.Errorf("%s changed", path)
		}
	}
}

// A field that no report reads, such as the step size, shows only in what follows.
func TestGoldenStatesGoOn(t *testing.T) {
	for _, path := range goldenPaths(t) {
		name := strings.TrimSuffix(filepath.Base(path), ".state")
		t.Run(name, func(t *testing.T) {
			e := must(recursion.Restore(must(os.ReadFile(path)), recursion.Options{}))
			var events []model.Event
			if m := e.Model(); m.Names()[0] == "x1" {
				_, events = lateStream()
				events = events[3000:]
			} else {
				events = draw(plainStream(m, 2, "x"), 2000, nil)
			}
			wantGolden(t, "after-"+name, figuresOf(offer(e, events[:50]).Report()), figuresOf(offer(e, events[50:]).Final()))
		})
	}
}
