package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// predicted is predict's JSON.
type predicted struct {
	recursion.Prediction
	Probabilities []struct {
		Outcomes, Utilities []recursion.Parameter
	}
}

func (i invocation) prediction() (p predicted) {
	i.t.Helper()
	if err := json.Unmarshal([]byte(i.exits(exitDone).stdout), &p); err != nil {
		i.t.Fatal(err)
	}
	return p
}

// Each kind of model is simulated, fitted and predicted, in a form of its own.
func TestPublishedKindsOfModelEndToEnd(t *testing.T) {
	schema := compileSchema(t, "model")
	for name, c := range map[string]struct{ model, truth, flags string }{
		"formulas": {
			"alternatives: [a, b, c]\nchoice: y\ncovariance: independent\nintercepts: false\nkeep: age >= 18 and area != 'abroad'\noffered: price < 3\n" +
				"compute: {x: log(price) * (pass == 0), z: alternative != 'a'}\ngeneric: [x, z]\n", "omega:b:c: 0.5\nomega:c:c: 1", "--format csv",
		},
		"offers":   {"alternatives: any\noutside: none\nrows: shown\nchoice: y\ncompute: {x: log(price), z: 1}\ngeneric: [x, z]\n", "", "--alternatives 12 --format msgpack"},
		"cards":    {"alternatives: any\ncase: [who, task]\nchoice: y\ncompute: {x: price}\ngeneric: [x, z]\n", "", "--alternatives 3 --format csv"},
		"rankings": {"family: ranked\nalternatives: [a, b, c]\nrank: place\nintercepts: false\ncompute: {x: sqrt(price)}\ngeneric: [x, z]\n", "omega:b:c: 0.2\nomega:c:c: 1.5", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			putFile(t, "m.yaml", c.model)
			putFile(t, "truth", "x: -1\nz: 0.5\n", c.truth)
			putFile(t, "events", invoke(t, "simulate -m m.yaml --truth truth --events 800 --model-out out.yaml "+c.flags, "").exits(exitDone).stdout)
			for _, file := range []string{"m.yaml", "out.yaml"} {
				if err := conforms(schema, getFile(t, file)); err != nil {
					t.Errorf("%s: %v", file, err)
				}
			}
			r := invoke(t, "fit events -m out.yaml --json --save state", "").report()
			for i, want := range []float64{-1, 0.5} {
				if p := r.Parameters[i]; r.Status != recursion.OK || r.Events != 800 || math.Abs(*p.Estimate-want) > 3.5**p.SE {
					t.Errorf("%s from %d events, with %s = %v ± %v, want %v", r.Status, r.Events, p.Name, *p.Estimate, *p.SE, want)
				}
			}
			// An elasticity and a marginal effect are the limits of what-ifs on the field.
			input := "price:" + map[bool]string{true: "1", false: "b"}[strings.Contains(c.model, "any")]
			p := invoke(t, fmt.Sprintf("predict events --state state --json --what-if %s*1.00001 --what-if %[1]s+0.00001", input), "").prediction()
			at := slices.IndexFunc(p.Elasticities, func(e recursion.Elasticity) bool { return e.Variable == input })
			for j, share := range p.Shares {
				for k, slope := range []recursion.Parameter{p.Elasticities[at].Shares[j], p.MarginalEffects[at].Shares[j]} {
					change, unit := p.Scenarios[k].Changes[j], 1e-5*[]float64{*share.Estimate, 1}[k]
					if math.Abs(*slope.Estimate-*change.Estimate/unit) > 1e-3 || k == 1 && math.Abs(*slope.SE-*change.SE/unit) > 0.01**slope.SE {
						t.Errorf("%s: the slope is %v ± %v, and the what-if's %v ± %v", share.Name, *slope.Estimate, *slope.SE, *change.Estimate/unit, *change.SE/unit)
					}
				}
			}
			for _, e := range p.Probabilities {
				total := 0.0
				for _, outcome := range e.Outcomes {
					total += *outcome.Estimate
				}
				if math.Abs(total-1) > 1e-9 {
					t.Fatalf("an event's probabilities add up to %v", total)
				}
			}
		})
	}
}

// fitSmall saves the fit of a model with x = -1 as state.
func fitSmall(t *testing.T, model string) {
	t.Chdir(t.TempDir())
	putFile(t, "m.yaml", model)
	putFile(t, "truth", "x: -1")
	invoke(t, "fit - -m m.yaml --save state", invoke(t, "simulate -m m.yaml --truth truth --events 300 --alternatives 3", "").exits(exitDone).stdout).exits(exitDone)
}

func TestPredictGivesARowForEachOffer(t *testing.T) {
	fitSmall(t, "alternatives: any\ncase: id\nchoice: y\ncompute: {x: log(price)}\ngeneric: [x]\nkeep: price < 50\nweight: w\n")
	// The rows are sorted by offer, as fit allows.
	const table = "id,price,w\n7,1,1\n8,2,3\n9,99,1\n7,1,1\n8,4,3\n7,1,1\n"
	rows, err := csv.NewReader(strings.NewReader(invoke(t, "predict - --state state --csv - --utilities", table).exits(exitDone).stdout)).ReadAll()
	if err != nil || len(rows) != 7 || !slices.Equal(rows[0][4:9], []string{"offer", "estimate", "lower", "upper", "utility"}) ||
		rows[3][4] != "3" || !strings.HasPrefix(rows[3][5], "0.33333") || rows[3][8] != "0" || rows[6][3] != "skipped" {
		t.Fatalf("got %q, %v", rows, err)
	}
	p := invoke(t, "predict - --state state --json --utilities --what-if price=0", table).prediction()
	second := p.Probabilities[1]
	if want := (1.0/3 + 3**second.Outcomes[0].Estimate) / 4; p.Skipped != 1 || p.Rejected != 0 || len(p.Shares) != 3 || math.Abs(*p.Shares[0].Estimate-want) > 1e-9 {
		t.Errorf("got %+v, and want a weighted share of %v", p.Prediction, want)
	}
	if u := second.Utilities; math.Abs(*u[1].Estimate-2**u[0].Estimate) > 1e-9 || math.Abs(*u[0].Estimate+math.Ln2) > 3.5**u[0].SE {
		t.Errorf("the utilities are %v and %v", *u[0].Estimate, *u[1].Estimate)
	}
	if p.Scenarios[0].Shares[0].Estimate != nil || !strings.Contains(p.Warnings[len(p.Warnings)-1].Message, "undefined for 2 of the events") {
		t.Errorf("the log of 0 gives %+v and %v", p.Scenarios[0], p.Warnings)
	}
	text := invoke(t, "predict - --state state --utilities --marginal-effects", table).exits(exitDone).stdout
	for _, want := range []string{"1 skipped", "utility", "marginal effect per"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestSimulateRefusesAConditionThatItCannotMeet(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "m.yaml", "family: probit\noutcome: y\nvariables: [x]\nintercepts: false\nkeep: a + b == 7\n")
	putFile(t, "truth", "x: 1")
	invoke(t, "simulate -m m.yaml --truth truth", "").exits(exitUsage, "no simulated event passes keep")
	invoke(t, "simulate --design commuters --alternatives 3", "").exits(exitUsage, "alternatives: any")
}
