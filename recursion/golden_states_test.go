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

// writtenVersion starts the names of the golden states in the format now written.
const writtenVersion = "v2-"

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
	states := map[string]func() *recursion.Estimator{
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
		states["fit-"+name] = fit(families[name], nil, recursion.Options{})
	}
	return states
}

func goldenPaths(t *testing.T) []string {
	for name, state := range goldenStates() {
		path := filepath.Join("testdata", writtenVersion+name)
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
		// Held events are fitted anew, with noise that depends on the kernel.
		tolerance := 1e-6
		if strings.HasSuffix(path, "pilot.state") && !sameArithmetic() {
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

// Every saved field must reach the running estimator, and come back.
func TestGoldenStatesAreWrittenBackUnchanged(t *testing.T) {
	for _, path := range goldenPaths(t) {
		data := must(os.ReadFile(path))
		if back := must(must(recursion.Restore(data, recursion.Options{})).MarshalBinary()); strings.Contains(path, writtenVersion) && !bytes.Equal(back, data) {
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
