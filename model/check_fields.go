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
	switch keys := s.kind().Keys; {
	case slices.Contains(keys, "choice") && s.Choice == "":
		return faultAt("choice").says("the key is missing; name the field that holds the chosen alternative, as in choice: mode")
	case slices.Contains(keys, "rank") && s.Rank == "":
		return faultAt("rank").says("the key is missing; name the field that holds each alternative's place, as in rank: place")
	case slices.Contains(keys, "outcome") && s.Outcome == "":
		return faultAt("outcome").says("the key is missing; name the field that holds the outcome, as in outcome: bought")
	}
	fields := []keyed{{"choice", s.Choice}, {"rank", s.Rank}, {"outcome", s.Outcome}, {"alternative", s.Alternative}, {"period", s.Period}, {"rows", s.Rows}}
	for _, name := range s.caseFields() {
		fields = append(fields, keyed{"case", name})
	}
	jobs := map[string]string{}
	for _, f := range append(fields, s.allVariables()...) {
		job, taken := jobs[fold(f.name)]
		at := faultAt(f.key, f.name)
		switch {
		case f.name == "" || job == "period": // the period may also be a trend
		case taken && fold(f.name) == fold(s.outcomeField()):
			return at.says("%q is the %s, which is what the model explains; remove it here", f.name, job)
		case taken:
			return at.says("%q is also under %s; keep it in one place", f.name, job)
		}
		jobs[fold(f.name)] = f.key
	}
	// These may share a field with the case or a variable, as a trend does with the time.
	for _, f := range []keyed{{"person", s.Person}, {"timestamp", s.Timestamp}, {"weight", s.Weight}} {
		if job := jobs[fold(f.name)]; f.name != "" && slices.Contains([]string{"choice", "rank", "outcome", "alternative", "period", "rows"}, job) {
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

// readFields lists the fields that the variables are read or made from, and those of them that vary by row.
func (m *Model) readFields() (all, perRow []string) {
	if s := &m.spec; m.plan == nil {
		return s.variableNames(), slices.Concat(s.Generic, s.Specific, s.Variables)
	}
	for _, f := range m.plan.Fields {
		if all = append(all, f.Name); f.PerRow {
			perRow = append(perRow, f.Name)
		}
	}
	return all, perRow
}

// checkMentions sees that `columns` and `missing` are about fields that are read.
func (m *Model) checkMentions() error {
	s := &m.spec
	read, perRow := m.readFields()
	for _, name := range sortedKeys(s.Columns) {
		if !slices.Contains(perRow, name) {
			return faultAt("columns", name).says("%q is not one of the model's variables; %s", name, nearest.Hint(name, perRow))
		}
	}
	coded := slices.DeleteFunc(append(read, s.outcomeField(), s.Person, s.Timestamp), func(name string) bool { return name == "" })
	for _, name := range sortedKeys(s.Missing) {
		at := faultAt("missing", name)
		if name != modelfile.Every && !slices.Contains(coded, name) {
			return at.says("%q is not one of the model's variables; %s", name, nearest.Hint(name, coded))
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
	for _, name := range sortedKeys(s.Columns) {
		at := faultAt("columns", name)
		switch {
		case slices.Contains(s.Individual, name):
			return at.says("%q is individual, so it has one column; put that column's name under individual", name)
		case len(s.Columns[name]) == 0:
			return at.says("%q has no columns, so it would always be 0; name them, or remove the entry", name)
		}
		if err := s.checkByRow(at, s.Columns[name], false); err != nil {
			return err
		}
		for _, row := range sortedKeys(s.Columns[name]) {
			if column := s.Columns[name][row]; fold(column) == fold(s.outcomeField()) {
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
