package model

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

var errPicky = errors.New("its outcome must be called z")

func init() { Register("picky", func(Spec) (Family, error) { return nil, errPicky }) }

func TestErrorsCanBeInspected(t *testing.T) {
	const mnp = "alternatives: [car, bus]\nchoice: mode\n"
	for _, c := range []struct {
		text string
		line int
		path []string
	}{
		{"", 0, nil},
		{mnp + "generic: [cost\n", 3, nil},
		{mnp + "tuning:\n  seed: 1", 4, []string{"tuning", "seed"}},
		{mnp + "intercepts: maybe", 3, []string{"intercepts"}},
		{mnp + "covariance: factor", 3, []string{"covariance"}},
		{mnp + "generic: [cost]\ncolumns:\n  cost:\n    buss: b", 6, []string{"columns", "cost", "buss"}},
		{"family: picky\noutcome: y", 2, nil},
	} {
		_, err := Parse([]byte(c.text), "m.yaml")
		e, ok := errors.AsType[*Error](err)
		if !ok || e.File != "m.yaml" || e.Line != c.line || !slices.Equal(e.Path, c.path) || strings.Contains(e.Message, "m.yaml") || strings.Contains(e.Message, "--") {
			t.Errorf("%q gives %#v", c.text, err)
		}
	}
	_, err := New(Spec{Family: "picky", Outcome: "y"})
	if _, ok := errors.AsType[*Error](err); !ok || !errors.Is(err, errPicky) || err.Error() != errPicky.Error() {
		t.Errorf("a registered family's refusal became %#v", err)
	}
}
