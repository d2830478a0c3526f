package recursion

import (
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
)

// coordinateName names the parameter that a working coordinate stands for.
func (v view) coordinateName(i int) string {
	if names := v.Model().Names(); i < v.setup.Coefficients || len(v.Model().Rows()) == 0 && len(names) == v.setup.Size {
		return names[i]
	}
	return "the error covariance"
}

// diagnoseUnseen reports the outcomes that have never occurred, and whether there are any.
func (v view) diagnoseUnseen(f *alerts) bool {
	var unseen []string
	for y, name := range v.setup.Traits.Outcomes {
		if v.tally.counts[y] == 0 {
			unseen = append(unseen, name)
		}
	}
	switch {
	case unseen == nil:
	case v.setup.Traits.Choice:
		f.distrust(CodeSeparation, "%s: never chosen, so its own parameters have no finite estimate. Check its code in the choice field, remove it from `alternatives`, or collect more events.", quoted(unseen))
	default:
		f.distrust(CodeSeparation, "The outcome has never been %s, so some parameters have no finite estimate. Check how it is written, remove it from `levels`, or collect more events.", quoted(unseen))
	}
	return unseen != nil
}

// diagnoseDesign reports the coefficients about which the events say nothing.
func (v view) diagnoseDesign(est *infer.Estimate, f *alerts) {
	spec := v.Model().Spec()
	later := ""
	if v.fit == nil {
		later = " If that changes later in the stream, it will be learned then."
	}
	orIndividual := ""
	if len(spec.Specific) > 0 {
		orIndividual = ", or move a `specific` variable that is the same for every alternative to `individual`"
	}
	var separated, level, silent []string
	for i, null := range est.Unidentified() {
		name := v.coordinateName(i)
		var partners []string
		for j, x := range null {
			if x != 0 && !slices.Contains(partners, v.coordinateName(j)) {
				partners = append(partners, v.coordinateName(j))
			}
		}
		variable, _, _ := strings.Cut(name, "=")
		switch {
		case slices.Contains(est.Separated, i):
			separated = append(separated, name)
		case len(partners) > 1:
			f.distrust(CodeWeakIdentification, "%s are collinear in the events so far, so their effects are not yet identified. Remove %q%s.%s",
				quoted(partners), name, orIndividual, later)
		case slices.Contains(spec.Generic, name) || slices.Contains(spec.Generic, variable):
			level = append(level, name)
		default:
			silent = append(silent, name)
		}
	}
	if level != nil {
		f.distrust(CodeWeakIdentification, "%s: not yet identified, as it has been the same for every alternative in every event. If it describes the chooser, move it from `generic` to `individual`; otherwise remove it.%s", quoted(level), later)
	}
	if silent != nil {
		f.distrust(CodeWeakIdentification, "%s: not yet identified, as its variable has always been 0, or its alternative or category has not appeared. Check the field, or remove it from the model.%s", quoted(silent), later)
	}
	if separated != nil {
		f.distrust(CodeSeparation, "%s: no finite estimate exists, because the outcome is predicted perfectly wherever it applies. Remove the variable if it leaks the outcome, merge rare categories or alternatives, or collect more events.", quoted(separated))
	}
}

func (v view) diagnoseCovariance(est *infer.Estimate, f *alerts) {
	remedy := v.setup.Traits.Simpler
	switch fragility, seen := est.Fragility(); fragility {
	case infer.Singular:
		f.distrust(CodeBoundary, "The best-fitting error covariance is singular, or nearly so, and intervals do not hold there, even for the coefficients. %s, or merge alternatives that behave as one.", remedy)
	case infer.Weak:
		f.distrust(CodeWeakIdentification, "The error covariance is weakly identified: %s. Its estimate leans toward independent errors, and the intervals cannot be trusted. %s, or collect more events.", seen, remedy)
	case infer.Sound:
	}
}

const shuffleRemedy = "If this is a sorted log, shuffle it or use `fit`."

func (v view) diagnoseDrift(est *infer.Estimate, f *alerts) {
	if where := est.Drifting(); where != nil {
		f.distrust(CodeNotStationary, "Earlier and later events disagree, most clearly on %q, so the estimates average over a change and the intervals cannot be trusted. If preferences have shifted, start afresh after the change, or add a variable that marks it. %s",
			v.coordinateName(where[0]), shuffleRemedy)
	}
}
