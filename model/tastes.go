package model

import (
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// The values of random_covariance.
const independentTastes, correlatedTastes = "diagonal", "full"

// The most random coefficients. Correlated, the fewer have 136 parameters.
const maxRandom, maxCorrelated = 32, 16

// findTastes returns the random coefficients of a model that is laid out, or nil if it has none.
func (m *Model) findTastes() (*family.Tastes, error) {
	s := &m.spec
	t := &family.Tastes{Correlated: s.RandomCovariance == correlatedTastes}
	switch known := []string{independentTastes, correlatedTastes}; {
	case len(s.Random) == 0 && s.RandomCovariance != "":
		return nil, faultAt("random_covariance").says("no coefficient is random; list them, as in random: [price], or remove this key")
	case len(s.Random) == 0:
		return nil, nil
	case !slices.Contains(known, s.RandomCovariance):
		return nil, faultAt("random_covariance").says("there is no %q; %s", s.RandomCovariance, nearest.Hint(s.RandomCovariance, known))
	}
	for _, name := range s.Random {
		terms, err := m.termsOf(name)
		if err != nil {
			return nil, err
		}
		for _, k := range terms {
			if slices.Contains(t.Terms, k) {
				return nil, faultAt("random", name).says("%q is made random twice; remove one entry", m.names[k])
			}
			t.Terms, t.Names = append(t.Terms, k), append(t.Names, m.names[k])
		}
	}
	switch n := len(t.Terms); {
	case n > maxRandom:
		return nil, faultAt("random").says("these make %d random coefficients, and the limit is %d; name single ones, as in %s", n, maxRandom, t.Names[n-1])
	case n > maxCorrelated && t.Correlated:
		return nil, faultAt("random_covariance").says("%d coefficients are random, and at most %d can be correlated; remove this key, or some of them", n, maxCorrelated)
	case m.family.Traits().FreeScale && s.Covariance != family.Auto:
		return nil, faultAt("random").says("a full covariance of %d alternatives already has too many parameters to be trusted; use covariance: factor or independent", len(m.rows))
	}
	t.Quick = family.Quicken(m.NewScorer()) // whose coefficients are still fixed
	return t, m.checkRandomIntercepts(t)
}

// termsOf lists the coefficients that an entry of `random` stands for: one by its own name, or all of a variable's.
func (m *Model) termsOf(entry string) (terms []int, err error) {
	s := &m.spec
	owners := slices.Concat(s.Generic, s.Specific, s.Individual)
	if *s.Intercepts {
		owners = append(owners, "intercept")
	}
	_, isOwner := match(entry, owners)
	for k, name := range m.names {
		owner := ownerOf(name, owners)
		if fold(entry) != fold(name) && (!isOwner || fold(entry) != fold(owner)) {
			continue
		}
		if slices.Contains(s.Individual, owner) {
			return nil, faultAt("random", entry).says("%q describes the chooser, and only the tastes for what is chosen can be random; remove it here, or use intercept", owner)
		}
		terms = append(terms, k)
	}
	switch {
	case terms != nil:
		return terms, nil
	case fold(entry) == "intercept":
		return nil, faultAt("random", entry).says("the model has no intercepts; remove this entry, or list the alternatives by name with intercepts: true")
	}
	owners = slices.DeleteFunc(owners, func(name string) bool { return slices.Contains(s.Individual, name) })
	return nil, faultAt("random", entry).says("%q is no generic or specific variable; %s", entry, nearest.Hint(entry, owners))
}

// ownerOf returns the variable whose coefficient has a name. Variables' own names may hold colons, so the longest that fits is taken.
func ownerOf(name string, variables []string) (owner string) {
	for _, v := range variables {
		if rest, ok := strings.CutPrefix(name, v); ok && len(v) > len(owner) && (rest == "" || rest[0] == ':' || rest[0] == '=') {
			owner = v
		}
	}
	return owner
}

// checkRandomIntercepts sets t.NeedPersons. In a single choice a random intercept is
// just more error, so it shows only if the errors have no parameter that could take it up, and still fix the scale.
func (m *Model) checkRandomIntercepts(t *family.Tastes) error {
	s, intercepts := &m.spec, 0
	for _, k := range t.Terms {
		if m.design.Terms[k].Value == family.Constant {
			intercepts++
		}
	}
	const orPerson = "add person, and `fit` tells them apart by each person's several choices"
	var fault error
	switch all := intercepts == len(m.rows)-1; {
	case intercepts == 0:
	case all && intercepts == 1:
		fault = faultAt("random").says("between two alternatives a random intercept is the same as the error; remove it, or %s", orPerson)
	case all && t.Correlated:
		fault = faultAt("random_covariance").says("correlated random intercepts are the same as the errors; remove this key, or %s", orPerson)
	case s.Covariance != family.Independent && s.Covariance != family.Auto:
		fault = faultAt("random").says("in a single choice, random intercepts are the same as errors with a %s covariance; set covariance: independent, or %s", s.Covariance, orPerson)
	}
	if t.NeedPersons = fault != nil; s.Person != "" {
		return nil
	}
	return fault
}

// newFamily returns a family for one goroutine.
func (m *Model) newFamily() family.Family {
	f, err := m.kind.build(m.spec)
	if err != nil {
		panic("model: a family that was built once failed the second time: " + err.Error())
	}
	if m.tastes != nil {
		return family.WithTastes(f, &m.design, m.tastes)
	}
	return f
}
