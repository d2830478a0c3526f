package recursion

import "github.com/sauss-stream/sauss-stream/internal/estimate/infer"

// diagnoseTastes reports on the random coefficients.
func (v view) diagnoseTastes(est *infer.Estimate, f *alerts) {
	if v.setup.Traits.Tastes == nil {
		return
	}
	if v.confounded() {
		f.distrust(CodeWeakIdentification, "Only several choices of one person together can tell these random intercepts from the errors. Use `fit` with people who return, or set `covariance: independent` and leave the random coefficients uncorrelated.")
	}
	var doubtful []string
	for _, k := range est.MayBeZero() {
		doubtful = append(doubtful, v.coordinateName(v.setup.Coefficients+k))
	}
	if doubtful != nil {
		f.note(CodeMayBeZero, "%s may be 0: the events do not show that people differ in that. The other intervals allow for it. Take the variable out of `random` for a simpler model.", quoted(doubtful))
	}
	if v.fit != nil && !v.fit.Joint && !v.fit.InOrder && v.model.Spec().Person != "" {
		f.note(CodePerEvent, "This is from each event's own likelihood. That of each person's choices together says far more about the tastes. `fit` uses it if people return, they are at least twice as many as the parameters, and each has one weight.")
	}
}

// distrustTastes gives the warning for a weakly identified shape, when it has random coefficients.
func (v view) distrustTastes(seen string, f *alerts) {
	remedy := "Make fewer coefficients random"
	if v.setup.Size > v.setup.Errors {
		remedy = "Use `covariance: independent`, make fewer coefficients random"
	}
	if !v.joint() {
		remedy += ", use `fit` with `person`"
	}
	f.distrust(CodeWeakIdentification, "The covariance of the tastes and the errors is weakly identified: %s. The intervals cannot be trusted. %s, or collect more events.", seen, remedy)
}
