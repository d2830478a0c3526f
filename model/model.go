// Package model describes what is estimated: the model file, the layout of an
// event, and the parameters' names. It does no I/O.
package model

import (
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// Model is a checked specification. It never changes, and is safe for
// concurrent use.
type Model struct {
	carrier
	spec      Spec
	rows      []string
	variables []Variable
	// sources lists what is read from the data: the variables or, if there is a plan, its fields.
	sources  []Variable
	plan     *formula.Plan
	values   int // the length of a new event's Values
	outcomes int // the length of Event.Outcome
	design   family.Design
	names    []string
	kind     kind
	family   family.Family  // only for the methods that do not depend on Set
	tastes   *family.Tastes // nil unless some coefficients are random

	order        order
	derived      []Quantity
	correlations []Quantity
	tests        []Hypothesis
	scenarios    []Scenario
}

// carrier hands the family's traits to this module's other packages, through family.Of.
type carrier = family.Carrier

// order holds the names under derived, tests and scenarios as the file lists them.
type order struct{ derived, tests, scenarios []string }

// New checks a specification and returns its model. The model keeps spec's
// slices and maps, which must not change afterwards. Its error is an [*Error].
func New(spec Spec) (*Model, error) {
	return newModel(spec, order{sortedKeys(spec.Derived), sortedKeys(spec.Tests), sortedKeys(spec.Scenarios)})
}

func newModel(spec Spec, o order) (*Model, error) {
	spec.fillDefaults()
	if err := spec.check(); err != nil {
		return nil, err
	}
	m := &Model{spec: spec, order: o, kind: spec.kind(), rows: spec.rowNames()}
	err := m.compileFormulas()
	if err == nil {
		err = m.checkMentions()
	}
	if err != nil {
		return nil, err
	}
	if m.family, err = m.kind.build(spec); err != nil {
		return nil, familyError(err)
	}
	m.layOut()
	if m.tastes, err = m.findTastes(); err != nil {
		return nil, err
	}
	if m.tastes != nil {
		m.family, m.tastes.NewJoint = m.newFamily(), func() *family.Joint { return family.NewJoint(m.newFamily()) }
	}
	traits := m.family.Traits()
	traits.Design, traits.Formulas = &m.design, m.plan
	m.carrier = family.Carry(traits)
	m.names = append(m.names, m.family.Names()...)
	for _, step := range []func() error{m.checkParameters, m.compileQuantities, m.compileScenarios} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func (s *Spec) fillDefaults() {
	if s.Name == "" {
		s.Name = "model"
	}
	if s.Family == "" {
		s.Family = family.Default
	}
	k := s.kind()
	if s.Intercepts == nil {
		s.Intercepts = new(!k.NoIntercept && !s.unlabelled())
	}
	if s.unlabelled() && (s.Covariance == "" || s.Covariance == family.Auto) {
		s.Covariance = family.Independent
	}
	if s.Covariance == "" && k.Covariances != nil {
		s.Covariance = k.Covariances[0]
	}
	if s.Covariance == family.Factor && s.Factors == 0 {
		s.Factors = 1
	}
	if len(s.Random) > 0 && s.RandomCovariance == "" {
		s.RandomCovariance = independentTastes
	}
}

// Spec returns the specification with its defaults filled in. Its slices and
// maps are the model's own, and must not be changed.
func (m *Model) Spec() Spec { return m.spec }

// Rows lists the alternatives or periods. It is empty when an event has one row, or unlabelled offers.
func (m *Model) Rows() []string { return slices.Clone(m.rows) }

// Variables lists the variables, in the order of [Event.Values].
func (m *Model) Variables() []Variable { return slices.Clone(m.variables) }

// Names lists the reported parameters: the coefficients, then the family's own.
func (m *Model) Names() []string { return slices.Clone(m.names) }
