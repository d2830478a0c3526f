package family

import "fmt"

// Kind is what a model file's `family` names: the keys that it reads, and how
// to build it.
type Kind struct {
	// Keys lists the model file's keys, beside those that every family has.
	Keys []string
	// Covariances lists the values of `covariance`. The first is the default.
	Covariances []string
	// Nested lists those among which Auto chooses, each a special case of the one before.
	Nested []string
	Rows   Rows
	// NoIntercept is true when the shape takes the intercept's place.
	NoIntercept bool
	New         func(Config) (Family, error)
}

// Rows says what the rows of an event are.
type Rows int

// The kinds of row.
const (
	OneRow Rows = iota
	// Alternatives compete for one outcome, so only their differences matter.
	Alternatives
	// Periods have an outcome each.
	Periods
)

// What choices and rankings share.
var (
	alternativesKeys = []string{"alternatives", "outside", "generic", "specific", "individual", "covariance", "factors",
		"choice_values", "availability", "offered", "missing_means_unavailable", "columns", "case", "alternative", "rows", "random", "random_covariance"}
	choiceCovariances = []string{"full", Independent, "diagonal", Factor, Auto}
	nestedCovariances = []string{"full", Factor, "diagonal", Independent}
)

// BuiltIn lists the families by name.
var BuiltIn = map[string]Kind{
	"mnp": {
		Keys:        append([]string{"choice"}, alternativesKeys...),
		Covariances: choiceCovariances, Nested: nestedCovariances, Rows: Alternatives, New: newMNP,
	},
	"ranked": {
		Keys:        append([]string{"rank"}, alternativesKeys...),
		Covariances: choiceCovariances, Nested: nestedCovariances, Rows: Alternatives, New: newRanked,
	},
	"probit":  {Keys: []string{"outcome", "variables", "levels"}, New: newProbit},
	"ordered": {Keys: []string{"outcome", "variables", "levels"}, NoIntercept: true, New: newOrdered},
	"tobit":   {Keys: []string{"outcome", "variables", "left", "right"}, New: newTobit},
	"panel": {
		Keys:        []string{"outcome", "variables", "levels", "covariance", "case", "period", "periods", "columns"},
		Covariances: []string{"exchangeable", "ar1", "full"},
		Rows:        Periods, New: newPanel,
	},
}

const (
	// Default is the family of a model file that names none.
	Default = "mnp"
	// Factor is the covariance that `factors` belongs to.
	Factor = "factor"
	// Independent is the only covariance that unlabelled offers can have.
	Independent = "independent"
	// Any, alone under `alternatives`, stands for unlabelled offers.
	Any = "any"
	// Auto is the covariance that leaves the choice to the estimator.
	Auto = "auto"
)

// Config is the part of a model file that a family is built from, with its defaults filled in.
type Config struct {
	Outcome                       string
	Alternatives, Levels, Periods []string
	Covariance                    string
	Factors                       int
	Intercepts, Unlabelled        bool
	Left, Right                   *float64
}

// ConfigError is a family's objection to the value of a key.
type ConfigError struct{ Key, Message string }

func (e *ConfigError) Error() string { return e.Key + ": " + e.Message }

func refuse(key, format string, args ...any) error {
	return &ConfigError{key, fmt.Sprintf(format, args...)}
}
