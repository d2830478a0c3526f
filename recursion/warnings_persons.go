package recursion

import (
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
)

// diagnosePersons reports the persons who are too few, or not known.
func (v view) diagnosePersons(est *infer.Estimate, f *alerts) {
	name := v.model.Spec().Person
	switch strangers := v.tally.strangers; {
	case v.outgrown || v.byPerson() && est.Persons == nil && v.fit == nil:
		f.distrust(CodePersonsUnknown, "A fit with clustered errors has been joined by events whose clusters are not known, so the intervals are too narrow. Name the clusters' field under `person` in the model file, and fit again.")
		return
	case strangers == 0:
	case strangers >= v.events:
		f.distrust(CodePersonsUnknown, "No event has had a value of %q, so the intervals cannot allow for people who return. Check the field's name, or remove `person`.", name)
	default:
		f.note(CodePersonsUnknown, "%d of %d events had no value of %q, and count as the choices of strangers who never return.", strangers, v.events, name)
	}
	if est.Persons == nil {
		return
	}
	if spread := est.Spread; spread.Equivalent < fewPersons {
		say, trust := f.note, "The intervals are widened for that"
		if spread.Equivalent < fewestPersons {
			say, trust = f.distrust, "The intervals are widened, and still cannot be trusted"
		}
		say(CodeFewPersons, "The events are worth only %.0f equally active persons, and the most active made %.0f%% of them. %s. Collect more people's choices, or send no person for an id that many share, such as a guest account.",
			spread.Equivalent, 100*spread.Largest, trust)
		return
	}
	var thin []string
	for i := range v.setup.Coefficients {
		if est.Persons.Behind(i) < fewestBehind {
			thin = append(thin, v.coordinateName(i))
		}
	}
	if thin != nil {
		f.distrust(CodeFewPersons, "%s: the choices of only a few persons bear on it, so its interval cannot allow for their own tastes. Remove the variable, merge rare categories, or collect more people's choices.", quoted(thin))
	}
}
