package model

import (
	"math"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// The limits on a specification.
const (
	maxRows         = 64 // Event.Absent has a bit for each
	maxCoefficients = 512
	maxLevels       = 256
	maxEntries      = 256 // under each of derived and tests
	maxScenarios    = 16
	maxNameBytes    = 200
)

// checkSize refuses a huge model before it is laid out. checkParameters has the exact count.
func (s *Spec) checkSize() error {
	columns := 0
	for _, v := range s.allVariables() {
		if columns += max(1, len(s.Categories[v.name])-1); columns > maxCoefficients {
			return faultAt(v.key, v.name).says("with %q the model has more than %d coefficients, the limit; drop variables or merge categories", v.name, maxCoefficients)
		}
	}
	switch {
	case len(s.Derived) > maxEntries:
		return faultAt("derived").says("there are %d, and the limit is %d; remove some", len(s.Derived), maxEntries)
	case len(s.Tests) > maxEntries:
		return faultAt("tests").says("there are %d, and the limit is %d; remove some", len(s.Tests), maxEntries)
	case len(s.Scenarios) > maxScenarios:
		return faultAt("scenarios").says("there are %d, and the limit is %d; remove some, and predict them from the saved estimate", len(s.Scenarios), maxScenarios)
	}
	return nil
}

func (t Tuning) check() error {
	for _, r := range []struct {
		key         string
		value, most float64
	}{
		{"batch", float64(t.Batch), 1e6}, {"draws", float64(t.Draws), 1e5}, {"cap", float64(t.Cap), 1e9},
		{"step", t.Step, 1e3}, {"step_covariance", t.StepCovariance, 1e3},
		{"updates", float64(t.Updates), 2e9}, {"burn_in", float64(t.BurnIn), 2e9}, {"pilot", float64(t.Pilot), 1e7},
	} {
		if !(r.value >= 0 && r.value <= r.most) {
			return faultAt("tuning", r.key).says("%.10g is out of range; use a positive number up to %.0f, or leave the key out", r.value, r.most)
		}
	}
	switch {
	case t.Decay != 0 && !(t.Decay > 0.5 && t.Decay < 1):
		return faultAt("tuning", "decay").says("%v is out of range; averaging needs a value above 0.5 and below 1", t.Decay)
	case t.Cap != 0 && t.Cap < t.Draws:
		return faultAt("tuning", "cap").says("%d proposals cannot give %d accepted draws; raise cap or lower draws", t.Cap, t.Draws)
	case t.Updates != 0 && t.BurnIn >= t.Updates:
		return faultAt("tuning", "burn_in").says("%d leaves none of the %d updates to average; lower it", t.BurnIn, t.Updates)
	}
	return nil
}

// checkParameters checks what is known only once the model is laid out.
func (m *Model) checkParameters() error {
	if len(m.design.Terms) > maxCoefficients {
		return faultAt().says("the model has %d coefficients, and the limit is %d; specific and individual variables take one for each alternative, so drop some or make them generic",
			len(m.design.Terms), maxCoefficients)
	}
	if len(m.names) == 0 {
		return faultAt("intercepts").says("the model has nothing to estimate; add a variable, or set intercepts: true")
	}
	seen := make(map[string]bool, len(m.names))
	for _, name := range m.names {
		if !seen[fold(name)] {
			seen[fold(name)] = true
			continue
		}
		at := faultAt()
		for _, v := range m.spec.allVariables() {
			if strings.HasPrefix(fold(name), fold(v.name)) {
				at = faultAt(v.key, v.name)
			}
		}
		return at.says("two parameters would be named %q; rename the variable", name)
	}
	for _, name := range sortedKeys(m.spec.Tuning.Start) {
		at := faultAt("tuning", "start", name)
		if !slices.Contains(m.names, name) {
			return at.says("unknown parameter %q; %s", name, nearest.Hint(name, m.names))
		}
		if v := m.spec.Tuning.Start[name]; !(math.Abs(v) <= family.MaxValue) {
			return at.says("%q is %v; use a finite number", name, v)
		}
	}
	return nil
}
