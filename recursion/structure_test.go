package recursion_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

const autoOfThree = "alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\nintercepts: false\ncovariance: auto\n"

// correlated draws events whose errors have the given correlation.
func correlated(m *model.Model, x, correlation float64, seed uint64, n int) []model.Event {
	return draw(must(simulate.FromModel(m, map[string]float64{"x": x, "omega:b:c": correlation, "omega:c:c": 1}, seed)), n, nil)
}

func wantChosen(t *testing.T, r *recursion.Report, covariance, why string) {
	t.Helper()
	told := len(r.Warnings) == 1 && r.Warnings[0].Code == recursion.CodeCovarianceChosen && strings.Contains(r.Warnings[0].Message, why)
	if r.Status != recursion.OK || r.Covariance != covariance || why != "" && !told || why == "" && len(r.Warnings) > 0 {
		t.Errorf("want %s, because %q; got %s with %s and %v", covariance, why, r.Status, r.Covariance, r.Warnings)
	}
}

func TestAutoKeepsASupportedCovarianceAtNoCost(t *testing.T) {
	const pilot = "tuning: {pilot: 3000}"
	m, full := parsed(autoOfThree+pilot), parsed(strings.Replace(autoOfThree, "auto", "full", 1)+pilot)
	events := correlated(m, 1, 0.1, 1, 5000)
	e, plain := replay(t, m, events), replay(t, full, events)
	wantChosen(t, e.Final(), "full", "")
	wantChosen(t, fitted(m, events[:2000]), "full", "")
	if a, b := must(e.MarshalBinary()), must(plain.MarshalBinary()); text(e.Final()) != text(plain.Final()) || len(a) > len(b)*11/10 {
		t.Errorf("auto has a state of %d bytes and full of %d, or their reports differ", len(a), len(b))
	}
}

func TestAutoSetsASingularCovarianceAside(t *testing.T) {
	m := parsed(autoOfThree + "tuning: {pilot: 2000}\nscenarios: {more: ['x:b +1']}")
	events := correlated(m, 1, 0.99999, 2, 4000)
	wantChosen(t, fitted(m, events[:1500]), "independent", "`full` fits best where it is singular")
	wantChosen(t, replay(t, m, events[:1500]).Final(), "independent", "singular")
	e := replay(t, m, events)
	wantChosen(t, reopened(e, recursion.Options{}).Final(), "independent", "singular")
	if r := e.Final(); *r.Parameters[1].Estimate != 0.5 || r.Scenarios[0].Shares[0].Lower == nil {
		t.Errorf("the report is %s", text(r))
	}
	// Following the first remedy works.
	full := parsed(strings.Replace(autoOfThree, "auto", "full", 1))
	wantWarning(t, fitted(full, events[:1500]), recursion.CodeBoundary, "coefficients. Use `covariance: auto`")
}

// Events are not kept, so the richer structure must have seen them all when its turn comes.
func TestAutoMovesUpAsEventsCome(t *testing.T) {
	m := parsed(autoOfThree + "tuning: {pilot: 50}")
	events := correlated(m, 0.5, 0.8, 3, 10_000)
	e := replay(t, m, events[:60])
	wantChosen(t, e.Final(), "independent", "`full` is weakly identified")
	resumed := reopened(e, recursion.Options{})
	r := add(t, e, events[60:]).Final()
	if wantChosen(t, r, "full", ""); math.Abs(*r.Parameters[1].Estimate-0.8) > 4**r.Parameters[1].SE {
		t.Errorf("the covariance is %s", text(r.Parameters[1]))
	}
	if !bytes.Equal(must(e.MarshalBinary()), must(add(t, resumed, events[60:]).MarshalBinary())) {
		t.Error("a restart changes the state")
	}
}

func TestShardsAgreeOnACovariance(t *testing.T) {
	m := parsed(autoOfThree + "tuning: {pilot: 150}")
	unsure, singular := replay(t, m, correlated(m, 0.5, 0.8, 3, 200)), replay(t, m, correlated(m, 1, 0.99999, 2, 4000))
	secure, filling := replay(t, m, correlated(m, 1, 0.1, 1, 4000)), replay(t, m, correlated(m, 1, 0.1, 4, 100))
	for want, shards := range map[string][]*recursion.Estimator{"independent": {unsure, singular}, "full": {filling, secure}} {
		if r := must(recursion.Merge(shards, true)); r.Covariance != want {
			t.Errorf("want %s, got %s", want, text(r))
		}
	}
	wantWarning(t, must(recursion.Merge([]*recursion.Estimator{secure, singular}, true)), recursion.CodeShardsDisagree, "which covariance")
}

func TestLongAutoOnRealLogs(t *testing.T) {
	recursion.Long(t)
	d := readLog(t, "london")
	spec := d.model.Spec()
	spec.Covariance = "auto"
	if r := replay(t, must(model.New(spec)), d.events).Final(); r.Status != recursion.OK || r.Covariance == "full" {
		t.Errorf("london is %s with %s: %v", r.Status, r.Covariance, r.Warnings)
	}
}
