package model

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const commuteFile = `family: mnp
alternatives: [car, bus, café]
choice: mode
generic: [cost]
specific: [time]
individual: [income, city]
categories:
  city: [no, yes]
derived:
  value_of_time: 60 * {time:car} / cost
  doubled: 2 * value_of_time
tests:
  equal_time: ["{time:car} = {time:bus}", "{time:car} = {time:café}"]
`

func parseText(t testing.TB, text string) *Model {
	t.Helper()
	m, err := Parse([]byte(text), "dir/commute.model.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func checkRoundTrip(t *testing.T, m *Model) {
	t.Helper()
	again, err := Parse(m.Source(), "other.yaml")
	if err != nil {
		t.Fatalf("%v in\n%s", err, m.Source())
	}
	if !reflect.DeepEqual(again.Spec(), m.Spec()) || string(again.Source()) != string(m.Source()) {
		t.Fatalf("%s\ncame back as\n%s", m.Source(), again.Source())
	}
}

func TestSharedModelFilesLoad(t *testing.T) {
	paths, _ := filepath.Glob("../../shared/data/*.model.yaml")
	if len(paths) == 0 {
		t.Skip("../shared/data is absent")
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		m, err := Parse(data, path)
		if err != nil {
			t.Fatal(err)
		}
		if got := m.Spec().Name + ".model.yaml"; got != filepath.Base(path) {
			t.Errorf("%s is named %s", path, got)
		}
		checkRoundTrip(t, m)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(commuteFile) }
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(commuteFile)
	legacy, _ := charmap.Windows1252.NewEncoder().String(commuteFile)
	want := string(parseText(t, commuteFile).Source())
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + commuteFile,
		"UTF-16":          utf16,
		"Windows-1252":    legacy,
		"code fence":      "```yaml\n" + commuteFile + "```\n",
		"CRLF":            swap("\n", "\r\n"),
		"CR":              swap("\n", "\r"),
		"tabs":            swap("\n  ", "\n\t", ": ", ":\t"),
		"hard spaces":     swap(" ", "\u00a0"),
		"curly quotes":    swap(`["`, "[“", `", "`, "”, “", `"]`, "”]", "[no, yes]", "[‘no’,‘yes’]", "mode", "“mode”"),
		"letter case":     swap("family: mnp", "Family : MNP ", "  city:", "  City:"),
		"single names":    swap("[cost]", "cost", "[income, city]", "income, city"),
		"block lists":     swap(" [car, bus, café]", "\n- car\n- ' bus '\n- café"),
		"empty keys":      "---\n" + commuteFile + "columns:\ntuning: ~\nintercepts: Yes\n---\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got := string(parseText(t, text).Source()); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestLabelsKeepTheirText(t *testing.T) {
	m := parseText(t, "alternatives: [no, 01, -2, 1.0, null, ~, 1e3, 'a, b', '“q”', '<x>: #']\nchoice: y\nchoice_values: {no: 007}\ntuning: {decay: 0.75, pilot: 1e4}")
	want := []string{"no", "01", "-2", "1.0", "null", "~", "1e3", "a, b", "“q”", "<x>: #"}
	if s := m.Spec(); !slices.Equal(s.Alternatives, want) || s.ChoiceValues["no"] != "007" || s.Tuning.Pilot != 10000 {
		t.Errorf("got %+v", s)
	}
	checkRoundTrip(t, m)
}

func TestBadFilesNameLineCauseAndRemedy(t *testing.T) {
	const mnp, probit = "alternatives: [car, bus, rail]\nchoice: mode\n", "family: probit\noutcome: y\n"
	const cost = mnp + "generic: [cost]\n"
	many := func(n int) string {
		names := make([]string, n)
		for i := range names {
			names[i] = fmt.Sprint("x", i)
		}
		return "[" + strings.Join(names, ", ") + "]\n"
	}
	for _, c := range []struct{ text, want string }{
		{"# nothing\n", "m.yaml: the model file is empty"},
		{"mode,cost\ncar,3\n", ":1: this is not a model file"},
		{mnp + "generc: [cost]", `:3: unknown key "generc"; did you mean "generic"?`},
		{mnp + "tuning:\n  stepp: 1", `:4: tuning: unknown key "stepp"; did you mean "step"?`},
		{mnp + "draws: 5", ":3: unknown key \"draws\"; indent it under tuning:"},
		{mnp + "Choice: y", ":3: choice is given twice, here and on line 2"},
		{mnp + "derived:\n  a: 1\n  a: 2", ":5: derived: a is given twice"},
		{mnp + "generic: [cost\nspecific: [time]\n", ":3: not valid YAML"},
		{mnp + "generic:[cost]\nspecific: [time]\n", "write key: value, with a colon and a space"},
		{mnp + "generic: [cost; time]", ":3: generic: \"cost; time\" has a semicolon"},
		{mnp + "generic: [\xb3\xf6\xd0\xd0]", ":3: this line is neither UTF-8 nor Western European"},
		{mnp + "family: ｍｎｐ", `did you mean "mnp"?`},
		{mnp + "---\nname: b", ":3: a second document"},
		{mnp + "family: probt", `:3: family: unknown family "probt"; did you mean "probit"?`},
		{mnp + "covariance: diag", `:3: covariance: family mnp has no covariance "diag"; did you mean "diagonal"?`},
		{mnp + "factors: 2", ":3: factors: the covariance is full"},
		{mnp + "intercepts: maybe", `:3: intercepts: "maybe" is neither true nor false`},
		{mnp + "variables: [x]", ":3: variables: family mnp has no such key; use generic or specific or individual"},
		{mnp + "outside: none", `:3: outside: "none" is not among the alternatives`},
		{mnp + "outside: bus\navailability: {bus: b}", `:4: availability: "bus" is the outside option`},
		{mnp + "generic:\n- cost\n- Mode", `:5: generic: "Mode" is the choice`},
		{mnp + "alternative: alt", ":3: alternative: a long table also needs case"},
		{mnp + "choice_values: {car: 1, bus: 1}", `"car" and "bus" both have the code "1"`},
		{mnp + "individual: [intercept]", `:3: individual: two parameters would be named "intercept:bus"`},
		{mnp + "individual: " + many(300), "602 coefficients, and the limit is 512"},
		{mnp + "generic: " + many(5000), "more than 512 coefficients"},
		{mnp + "tuning: {decay: 0.5}", ":3: tuning: decay: 0.5 is out of range"},
		{mnp + "tuning: {batch: 0}", ":3: tuning: batch: 0 is out of range"},
		{mnp + "tuning: {draws: -1}", ":3: tuning: draws: -1 is out of range"},
		{mnp + "tuning:\n  step: 0,5", `:4: tuning: step: "0,5" is not a finite number`},
		{mnp + "tuning: {pilot: 10.000}", "not a whole number"},
		{cost + "tuning:\n  start:\n    cots: 1", `:6: tuning: start: unknown parameter "cots"; did you mean "cost"?`},
		{cost + "specific: [cost]", `:4: specific: "cost" is also under generic`},
		{cost + "columns:\n  cost:\n    buss: b", `:6: columns: "buss" is not among the alternatives; did you mean "bus"?`},
		{cost + "categories: {cots: [a, b]}", `did you mean "cost"?`},
		{cost + "derived:\n  a: 1 / b\n  b: 1 / cots", `:6: derived: b: unknown name "cots"; did you mean "cost"?`},
		{cost + "derived: {a: b, b: a}", "in terms of itself"},
		{cost + "derived: {cost: 1}", "already the name of a parameter"},
		{cost + "derived: {a: intercept}", "did you mean {intercept:bus}?"},
		{cost + "derived: {a: '{omega:bus:bus}'}", "fixed to set the scale"},
		{cost + "tests: {a: cost}", `:4: tests: a: in "cost": there is no "="`},
		{cost + "tests: {a: 1 = 2}", "compares two numbers"},
		{cost + "tests: {a: cost" + strings.Repeat(" = cost", 21) + "}", "1 to 20 equations"},
		{cost + "scenarios:\n  a:\n  - cost +1\n  - cost:rial +10%", `:7: scenarios: a: in "cost:rial +10%": unknown variable "cost:rial"; did you mean "cost:rail"?`},
		{"alternatives: [a, A]\nchoice: y", "differ only in letter case"},
		{"alternatives: [a]\nchoice: y", ":1: alternatives: a choice needs at least 2"},
		{"choice: y\nalternatives: " + many(65), ":2: alternatives: there are 65, and the limit is 64"},
		{"alternatives: [a, b]", "choice: the key is missing"},
		{"alternatives: [a, \"b\\e\"]\nchoice: y", `"b\x1b" holds a control character`},
		{"alternatives: [a, b]\nchoice: y\nintercepts: false", ":3: intercepts: the model has nothing to estimate"},
		{probit + "variables: [y]", `:3: variables: "y" is the outcome`},
		{probit + "left: 0", ":3: left: family probit has no such key; remove it, or set family to tobit"},
		{"family: tobit\noutcome: y\nleft: 1\nright: 1", ":4: right: 1 is not above left"},
		{"family: panel\noutcome: y\nperiods: [1]", ":3: periods: a panel needs 2 to 64"},
		{"categories: &a {x: *a}", "a list is wanted"},
		{"generic: &a " + many(1000) + "categories: {" + strings.ReplaceAll(many(1000)[1:], ",", ": *a,")[:9000] + "}", "counting each use of an alias"},
		{strings.Repeat("#", 2<<20), "at most 1 MiB"},
	} {
		if _, err := Parse([]byte(c.text), "m.yaml"); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.200s\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestNewChecksWhatParseDoes(t *testing.T) {
	_, err := New(Spec{Alternatives: []string{"a", " b"}, Choice: "y"})
	if f, ok := errors.AsType[*Error](err); !ok || !strings.HasPrefix(f.Error(), `alternatives: " b" begins or ends with a space`) {
		t.Errorf("got %v", err)
	}
}

// Saved states hold these. If this test fails, every user's checkpoints have
// become unreadable: mend the code, not the test.
func TestFingerprintNeverChanges(t *testing.T) {
	for text, want := range map[string]string{
		commuteFile: "97bf58c9a0d29129f37be110e5e636fe",
		"family: tobit\noutcome: y\nleft: -0.5\nvariables: [x]\ntuning: {step: 1e-7, start: {x: 2}}": "206c7040e58d2b93ea9c624e6b1a383b",
	} {
		if got := parseText(t, text).Fingerprint(); got != want {
			t.Errorf("%s\nhas fingerprint %s, want %s", text, got, want)
		}
	}
}

func TestDifference(t *testing.T) {
	m := parseText(t, commuteFile)
	same := parseText(t, strings.Replace(commuteFile, "2 *", "3 *", 1)+"name: b\nintercepts: true\ncovariance: full\nscenarios: {a: cost +1}")
	if m.Fingerprint() != same.Fingerprint() || m.Difference(same) != "" {
		t.Errorf("an equivalent model differs: %s", m.Difference(same))
	}
	other := parseText(t, strings.Replace(commuteFile, "[cost]", "[cost, wait]", 1)+"tuning: {draws: 8}")
	const want = "generic was [cost] and is now [cost, wait]; tuning was not set and is now {draws: 8}"
	if got := other.Difference(m); got != want || m.Fingerprint() == other.Fingerprint() {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestQuantities(t *testing.T) {
	m := parseText(t, strings.Replace(commuteFile, "  doubled", "  braced: {time:bus} / 2 # no quotes\n  alone: {city=yes:bus}\n  r: corr:bus:café\n  doubled", 1)+"  chain: cost = 2*cost = 1\n")
	natural := make([]float64, len(m.Names()))
	for name, v := range map[string]float64{"cost": -2, "time:car": -0.5, "time:bus": 3, "city=yes:bus": 7, "omega:bus:café": 1, "omega:café:café": 4} {
		natural[slices.Index(m.Names(), name)] = v
	}
	var got []string
	for _, q := range slices.Concat(m.Derived(), m.Correlations()) {
		got = append(got, fmt.Sprint(q.Name, " ", q.Value(natural)))
	}
	for _, h := range m.Tests() {
		for _, q := range h.Restrictions {
			got = append(got, fmt.Sprint(h.Name, " ", q.Value(natural)))
		}
	}
	want := []string{"value_of_time 15", "braced 1.5", "alone 7", "r 0.5", "doubled 30", "corr:bus:café 0.5", "equal_time -3.5", "equal_time -0.5", "chain 2", "chain -5"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	checkRoundTrip(t, m)
}

func TestWhatIf(t *testing.T) {
	m := parseText(t, "alternatives: [none, bus, e-bike]\noutside: none\nchoice: y\ngeneric: [cost, cost2]\nindividual: [city]\n"+
		"categories: {city: [a, b, New York]}\ncolumns: {cost2: {bus: BUS_TOLL}}")
	start := Event{Values: []float64{0, 10, 20, 0, 4, 0, 1, 0}}
	for want, texts := range map[string][]string{
		"[0 15 20 0 4 0 1 0] 0": {"cost:bus +50%", "COST.bus+ 50 %", "{cost:bus} *1.5", "cost_bus = 15", "bus cost up 50%", "cost : bus += 5"},
		"[0 10 18 0 4 0 1 0] 0": {"cost:e-bike -2", "cost:e-bike−10%", "cost:e-bike down by 2"},
		"[0 5 10 0 4 0 1 0] 0":  {"cost /2", "cost -50%", "cost:bus =5; cost:e-bike =10", "cost:bus -5, cost:e-bike x0.5"},
		"[0 10 20 0 6 0 1 0] 0": {"cost2 +2", "BUS_TOLL +2"},
		"[0 10 20 0 4 2 1 0] 0": {"cost2:e-bike +2"},
		"[0 10 20 0 4 0 0 1] 0": {"city = new york"},
		"[0 10 20 0 4 0 0 0] 4": {"city=a and remove e-bike", "without E-Bike; cost:e-bike +1; city=a"},
	} {
		for _, text := range texts {
			s, err := m.WhatIf(text)
			e := start.Clone()
			s.Apply(&e)
			if got := fmt.Sprint(e.Values, e.Absent); err != nil || got != want {
				t.Errorf("%q gives %s, %v; want %s", text, got, err, want)
			}
		}
	}
	for text, want := range map[string]string{
		"":                  "is not a change",
		"cost":              "say how it changes",
		"cost:bus 10%":      "say how it changes",
		"cost:bus +2,5":     "say how it changes",
		"cost:bus +1 000":   "say how it changes",
		"cost =10%":         "needs + or -",
		"cost -150%":        "more than 100%",
		"cost /0":           "too large",
		"cots +1":           `did you mean "cost"?`,
		"cost:none +1":      `"none" has no cost`,
		"cost2:e-bike +10%": `"e-bike" has no cost2`,
		"city:bus = b":      "one value for the whole event",
		"city +1":           "set it to a category",
		"city = york":       `no category "york"`,
		"remove none":       "always on offer",
		"remove buss":       `did you mean "bus"?`,
	} {
		if _, err := m.WhatIf(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(commuteFile)
	f.Add("family: panel\noutcome: y\nperiods: [-1, 0]\nvariables: x\ncolumns: {x: {0: a}}\nscenarios: {a: 'x:0 +1'}\ntuning: {start: {x: 1}}")
	f.Add("alternatives: any\noutside: n\ncase: [a, b]\nchoice: y\ngeneric: x\ncompute: {x: log(p) * z, z: k == 'a'}\nkeep: p > 0\nweight: w\nscenarios: {a: 'p:1 +1; k = b'}")
	f.Add("family: ranked\nalternatives: [a, b]\nrank: r\nindividual: x\noffered: alternative != 'c' or q\ncolumns: {q: {a: z}}")
	f.Add("alternatives: [a, b, c]\nchoice: y\nspecific: x\nperson: p\nrandom: ['x:b', intercept]\nrandom_covariance: full\nderived: {s: Phi(x:b / sd:x:b)}")
	f.Add("family: tobit\noutcome: “y”\nleft: &a 0\nname: *a")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := Parse([]byte(text), "m.yaml"); err == nil {
			checkRoundTrip(t, m)
		}
	})
}

func FuzzWhatIf(f *testing.F) {
	m := parseText(f, commuteFile)
	f.Add("cost:bus +10%; city = yes, remove car")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := m.WhatIf(text)
		if err != nil {
			return
		}
		e := m.NewEvent()
		if s.Apply(&e); e.Absent >= 7 || slices.ContainsFunc(e.Values, math.IsNaN) {
			t.Errorf("%q gives %v", text, e)
		}
	})
}
