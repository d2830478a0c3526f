package recursion_test

import (
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func TestSeparationIsFoundUnderEveryCovariance(t *testing.T) {
	t.Parallel()
	for seed, covariance := range []string{"[a, b, c]", "[a, b, c]", "[a, b, c]", "[a, b, c]\ncovariance: diagonal", "[a, b, c, d]\ncovariance: factor", "[a, b, c]\ncovariance: independent"} {
		m := parsed("alternatives: " + covariance + "\nchoice: y\ngeneric: [x]\nindividual: [pass]")
		events := draw(plainStream(m, uint64(seed), "x"), 300, nil)
		for i, e := range events {
			if e.Values[len(e.Values)-1] = 0; e.Outcome[0] == 1 && i%2 == 0 {
				e.Values[len(e.Values)-1] = 1
			}
		}
		wantWarning(t, fitted(m, events), recursion.CodeSeparation, `"pass:b"`)
	}
}

func TestAnAlternativeWithoutParametersNeedNotBeChosen(t *testing.T) {
	m := parsed("alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\nintercepts: false\ncovariance: independent")
	events := draw(plainStream(m, 1, "x"), 800, func(_ int, e *model.Event) { e.Values[2] -= 8 })
	wantNear(t, fitted(m, events), []float64{1, 0.5, 1})
}

func TestARepeatedFarOffValueIsNamed(t *testing.T) {
	m := parsed(pair)
	coded := func(code float64, from int) []model.Event {
		events := draw(plainStream(m, 1, "x"), 6000, func(_ int, e *model.Event) { e.Values[0], e.Values[1] = e.Values[0]+10, e.Values[1]+10 })
		for i := from; i < len(events); i += 50 {
			events[i].Values[1] = code
		}
		return events
	}
	wantWarning(t, fitted(m, coded(99, 0)), recursion.CodeMissingCode, `"x" is 99 in 120 of`, "`missing: [99]`")
	wantWarning(t, reopened(offer(must(recursion.New(m, recursion.Options{})), coded(-99, 0)), recursion.Options{}).Final(), recursion.CodeMissingCode, `"x" is -99`)
	wantWarning(t, offer(must(recursion.New(m, recursion.Options{})), coded(99, 3000)).Final(), recursion.CodeMissingCode, `"x" is 99`)

	// A value that is real makes its outcome certain, and decides nothing. Nor does a new level.
	for name, change := range map[string]func(int, *model.Event){
		"real": func(i int, e *model.Event) {
			if i%50 == 0 {
				e.Values[1] = -60
			}
		},
		"level": func(i int, e *model.Event) {
			if i > 4500 {
				e.Values[0], e.Values[1] = 40+float64(i%3), 41
			}
		},
	} {
		if r := offer(must(recursion.New(m, recursion.Options{})), draw(plainStream(m, 2, "x"), 6000, change)).Final(); warns(r, recursion.CodeMissingCode) {
			t.Errorf("%s: %v", name, r.Warnings)
		}
	}
}
