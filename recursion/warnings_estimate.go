package recursion

import (
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
)

// coordinateName names the parameter that a working coordinate stands for.
func (v view) coordinateName(i int) string {
	if names := v.model.Names(); i < v.setup.Errors || len(v.model.Rows()) == 0 && len(names) == v.setup.Size {
		return names[i]
	}
	return "the error covariance"
}

// diagnoseUnseen reports the outcomes that have never occurred, and whether there are any.
func (v view) diagnoseUnseen(f *alerts) bool {
	var unseen []string
	for y, name := range v.setup.Traits.Outcomes {
		if v.outcomes[y] == 0 && v.hasOwnParameters() {
			unseen = append(unseen, name)
		}
	}
	switch {
	case unseen == nil:
	case v.setup.Traits.Choice:
		f.distrust(CodeSeparation, "%s: never chosen, so its own parameters have no finite estimate. Check its code in the choice field, leave it out with `offered` or from `alternatives`, or collect more events.", quoted(unseen))
	default:
		f.distrust(CodeSeparation, "The outcome has never been %s, so some parameters have no finite estimate. Check how it is written, remove it from `levels`, or collect more events.", quoted(unseen))
	}
	return unseen != nil
}

// hasOwnParameters is false for a choice among alternatives that differ only in their variables.
func (v view) hasOwnParameters() bool {
	spec := v.model.Spec()
	return !v.setup.Traits.Choice || *spec.Intercepts || len(spec.Specific)+len(spec.Individual) > 0 || v.setup.Size > v.setup.Errors
}

// diagnoseDesign reports the coefficients about which the events say nothing.
func (v view) diagnoseDesign(est *infer.Estimate, f *alerts) {
	spec := v.model.Spec()
	later := ""
	if v.fit == nil {
		later = " If that changes later in the stream, it will be learned then."
	}
	orIndividual := ""
	if len(spec.Specific) > 0 {
		orIndividual = ", or move a `specific` variable that is the same for every alternative to `individual`"
	}
	var separated, level, silent, resting []string
	var knownOverall map[int]bool
	if v.span != nil {
		knownOverall = v.span.all.identified()
	}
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
		case knownOverall[i]:
			resting = append(resting, partners...)
		case len(partners) > 1:
			f.distrust(CodeWeakIdentification, "%s are collinear in the events so far, so their effects are not yet identified. Remove %q%s.%s",
				quoted(partners), name, orIndividual, later)
		case slices.Contains(spec.Generic, name) || slices.Contains(spec.Generic, variable):
			level = append(level, name)
		default:
			silent = append(silent, name)
		}
	}
	if resting != nil {
		f.note(CodeWeakIdentification, "%s: not identified in this window, in which its variable did not vary. The other estimates hold.", quoted(resting))
	}
	if level != nil && v.setup.Traits.Design.Unlabelled() {
		f.distrust(CodeWeakIdentification, "%s: not yet identified, as it has been the same for every offer in every event. Multiply it by a variable of the offers under `compute`, or remove it.%s", quoted(level), later)
	} else if level != nil {
		f.distrust(CodeWeakIdentification, "%s: not yet identified, as it has been the same for every alternative in every event. If it describes the chooser, move it from `generic` to `individual`; otherwise remove it.%s", quoted(level), later)
	}
	if silent != nil {
		f.distrust(CodeWeakIdentification, "%s: not yet identified, as its variable has always been 0, or its alternative or category has not appeared. Check the field, or remove it from the model.%s", quoted(silent), later)
	}
	if separated != nil {
		f.distrust(CodeSeparation, "%s: no finite estimate exists, because the outcome is predicted perfectly wherever it applies. Remove the variable if it leaks the outcome, merge rare categories or alternatives, or collect more events.", quoted(separated))
	}
}

// identified marks the coordinates that the view's events identify.
func (v view) identified() map[int]bool {
	known := map[int]bool{}
	if est := v.estimate(); est != nil {
		for i := range v.setup.Size {
			known[i] = true
		}
		for i := range est.Unidentified() {
			delete(known, i)
		}
	}
	return known
}

// diagnoseCodes reports the far-off values that decide a coefficient of their variable.
func (v view) diagnoseCodes(est *infer.Estimate, f *alerts) {
	var all *infer.Estimate
	names := v.model.Names()
	for code := range v.codes.Repeated(v.events) {
		if all = est; v.span != nil {
			if all = v.span.all.estimate(); float64(code.Since) > est.Events {
				continue
			}
		}
		variable := v.model.Variables()[code.Variable].Name
		for i, share := range all.Share(code.Outer)[:v.setup.Coefficients] {
			if share > decidingShare && (names[i] == variable || strings.HasPrefix(names[i], variable+":")) {
				f.distrust(CodeMissingCode, "%q is %v in %d of the events, and otherwise lies between %.4g and %.4g. Those few decide the estimate of %q. If %[2]v is a code for no value, add `missing: [%[2]v]` to the model file; if it is real, use the variable's logarithm, or cap it.",
					variable, code.Value, code.Events, v.codes.Low[code.Variable], v.codes.High[code.Variable], names[i])
				break
			}
		}
	}
}

func (v view) diagnoseCovariance(est *infer.Estimate, f *alerts) {
	remedy := v.setup.Traits.Simpler
	switch fragility, seen := est.Fragility(); fragility {
	case infer.Singular:
		f.distrust(CodeBoundary, "The best-fitting error covariance is singular, or nearly so, and intervals do not hold there, even for the coefficients. %s, or merge alternatives that behave as one.", remedy)
	case infer.Weak:
		if v.setup.Traits.Tastes != nil {
			v.distrustTastes(seen, f)
			break
		}
		f.distrust(CodeWeakIdentification, "The error covariance is weakly identified: %s. Its estimate leans toward independent errors, and the intervals cannot be trusted. %s, or collect more events.", seen, remedy)
	case infer.Secure, infer.Sound:
		v.diagnosePilot(f)
	}
}

// diagnosePilot says when a factor model's recursion started too far off. The loadings then stay
// too much alike, and more events hardly mend it. The coefficients suffer little, so it is only a note.
func (v view) diagnosePilot(f *alerts) {
	s := v.setup
	if wanted := fewestPerLoading * (s.Size - s.Coefficients); s.Traits.Loadings && v.fit == nil && s.longPilot < wanted {
		f.note(CodeShortPilot, "A pilot of %d events is short for this factor covariance. The `omega` estimates lean toward equal loadings, and their intervals can be too narrow. Set `pilot: %d` under `tuning`, which holds more events, and start afresh; or use `fit`.", s.longPilot, wanted)
	}
}

const shuffleRemedy = "If this is a sorted log, shuffle it or use `fit`."
