package model

import (
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
)

// caseFields lists the columns that name a case.
func (s *Spec) caseFields() []string { return modelfile.SplitCase(s.Case) }

// checkLayout sees that the keys for a long table, or a message's rows, say enough.
func (s *Spec) checkLayout() error {
	switch {
	case s.Alternative != "" && s.Case == "" && s.Rows == "":
		return faultAt("alternative").says("a long table also needs case, the column that says which rows make one choice, and a message needs rows, its list of offers; add one")
	case s.Period != "" && s.Case == "":
		return faultAt("period").says("a long table also needs case, the column that says which rows are one unit's; add it")
	case s.Case != "" && s.kind().Rows == family.Periods && s.Period == "":
		return faultAt("case").says("a long table also needs period, the column that names each row's period; add it, or remove case for a wide table")
	case s.Case+s.Rows != "" && s.Alternative == "" && s.Outside != "" && !s.unlabelled() && s.Outside != s.Alternatives[len(s.Alternatives)-1]:
		return faultAt("outside").says("without alternative, rows are known only by their order, and %q may have none; list it last among the alternatives, or add alternative", s.Outside)
	}
	return nil
}

// checkUnlabelled refuses whatever would need the alternatives' names.
func (s *Spec) checkUnlabelled() error {
	if !s.unlabelled() {
		return nil
	}
	const named = "or list the alternatives by name"
	for _, c := range []struct {
		wrong     bool
		key, text string
	}{
		{s.Rank != "", "alternatives", "a ranking needs them listed; for unlabelled ones write alternatives: [1, 2, 3], with intercepts: false and covariance: independent"},
		{len(s.Specific) > 0, "specific", "unlabelled offers share their coefficients; move these to generic, " + named},
		{len(s.Individual) > 0, "individual", "what is the same for all unlabelled offers cannot move the choice; multiply it by an offer's variable under compute, " + named},
		{*s.Intercepts, "intercepts", "unlabelled offers have none; remove the key, " + named},
		{s.Covariance != family.Independent, "covariance", "the errors of unlabelled offers are independent; remove the key, " + named},
		{len(s.ChoiceValues) > 0, "choice_values", "unlabelled offers have no codes; remove the key, " + named},
		{len(s.Availability) > 0, "availability", "unlabelled offers have no flags of their own; use offered, as in offered: in_stock == 1"},
		{len(s.Columns) > 0, "columns", "unlabelled offers have no columns of their own; rename a field under compute, " + named},
		{len(s.Generic) == 0, "alternatives", "unlabelled offers need a variable that tells them apart; list one under generic"},
	} {
		if c.wrong {
			return faultAt(c.key).says("%s", c.text)
		}
	}
	return nil
}

// checkComputed sees that what compute makes is not also read.
func (s *Spec) checkComputed() error {
	if len(s.Compute) > maxCoefficients {
		return faultAt("compute").says("there are %d, and the limit is %d; remove some", len(s.Compute), maxCoefficients)
	}
	read := append(s.caseFields(), s.outcomeField(), s.Alternative, s.Period, s.Rows, s.Person, s.Timestamp)
	for _, name := range sortedKeys(s.Compute) {
		if _, isRead := match(name, read); isRead {
			return faultAt("compute", name).says("that field is read from the data as it is; only variables and the weight can be computed, so call this something else")
		}
		if _, mapped := s.Columns[name]; mapped {
			return faultAt("columns", name).says("%q is computed, so it has no columns; name those of the fields that it is made from", name)
		}
	}
	return nil
}
