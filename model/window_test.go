package model_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
)

func withKey(line string) (*model.Model, error) {
	return model.Parse([]byte("choice: c\ngeneric: [x]\nalternatives: [a, b, c]\n"+line), "m.yaml")
}

func TestAWindowHasOneSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"7d": "7d", "168 Hours": "7d", "1w": "7d", "1.5h": "90m", "45 s": "45s", "20000 events": "20000 events", "20,000 events": "20000 events",
		"20000": "not a length", "3 months": "a month as 30d", "3M": "not a length", "0d": "out of range", "0.5s": "out of range",
		"20.000 events": "out of range", "99999d": "out of range", "-1d": "not a length",
	} {
		switch m, err := withKey("window: " + text); {
		case err != nil && (!strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "m.yaml:4")):
			t.Errorf("%s: %v", text, err)
		case err == nil && (m.Window().String() != want || m.Spec().Window != want):
			t.Errorf("%s is %q", text, m.Spec().Window)
		}
	}
}

func FuzzWindow(f *testing.F) {
	f.Add("7d")
	f.Add("20,000 events")
	f.Fuzz(func(t *testing.T, text string) {
		spec := model.Spec{Family: "probit", Outcome: "y", Window: text}
		if m, err := model.New(spec); err == nil {
			if again, err := model.Parse(m.Source(), ""); err != nil || again.Window() != m.Window() {
				t.Fatalf("%q came back as %v", text, err)
			}
		}
	})
}

func TestMissingIsAListOrByVariable(t *testing.T) {
	for text, key := range map[string]string{"[999, -99]": "*", "999, -99": "*", "{X: [999, -99]}": "x"} {
		m, err := withKey("missing: " + text)
		if err != nil || !slices.Equal(m.Spec().Missing[key], []string{"999", "-99"}) {
			t.Fatalf("%s: %v", text, err)
		}
		if again, err := model.Parse(m.Source(), ""); err != nil || again.Fingerprint() != m.Fingerprint() {
			t.Errorf("%s was not read back: %v", m.Source(), err)
		}
	}
	for line, want := range map[string]string{"missing: {y: [9]}": "not one of the model's variables", "person: c": `"c" is the choice`} {
		if _, err := withKey(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestAutoListsTheStructuresThatDiffer(t *testing.T) {
	for n, want := range map[int]string{2: "full", 3: "full independent", 4: "full diagonal independent", 5: "full factor diagonal independent"} {
		m, err := model.New(model.Spec{Choice: "y", Generic: []string{"x"}, Alternatives: strings.Split("abcde"[:n], ""), Covariance: "auto"})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, s := range m.Structures() {
			if got = append(got, s.Spec().Covariance); !slices.Equal(s.Names(), m.Names()) {
				t.Errorf("%s has the names %q", s.Spec().Covariance, s.Names())
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%d alternatives have %q", n, got)
		}
	}
}
