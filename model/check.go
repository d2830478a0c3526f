package model

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

var (
	// commonKeys belong to every family.
	commonKeys = []string{"name", "family", "intercepts", "categories", "person", "timestamp", "window", "missing",
		"compute", "keep", "weight", "derived", "tests", "scenarios", "tuning"}
	// counterparts gives the key that does the same job in another family.
	counterparts = map[string][]string{
		"outcome": {"choice", "rank"}, "choice": {"outcome", "rank"}, "rank": {"choice", "outcome"},
		"variables": {"generic", "specific", "individual"},
		"generic":   {"variables"}, "specific": {"variables"}, "individual": {"variables"},
		"levels": {"alternatives"}, "alternatives": {"levels"}, "alternative": {"period"}, "period": {"alternative"},
	}
)

// check refuses what can be seen to be wrong without the family. Defaults are filled in.
func (s *Spec) check() error {
	for _, step := range []func() error{
		s.checkKeys, s.checkNames, s.checkRows, s.checkUnlabelled, s.checkCovariance, s.checkFields, s.checkLayout,
		s.checkComputed, s.checkCategories, s.checkWindow, s.checkMappings, s.checkSize, s.Tuning.check,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func isSet(v reflect.Value) bool {
	if k := v.Kind(); k == reflect.Map || k == reflect.Slice {
		return v.Len() > 0
	}
	return !v.IsZero()
}

func (s *Spec) checkKeys() error {
	if s.kind().build == nil {
		return faultAt("family").says("unknown family %q; %s", s.Family, nearest.Hint(s.Family, familyNames()))
	}
	own := s.kind().Keys
	for f, v := range reflect.ValueOf(*s).Fields() {
		key := modelfile.KeyOf(f)
		if !isSet(v) || slices.Contains(commonKeys, key) || slices.Contains(own, key) {
			continue
		}
		remedy := "remove it"
		if other := slices.DeleteFunc(slices.Clone(counterparts[key]), func(k string) bool { return !slices.Contains(own, k) }); len(other) > 0 {
			remedy = "use " + strings.Join(other, " or ")
		}
		var owners []string
		for _, name := range sortedKeys(family.BuiltIn) {
			if slices.Contains(family.BuiltIn[name].Keys, key) {
				owners = append(owners, name)
			}
		}
		return faultAt(key).says("family %s has no such key; %s, or set family to %s", s.Family, remedy, strings.Join(owners, " or "))
	}
	return nil
}

// checkName refuses text that could not be matched in data or shown safely.
func checkName(at path, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return at.says("a name is empty; fill it in or remove it")
	case len(name) > maxNameBytes:
		return at.says("%.20q... is longer than %d bytes; shorten it", name, maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return at.says("%q holds a control character or invalid UTF-8; remove it", name)
	case strings.TrimSpace(name) != name:
		return at.says("%q begins or ends with a space; remove it", name)
	}
	return nil
}

// checkList checks names that must differ from each other.
func checkList(at path, names []string) error {
	seen := make(map[string]string, len(names))
	for _, name := range names {
		here := append(slices.Clone(at), name)
		if err := checkName(here, name); err != nil {
			return err
		}
		switch first, twice := seen[fold(name)]; {
		case twice && first == name:
			return here.says("%q is listed twice; remove one", name)
		case twice:
			return here.says("%q and %q differ only in letter case, which is ignored when data are read; rename or remove one", first, name)
		}
		seen[fold(name)] = name
	}
	return nil
}

func (s *Spec) checkNames() error {
	for f, v := range reflect.ValueOf(*s).Fields() {
		var names []string
		switch {
		case !isSet(v) || f.Name == "Keep" || f.Name == "Offered":
		case v.Kind() == reflect.String:
			names = []string{v.String()}
		case v.Kind() == reflect.Slice:
			names, _ = reflect.TypeAssert[[]string](v)
		case v.Kind() == reflect.Map:
			for key := range v.Seq() {
				names = append(names, key.String())
			}
			slices.Sort(names)
		}
		if err := checkList(faultAt(modelfile.KeyOf(f)), names); err != nil {
			return err
		}
	}
	return nil
}

func (s *Spec) checkRows() error {
	switch n := len(s.Alternatives); {
	case s.kind().Rows != family.Alternatives || s.unlabelled():
	case n < 2:
		return faultAt("alternatives").says("a choice needs at least 2, and there are %d; list them with commas, as in alternatives: [car, bus, rail], or write any for unlabelled offers", n)
	case n > maxRows:
		return faultAt("alternatives").says("there are %d, and the limit is %d; merge the rare ones, or write any to treat them as unlabelled offers", n, maxRows)
	case s.Outside != "" && !slices.Contains(s.Alternatives, s.Outside):
		if near, ok := nearest.Name(s.Outside, s.Alternatives); ok {
			return faultAt("outside").says("%q is not among the alternatives; did you mean %q?", s.Outside, near)
		}
		return faultAt("outside").says("%q is not among the alternatives; add it to that list, first if it is to be the base", s.Outside)
	}
	if n := len(s.Periods); s.kind().Rows == family.Periods && (n < 2 || n > maxRows) {
		return faultAt("periods").says("a panel needs 2 to %d, and there are %d; list them in order, as in periods: [1, 2, 3]", maxRows, n)
	}
	if n := len(s.Levels); n == 1 || n > maxLevels {
		return faultAt("levels").says("an outcome needs 2 to %d, and there are %d; list them in order with commas, as in levels: [no, yes]", maxLevels, n)
	}
	for i, limit := range []*float64{s.Left, s.Right} {
		if limit != nil && !(math.Abs(*limit) <= family.MaxValue) {
			return faultAt([]string{"left", "right"}[i]).says("%v is not a usable limit; leave the key out if that side is not censored", *limit)
		}
	}
	if s.Left != nil && s.Right != nil && *s.Left >= *s.Right {
		return faultAt("right").says("%v is not above left, %v; left is the lower limit and right the upper", *s.Right, *s.Left)
	}
	return nil
}

func (s *Spec) checkCovariance() error {
	switch known := s.kind().Covariances; {
	case known != nil && !slices.Contains(known, s.Covariance):
		return faultAt("covariance").says("family %s has no covariance %q; %s", s.Family, s.Covariance, nearest.Hint(s.Covariance, known))
	case s.Factors != 0 && s.Covariance != family.Factor:
		return faultAt("factors").says("the covariance is %s, which has no factors; add covariance: factor, or remove this key", s.Covariance)
	case s.Factors < 0 || s.Factors > maxRows:
		return faultAt("factors").says("%d is not a possible number of factors; use 1 or 2", s.Factors)
	}
	return nil
}
