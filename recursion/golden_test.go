package recursion_test

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
	"github.com/sauss-stream/sauss-stream/recursion"
)

var update = flag.Bool("update", false, "rewrite testdata/runs, and write the states that testdata lacks; needs an assembly kernel")

// figures are what a golden file keeps of a report or a prediction. The words
// of warnings are left out, as they may change.
type figures struct {
	Status recursion.Status
	Codes  []string
	// Counts holds the events, the rejected, the pilot and the draws.
	Counts [4]int64
	Rows   []figureRow
}

// figureRow has an estimate, its upper end, its standard error and its anytime upper end.
type figureRow struct {
	Name    string
	Numbers [4]*float64
}

func (f *figures) add(lists ...[]recursion.Parameter) {
	const mostOfAList = 12
	for _, list := range lists {
		for _, p := range list[:min(len(list), mostOfAList)] {
			f.Rows = append(f.Rows, figureRow{p.Name, [4]*float64{p.Estimate, p.Upper, p.SE, p.AnytimeUpper}})
		}
	}
}

// scenarioRow names the rows of scenarios. A live one draws its random numbers
// from the last bits of θ, so under other arithmetic it draws them all anew.
const scenarioRow = "scenario"

func (f *figures) addFindings(warnings []recursion.Warning, scenarios []recursion.Scenario) {
	for _, w := range warnings {
		f.Codes = append(f.Codes, w.Code)
	}
	for _, s := range scenarios {
		from := len(f.Rows)
		f.add(s.Shares, s.Changes)
		for i := range f.Rows[from:] {
			f.Rows[from+i].Name = scenarioRow
		}
	}
}

func figuresOf(r *recursion.Report) figures {
	f := figures{Status: r.Status, Counts: [4]int64{r.Events, r.Rejected, int64(r.Diagnostics.Pilot), int64(r.Diagnostics.Draws)}}
	f.add(r.Parameters, r.Derived)
	f.addFindings(r.Warnings, r.Scenarios)
	for _, test := range r.Tests {
		f.Rows = append(f.Rows, figureRow{test.Name, [4]*float64{test.PValue}})
	}
	if r.LogLik != nil {
		f.Rows = append(f.Rows, figureRow{"aic", [4]*float64{r.AIC}})
	}
	return f
}

func figuresOfPrediction(p *recursion.Prediction) figures {
	f := figures{Status: p.Status, Counts: [4]int64{p.Events}}
	f.add(p.Shares, p.Elasticities[0].Shares)
	f.addFindings(p.Warnings, p.Scenarios)
	return f
}

// fused is true where the compiler may fuse a multiplication into an addition.
var fused = true

// sameArithmetic reports whether this build rounds as the one that wrote the
// golden files did: with an assembly kernel, and with no multiplication fused
// into an addition by the compiler, as on arm64 or with GOAMD64=v3.
func sameArithmetic() bool { return vec.Kernel() != "go" && !fused }

// wantGolden compares got with a file in testdata/runs. Under the same
// arithmetic every figure must agree to a millionth of its interval. Under
// another, a few proposals meet another fate, as with a new seed, so only the
// estimates of a trusted report are compared, to half of a standard error.
func wantGolden(t *testing.T, name string, got ...figures) {
	t.Helper()
	path := filepath.Join("testdata", "runs", name+".json")
	if *update && sameArithmetic() {
		must(0, os.WriteFile(path, []byte(text(got)+"\n"), 0o644))
	}
	var want []figures
	must(0, json.Unmarshal(must(os.ReadFile(path)), &want))
	if len(got) != len(want) {
		t.Fatalf("there are %d reports, and %s has %d", len(got), path, len(want))
	}
	for k, w := range want {
		g := got[k]
		if len(g.Rows) != len(w.Rows) || g.Counts[0] != w.Counts[0] ||
			sameArithmetic() && (g.Status != w.Status || g.Counts != w.Counts || !slices.Equal(g.Codes, w.Codes)) {
			t.Fatalf("report %d: want %s, got %s", k, text(w), text(g))
		}
		for i, row := range w.Rows {
			if !agrees(g.Rows[i], row, w.Status) {
				t.Fatalf("report %d: want %s, got %s", k, text(row), text(g.Rows[i]))
			}
		}
	}
}

func agrees(got, want figureRow, status recursion.Status) bool {
	estimate, upper, se := want.Numbers[0], want.Numbers[1], want.Numbers[2]
	if !sameArithmetic() {
		return status != recursion.OK || se == nil || want.Name == scenarioRow ||
			got.Numbers[0] != nil && math.Abs(*got.Numbers[0]-*estimate) <= *se/2+1e-9
	}
	tolerance := 1e-6
	if upper != nil {
		tolerance *= max(*upper-*estimate, 1e-6)
	}
	return got.Name == want.Name && slices.EqualFunc(got.Numbers[:], want.Numbers[:], func(g, w *float64) bool {
		return (g == nil) == (w == nil) && (w == nil || math.Abs(*g-*w) <= tolerance)
	})
}
