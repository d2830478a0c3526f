package model

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// keyed is a name and the key that it stands under.
type keyed struct{ key, name string }

// allVariables lists the variables of every kind.
func (s *Spec) allVariables() []keyed {
	var all []keyed
	for i, names := range [][]string{s.Generic, s.Specific, s.Individual, s.Variables} {
		for _, name := range names {
			all = append(all, keyed{[]string{"generic", "specific", "individual", "variables"}[i], name})
		}
	}
	return all
}

// checkFields sees that the needed fields are named, and that none has two jobs.
func (s *Spec) checkFields() error {
	switch {
	case s.kind().Rows == family.Alternatives && s.Choice == "":
		return faultAt("choice").says("the key is missing; name the field that holds the chosen alternative, as in choice: mode")
	case s.kind().Rows != family.Alternatives && s.Outcome == "":
		return faultAt("outcome").says("the key is missing; name the field that holds the outcome, as in outcome: bought")
	case s.Alternative != "" && s.Case == "":
		return faultAt("alternative").says("a long table also needs case, the column that says which rows make one choice; add it")
	case s.Period != "" && s.Case == "":
		return faultAt("period").says("a long table also needs case, the column that says which rows are one unit's; add it")
	case s.Case != "" && s.kind().Rows == family.Alternatives && s.Alternative == "":
		return faultAt("case").says("a long table also needs alternative, the column that names each row's alternative; add it, or remove case for a wide table")
	case s.Case != "" && s.kind().Rows == family.Periods && s.Period == "":
		return faultAt("case").says("a long table also needs period, the column that names each row's period; add it, or remove case for a wide table")
	}
	fields := []keyed{{"choice", s.Choice}, {"outcome", s.Outcome}, {"case", s.Case}, {"alternative", s.Alternative}, {"period", s.Period}}
	jobs := map[string]string{}
	for _, f := range append(fields, s.allVariables()...) {
		job, taken := jobs[fold(f.name)]
		at := faultAt(f.key, f.name)
		switch {
		case f.name == "" || job == "period": // the period may also be a trend
		case taken && (job == "choice" || job == "outcome"):
			return at.says("%q is the %s, which is what the model explains; remove it here", f.name, job)
		case taken:
			return at.says("%q is also under %s; keep it in one place", f.name, job)
		}
		jobs[fold(f.name)] = f.key
	}
	// These may share a field with the case or a variable, as a trend does with the time.
	for _, f := range []keyed{{"person", s.Person}, {"timestamp", s.Timestamp}} {
		if job := jobs[fold(f.name)]; f.name != "" && slices.Contains([]string{"choice", "outcome", "alternative", "period"}, job) {
			return faultAt(f.key).says("%q is the %s; name the field that holds the %s, or remove this key", f.name, job, f.key)
		}
	}
	return nil
}

func (s *Spec) variableNames() (names []string) {
	for _, v := range s.allVariables() {
		names = append(names, v.name)
	}
	return names
}

// coded lists what `missing` can have an entry for.
func (s *Spec) coded() []string {
	return slices.DeleteFunc(append(s.variableNames(), s.Choice, s.Outcome, s.Person, s.Timestamp), func(name string) bool { return name == "" })
}

func (s *Spec) checkMissing() error {
	for _, name := range sortedKeys(s.Missing) {
		at := faultAt("missing", name)
		if name != modelfile.Every && !slices.Contains(s.coded(), name) {
			return at.says("%q is not one of the model's variables; %s", name, nearest.Hint(name, s.coded()))
		}
		if err := checkList(at, s.Missing[name]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Spec) checkCategories() error {
	variables := s.variableNames()
	for _, name := range sortedKeys(s.Categories) {
		at := faultAt("categories", name)
		if name == s.Outcome {
			return at.says("%q is the outcome; list its values under levels", name)
		}
		if !slices.Contains(variables, name) {
			return at.says("%q is not one of the model's variables; %s", name, nearest.Hint(name, variables))
		}
		if len(s.Categories[name]) < 2 {
			return at.says("%q needs at least 2 values; list them with commas, the reference first, as in [no, yes]", name)
		}
		if err := checkList(at, s.Categories[name]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Spec) checkMappings() error {
	if err := s.checkByRow(faultAt("choice_values"), s.ChoiceValues, true); err != nil {
		return err
	}
	codes := map[string]string{}
	for _, alternative := range s.Alternatives {
		code, coded := s.ChoiceValues[alternative]
		if !coded {
			code = alternative
		}
		if other, taken := codes[fold(code)]; taken {
			return faultAt("choice_values", alternative).says("%q and %q both have the code %q; give each its own", other, alternative, code)
		}
		codes[fold(code)] = alternative
	}
	if err := s.checkByRow(faultAt("availability"), s.Availability, false); err != nil {
		return err
	}
	perRow := slices.Concat(s.Generic, s.Specific, s.Variables)
	for _, name := range sortedKeys(s.Columns) {
		at := faultAt("columns", name)
		switch {
		case slices.Contains(s.Individual, name):
			return at.says("%q is individual, so it has one column; put that column's name under individual", name)
		case !slices.Contains(perRow, name):
			return at.says("%q is not one of the model's variables; %s", name, nearest.Hint(name, perRow))
		case len(s.Columns[name]) == 0:
			return at.says("%q has no columns, so it would always be 0; name them, or remove the entry", name)
		}
		if err := s.checkByRow(at, s.Columns[name], false); err != nil {
			return err
		}
		for _, row := range sortedKeys(s.Columns[name]) {
			if column := s.Columns[name][row]; fold(column) == fold(s.Choice+s.Outcome) {
				return faultAt("columns", name, row).says("%q is what the model explains, so it cannot be a variable; name another column", column)
			}
		}
	}
	return nil
}

// checkByRow checks a mapping from alternatives or periods to fields or codes.
func (s *Spec) checkByRow(at path, entries map[string]string, outsideToo bool) error {
	rows, noun := s.Alternatives, "alternatives"
	if s.kind().Rows == family.Periods {
		rows, noun = s.Periods, "periods"
	}
	for _, row := range sortedKeys(entries) {
		here := append(slices.Clone(at), row)
		if !slices.Contains(rows, row) {
			return here.says("%q is not among the %s; %s", row, noun, nearest.Hint(row, rows))
		}
		if row == s.Outside && !outsideToo {
			return here.says("%q is the outside option, which has no attributes and is always on offer; remove it here", row)
		}
		if err := checkName(here, entries[row]); err != nil {
			return err
		}
	}
	return nil
}
