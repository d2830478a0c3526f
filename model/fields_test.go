package model

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
)

func TestEventOf(t *testing.T) {
	const shop = "alternatives: [none, a, b]\noutside: none\nchoice: y\ngeneric: [price]\nindividual: [age, area]\ncategories: {area: [town, city, farm]}"
	good := func(edit func(*Fields)) Fields {
		f := Fields{Numbers: map[string]float64{"price.a": 2, "price.b": 3, "age": 40}, Labels: map[string]string{"area": "farm", "y": "a"}}
		edit(&f)
		return f
	}
	for _, c := range []struct {
		model  string
		fields Fields
		want   Event
	}{
		{shop, good(func(*Fields) {}), Event{Values: []float64{0, 2, 3, 40, 0, 1}, Outcome: []float64{1}, Absent: 0}},
		{shop, good(func(f *Fields) { f.Absent = []string{"b"} }), Event{Values: []float64{0, 2, 0, 40, 0, 1}, Outcome: []float64{1}, Absent: 4}},
		{shop, good(func(f *Fields) { f.NoOutcome, f.Labels = true, map[string]string{"area": "town"} }), Event{Values: []float64{0, 2, 3, 40, 0, 0}, Outcome: []float64{0}, Absent: 0}},
		{"family: tobit\noutcome: y\nvariables: [x]\nleft: 1", Fields{Numbers: map[string]float64{"x": -1, "y": 2.5}}, Event{Values: []float64{-1}, Outcome: []float64{2.5}, Absent: 0}},
		{"family: ordered\noutcome: y\nlevels: [low, high]", Fields{Labels: map[string]string{"y": "high"}}, Event{Values: []float64{}, Outcome: []float64{1}, Absent: 0}},
		{
			"family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3]",
			Fields{Numbers: map[string]float64{"x.1": 5, "x.3": 7, "y.1": 0, "y.3": 1}, Absent: []string{"2"}},
			Event{Values: []float64{5, 0, 7}, Outcome: []float64{0, 0, 1}, Absent: 2},
		},
	} {
		if got, err := parseText(t, c.model).EventOf(c.fields); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%+v gives %v and %v, want %v", c.fields, got, err, c.want)
		}
	}
	for want, edit := range map[string]func(*Fields){
		`missing_field: "price.b" is missing; add it to Numbers`:   func(f *Fields) { delete(f.Numbers, "price.b") },
		`missing_field: "y" is missing; add it to Labels`:          func(f *Fields) { delete(f.Labels, "y") },
		`malformed: the model reads no "agee"; did you mean "age"`: func(f *Fields) { f.Numbers["agee"] = 1; delete(f.Numbers, "age") },
		`malformed: the model reads no "price.none"`:               func(f *Fields) { f.Numbers["price.none"] = 1 },
		`malformed: "y" is in Numbers; move it to Labels`:          func(f *Fields) { f.Numbers["y"] = 1 },
		`malformed: "c" is given as absent`:                        func(f *Fields) { f.Absent = []string{"c"} },
		`malformed: "none" is the outside option`:                  func(f *Fields) { f.Absent = []string{"none"} },
		`bad_value: "area" is "citty", which the model does not`:   func(f *Fields) { f.Labels["area"] = "citty" },
		`bad_value: "age" is NaN`:                                  func(f *Fields) { f.Numbers["age"], f.NoOutcome = math.NaN(), true },
		`bad_outcome: "y" is "z"`:                                  func(f *Fields) { f.Labels["y"] = "z" },
		`bad_outcome: "a" was chosen but is not available`:         func(f *Fields) { f.Absent = []string{"a"} },
	} {
		_, err := parseText(t, shop).EventOf(good(edit))
		if r, ok := errors.AsType[*Rejection](err); !ok || !strings.HasPrefix(string(r.Reason)+": "+r.Message, want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAbsentBitsBeyondTheRowsAreRejected(t *testing.T) {
	for text, rows := range map[string]int{fourWay: 4, manyWay(64, ""): 64, predictedModels["panel"]: 5, predictedModels["probit"]: 0} {
		m := parseText(t, text)
		for bit := range 64 {
			e := m.NewEvent()
			if e.Absent = 1 << bit; bit == 0 {
				e.Outcome[0] = 1
			}
			r, rejected := errors.AsType[*Rejection](m.Check(&e))
			if rejected != (bit >= rows) || rejected && r.Reason != Malformed {
				t.Errorf("bit %d of %d rows gives %v", bit, rows, r)
			}
		}
	}
}
