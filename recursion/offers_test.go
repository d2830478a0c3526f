package recursion_test

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// drawn returns a model and n of its events, at x = 1 and any z = 0.
func drawn(t *testing.T, text string, offers, n int) (*model.Model, []model.Event) {
	t.Helper()
	m, err := model.Parse([]byte(text), "m.yaml")
	if err != nil {
		t.Fatal(err)
	}
	s, err := simulate.FromModel(m, map[string]float64{"x": 1, "z": 0, "omega:b:c": 0.5, "omega:c:c": 1}, 1)
	if err != nil {
		t.Fatal(err)
	}
	s.MostOffers = offers
	events := make([]model.Event, n)
	for i := range events {
		events[i] = m.NewEvent()
		s.Next(&events[i])
	}
	return m, events
}

const unlabelled = "alternatives: any\nchoice: y\ngeneric: [x, z]\n"

func TestEventsOfAnyLengthAreSavedInAPilot(t *testing.T) {
	m, events := drawn(t, unlabelled+"tuning: {pilot: 1000}\nscenarios: {first: ['x:1 +1']}", 9, 1600)
	whole, _ := recursion.New(m, recursion.Options{Workers: 1})
	for i := range events {
		if err := whole.Add(&events[i]); err != nil {
			t.Fatal(err)
		}
	}
	want, _ := whole.MarshalBinary()
	if got, _ := streamed(t, m, events).MarshalBinary(); !bytes.Equal(got, want) {
		t.Error("a stream that was saved and restored ends in another state")
	}
	if r := whole.Final(); r.Status != recursion.OK || math.Abs(*r.Parameters[0].Estimate-1) > 3.5**r.Parameters[0].SE || *r.Scenarios[0].Changes[0].Lower < 0.1 {
		t.Errorf("got %+v", r)
	}
}

func TestLongAPilotOfLargeEventsEndsWhenItsRoomDoes(t *testing.T) {
	recursion.Long(t)
	// Fields that only keep reads take room, and no time to score.
	var fields []string
	for i := range 100 {
		fields = append(fields, fmt.Sprint("f", i))
	}
	m, events := drawn(t, unlabelled+"keep: "+strings.Join(fields, " or "), 200, 64)
	e, _ := recursion.New(m, recursion.Options{Workers: 1})
	for i := 0; i == e.Held(); i++ {
		if err := e.Add(&events[i%len(events)]); err != nil || i > 500 {
			t.Fatalf("%d events of about 80 kB are held: %v", e.Held(), err)
		}
	}
}

func TestSeparationAndMissingCodesAmongOffersAndInRankings(t *testing.T) {
	const ranked = "family: ranked\nalternatives: [a, b, c]\nrank: r\nintercepts: false\ngeneric: [x, z]\n"
	for _, c := range []struct {
		model, code string
		spoil       func(e *model.Event, x, z model.Variable, i int)
	}{
		{unlabelled, recursion.CodeMissingCode, func(e *model.Event, x, _ model.Variable, i int) {
			if i%60 == 0 {
				e.Values[x.Index(0, 1)] = 999
			}
		}},
		{unlabelled, recursion.CodeSeparation, flagTheBest}, {ranked, recursion.CodeSeparation, flagTheBest},
	} {
		m, events := drawn(t, c.model, 3, 500)
		for i := range events {
			c.spoil(&events[i], m.Variables()[0], m.Variables()[1], i)
		}
		fit, err := recursion.Fit(m, events, nil, recursion.Options{Workers: 1}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if r := fit.Final(); r.Status != recursion.Unreliable || r.Warnings[0].Code != c.code {
			t.Errorf("%s: got %v, want %s", c.model, r.Warnings, c.code)
		}
	}
}

// flagTheBest makes z a flag that only some events' best rows have.
func flagTheBest(e *model.Event, _, z model.Variable, i int) {
	for row := 0; row < 3 && z.Index(0, row) < len(e.Values); row++ {
		if e.Values[z.Index(0, row)] = 0; i%25 == 0 && row == int(e.Outcome[0]) {
			e.Values[z.Index(0, row)] = 1
		}
	}
}
