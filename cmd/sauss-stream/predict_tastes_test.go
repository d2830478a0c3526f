package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func TestEachPersonsTastes(t *testing.T) {
	inScratch(t)
	const persons, plain = 120, "alternatives: [a, b]\nchoice: y\nintercepts: false\ngeneric: [x]\n"
	random, truth, table := rand.New(rand.NewPCG(1, 1)), make([]float64, persons), "id,y,x.a,x.b\n"
	for i := range 20 * persons {
		if i < persons {
			truth[i] = 1 + 0.8*random.NormFloat64()
		}
		x, y := random.NormFloat64(), "a"
		if truth[i%persons]*x+random.NormFloat64() > 0 {
			y = "b"
		}
		table += fmt.Sprintf("=p%d,%s,0,%v\n", i%persons, y, x)
	}
	putFile(t, "survey.csv", table)
	putFile(t, "mixed.yaml", plain, "random: [X]\nperson: id\n")
	if r := invoke(t, "fit survey.csv -m mixed.yaml --save state --json", "").report(); r.Likelihood != recursion.Joint || r.Parameters[1].Name != "sd:x" {
		t.Fatalf("got %+v", r)
	}

	var got display.Tastes
	if err := json.Unmarshal([]byte(invoke(t, "predict - --state state --tastes --json", table+",a,0,1\n").exits(exitDone, "nobody's tastes").stdout), &got); err != nil {
		t.Fatal(err)
	}
	var errors []float64
	for i, p := range got.Persons {
		errors = append(errors, (p.Tastes[0].Mean-truth[i])/p.Tastes[0].SD)
	}
	// The posterior's standard deviation is the size of its mean's error, and well under the 0.8 of a stranger.
	if mean, sd := stat.MeanStdDev(errors, nil); len(errors) != persons || got.Rejected != 1 || got.Persons[7].Person != "=p7" || got.Persons[7].Choices != 20 ||
		mean*mean > 16.0/persons || sd < 0.75 || sd > 1.25 || got.Persons[0].Tastes[0].SD > 0.7 {
		t.Errorf("the errors are %v ± %v of their own, in %+v", mean, sd, got.Persons[:8])
	}
	rows, err := csv.NewReader(strings.NewReader(invoke(t, "predict survey.csv --state state --tastes --csv -", "").stdout)).ReadAll()
	if err != nil || len(rows) != 1+persons || strings.Join(rows[0], ",") != "person,choices,status,mean:x,sd:x" || rows[1][0] != "'=p0" {
		t.Errorf("got %q, %v", rows[:2], err)
	}
	if text := invoke(t, "predict survey.csv --state state --tastes", "").stdout; !strings.Contains(text, "=p0 (20 choices)") || !strings.Contains(text, "more persons") {
		t.Errorf("got %s", text)
	}

	invoke(t, "predict survey.csv --state state --tastes --utilities", "").exits(exitUsage, "once for each")
	invoke(t, "fit survey.csv -m mixed.yaml --method paper", "").exits(exitUsage, "no random coefficients")
	putFile(t, "fixed.yaml", plain)
	invoke(t, "fit survey.csv -m fixed.yaml --save state", "").exits(exitDone)
	invoke(t, "predict survey.csv --state state --tastes", "").exits(exitUsage, "both `random` and `person`")
	putFile(t, "habit.yaml", strings.Replace(plain, "false", "true", 1), "random: [intercept]\nperson: id\n")
	invoke(t, "replay survey.csv -m habit.yaml", "").exits(exitUsage, "use `fit`")
}
