package model

// Spec is a model file. docs/model-file.md describes every key.
type Spec struct {
	// Name keys the reports. The default is the model file's name.
	Name string `yaml:"name,omitempty"`
	// Family is mnp (the default), ranked, probit, ordered, tobit, panel or a registered name.
	Family string `yaml:"family,omitempty"`

	// Alternatives lists what can be chosen. The first is the base. The one word
	// "any" stands for unlabelled offers, whose number varies between events.
	Alternatives []string `yaml:"alternatives,omitempty"`
	// Outside names the alternative, if any, that has no attributes and is always on offer.
	Outside string `yaml:"outside,omitempty"`
	// Choice is the field that names the chosen alternative, or flags it in a long table.
	Choice string `yaml:"choice,omitempty"`
	// Rank is the field that gives each alternative's place in a ranking, 1 being best.
	Rank string `yaml:"rank,omitempty"`
	// Generic variables vary by alternative and have one coefficient.
	Generic []string `yaml:"generic,omitempty"`
	// Specific variables vary by alternative and have a coefficient for each.
	Specific []string `yaml:"specific,omitempty"`
	// Individual variables have one value, and a coefficient for each alternative but the base.
	Individual []string `yaml:"individual,omitempty"`
	// Intercepts defaults to true, except for unlabelled offers, and for ordered, whose cuts take their place.
	Intercepts *bool `yaml:"intercepts,omitempty"`
	// Covariance is full (the default), independent, diagonal, factor or auto for
	// mnp, and exchangeable (the default), ar1 or full for panel.
	Covariance string `yaml:"covariance,omitempty"`
	// Factors is the number of factors of a factor covariance. The default is 1.
	Factors int `yaml:"factors,omitempty"`
	// Random lists the generic or specific variables, or "intercept", whose coefficients vary normally across people.
	Random []string `yaml:"random,omitempty"`
	// RandomCovariance is diagonal (the default) or, if they are correlated, full.
	RandomCovariance string `yaml:"random_covariance,omitempty"`

	// ChoiceValues gives each alternative's code in the choice field.
	ChoiceValues map[string]string `yaml:"choice_values,omitempty"`
	// Availability gives the flag field of each alternative that is not always on offer.
	Availability map[string]string `yaml:"availability,omitempty"`
	// Columns gives, by variable and then by alternative or period, the field
	// that holds a value. A row left out of a variable's entry has the value 0.
	Columns map[string]map[string]string `yaml:"columns,omitempty"`
	// MissingMeansUnavailable takes an alternative that lacks a value as not on offer.
	MissingMeansUnavailable bool `yaml:"missing_means_unavailable,omitempty"`
	// Case and Alternative name the columns of a long table. Several columns that
	// together name a case have commas between them.
	Case        string `yaml:"case,omitempty"`
	Alternative string `yaml:"alternative,omitempty"`
	// Rows names a message's list of objects, one for each alternative.
	Rows string `yaml:"rows,omitempty"`
	// Categories lists each text variable's values. The first is the reference.
	Categories map[string][]string `yaml:"categories,omitempty"`

	// Outcome and Variables name the fields of the families other than mnp and ranked.
	Outcome   string   `yaml:"outcome,omitempty"`
	Variables []string `yaml:"variables,omitempty"`
	// Levels lists the outcome's values in order. Without it, probit and panel read a flag.
	Levels []string `yaml:"levels,omitempty"`
	// Left and Right are tobit's censoring limits.
	Left  *float64 `yaml:"left,omitempty"`
	Right *float64 `yaml:"right,omitempty"`
	// Period names a long panel's period column, and Periods lists its values in order.
	Period  string   `yaml:"period,omitempty"`
	Periods []string `yaml:"periods,omitempty"`

	// Compute gives expressions in an event's fields, by the name of the variable that each makes.
	Compute map[string]string `yaml:"compute,omitempty"`
	// Keep is the condition for using an event, and Offered that for an alternative's being on offer.
	Keep    string `yaml:"keep,omitempty"`
	Offered string `yaml:"offered,omitempty"`
	// Weight names the field, or the entry of Compute, that holds a sampling weight.
	Weight string `yaml:"weight,omitempty"`

	// Person names the field that says who chose, and Timestamp the one that says when.
	Person    string `yaml:"person,omitempty"`
	Timestamp string `yaml:"timestamp,omitempty"`
	// Window is the length of the stretch that a report describes, as in "7d" or "20000 events".
	Window string `yaml:"window,omitempty"`
	// Missing lists, by variable, the codes that mean no value. Those under "*" are for every variable.
	Missing map[string][]string `yaml:"missing,omitempty"`

	// Derived gives expressions in the parameters, by name.
	Derived map[string]string `yaml:"derived,omitempty"`
	// Tests gives sets of equations to test jointly, by name.
	Tests map[string][]string `yaml:"tests,omitempty"`
	// Scenarios gives sets of changes to the variables, by name.
	Scenarios map[string][]string `yaml:"scenarios,omitempty"`

	Tuning Tuning `yaml:"tuning,omitempty"`
}

// Tuning overrides the estimator's constants. A zero means the default, which
// for the paper's method is the published value, given here in brackets.
type Tuning struct {
	// Batch is m, the events in one update [10 in a fit; on a stream always 1 by default].
	Batch int `yaml:"batch,omitempty"`
	// Draws is R, the accepted draws for one event [5].
	Draws int `yaml:"draws,omitempty"`
	// Cap is Kmax, the most proposals for one event [20000]. Paper's method only.
	Cap int `yaml:"cap,omitempty"`
	// Step is the coefficients' γ₀ [0.5], or the default method's c.
	Step float64 `yaml:"step,omitempty"`
	// StepCovariance is the Cholesky parameters' γ₀ [0.2]. Paper's method only.
	StepCovariance float64 `yaml:"step_covariance,omitempty"`
	// Decay is the exponent a, between 0.5 and 1 [0.501].
	Decay float64 `yaml:"decay,omitempty"`
	// Updates is T−1, the updates of a fit [80000]. Paper's method only.
	Updates int `yaml:"updates,omitempty"`
	// BurnIn is T₀, the iterates left out of the average [0]. Paper's method only.
	BurnIn int `yaml:"burn_in,omitempty"`
	// Start gives starting values by parameter name [coefficients 0, Ω = I]. Paper's method only.
	Start map[string]float64 `yaml:"start,omitempty"`
	// Pilot is n₀, the events held and fitted before the recursion starts. Default method only.
	Pilot int `yaml:"pilot,omitempty"`
}
