package model

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
)

// Parse reads a model file. filename starts each error message, and gives the
// model its name if the file does not. Its error is an [*Error].
func Parse(data []byte, filename string) (*Model, error) {
	shown := cmp.Or(filename, "model file")
	var spec Spec
	places, fault := modelfile.Read(data, &spec)
	if fault != nil {
		return nil, &Error{File: shown, Line: fault.Line, Path: fault.Path, Message: fault.Message}
	}
	if spec.Name == "" {
		spec.Name = nameOfFile(filename)
	}
	spec.respell()
	m, err := newModel(spec, order{places.Keys("derived"), places.Keys("tests"), places.Keys("scenarios")})
	if e, ok := errors.AsType[*Error](err); ok {
		if e.File, e.Line = shown, places.Line(e.Path); e.cause != nil {
			// A registered family's error is about the first of the file's keys that it mentions.
			e.Line = places.Mentioned(e.Message + " family")
		}
	}
	return m, err
}

func nameOfFile(filename string) string {
	name := filename[strings.LastIndexAny(filename, `/\`)+1:]
	for _, suffix := range []string{".txt", ".yaml", ".yml", ".json", ".model"} {
		if cut := len(name) - len(suffix); cut >= 0 && strings.EqualFold(name[cut:], suffix) {
			name = name[:cut]
		}
	}
	if name = strings.TrimSpace(name); name == "-" || checkName(nil, name) != nil {
		return ""
	}
	return name
}

// respell gives each reference the spelling of what it refers to.
func (s *Spec) respell() {
	s.Family = spelled(s.Family, familyNames())
	s.Covariance = strings.NewReplacer("(", "", ")", "", " ", "").Replace(fold(s.Covariance))
	s.RandomCovariance = fold(s.RandomCovariance)
	if len(s.Alternatives) == 1 {
		s.Alternatives[0] = spelled(s.Alternatives[0], []string{family.Any})
	}
	s.Outside = spelled(s.Outside, s.Alternatives)
	variables := slices.Concat(s.Generic, s.Specific, s.Individual, s.Variables)
	rows := slices.Concat(s.Alternatives, s.Periods)
	if len(variables) > maxCoefficients || len(rows) > maxRows {
		return // refused later; comparing so many names would be slow
	}
	for i, name := range s.Random {
		s.Random[i] = spelled(name, append(variables, "intercept"))
	}
	s.ChoiceValues, s.Availability = respelled(s.ChoiceValues, rows), respelled(s.Availability, rows)
	s.Categories, s.Columns = respelled(s.Categories, variables), respelled(s.Columns, variables)
	s.Missing = respelled(s.Missing, append(variables, s.outcomeField(), s.Person, s.Timestamp))
	for name, columns := range s.Columns {
		s.Columns[name] = respelled(columns, rows)
	}
}

func spelled(name string, known []string) string {
	if k, ok := match(name, known); ok && !slices.Contains(known, name) {
		return k
	}
	return name
}

func respelled[V any](entries map[string]V, known []string) map[string]V {
	if len(entries) == 0 {
		return nil
	}
	out := make(map[string]V, len(entries))
	for key, v := range entries {
		out[spelled(key, known)] = v
	}
	return out
}
