package stream_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

// variables returns a variable's values in each of an event's rows.
func variables(m *model.Model, e model.Event, name string, rows int) (values []float64) {
	v := m.Variables()[slices.IndexFunc(m.Variables(), func(v model.Variable) bool { return v.Name == name })]
	for r := range rows {
		values = append(values, e.Values[v.Index(0, r)])
	}
	return values
}

// fates returns what became of each record, by line: "" for an event, or the reason and the message.
func (res result) fates(t *testing.T) (fates []string) {
	t.Helper()
	if res.err != nil {
		t.Fatal(res.err)
	}
	all := slices.Concat(res.records, res.rejected)
	slices.SortFunc(all, func(a, b stream.Record) int { return int(a.Place.Line - b.Place.Line) })
	for _, r := range all {
		if fates = append(fates, ""); r.Rejection != nil {
			fates[len(fates)-1] = string(r.Rejection.Reason) + ": " + r.Rejection.Message
		}
	}
	return fates
}

// expectFates checks that each fate starts with its first part, up to any "…", and has the others.
func (res result) expectFates(t *testing.T, want ...string) {
	t.Helper()
	fates := res.fates(t)
	if len(fates) != len(want) {
		t.Fatalf("got %q, want %q", fates, want)
	}
	for i, fate := range fates {
		parts := strings.Split(want[i], "…")
		if !strings.HasPrefix(fate, parts[0]) || fate != "" && want[i] == "" {
			t.Errorf("record %d: got %q, want %q", i+1, fate, want[i])
		}
		mentions(t, fate, parts[1:]...)
	}
}

// survives checks that every format carries the events, and the skipped ones, as produce must.
func (res result) survives(t *testing.T, m *model.Model) {
	t.Helper()
	for _, format := range []stream.Format{stream.JSON, stream.Msgpack, stream.CSV} {
		encoder, skipped := stream.NewEncoder(m, format), 0
		text := encoder.Header()
		for i := range res.events {
			text = encoder.Append(text, &res.events[i])
		}
		for _, r := range res.rejected {
			if r.Rejection.Reason == model.Skipped {
				text, skipped = encoder.Append(text, &r.Event), skipped+1
			}
		}
		again := read(t, m, string(text))
		if !slices.EqualFunc(again.events, res.events, sameEvent) || len(again.rejected) != skipped ||
			slices.ContainsFunc(again.rejected, func(r stream.Record) bool { return r.Rejection.Reason != model.Skipped }) {
			t.Errorf("format %d: %q\n%s\ngot %v\nwant %v", format, again.fates(t), text, again.events, res.events)
		}
	}
}

const fares = `
alternatives: [train, car]
choice: CHOICE
choice_values: {train: 1, car: 2}
keep: (purpose == 1 or purpose == 3) and CHOICE != 0 and area != "abroad"
columns: {fare: {train: TRAIN_CO, car: CAR_CO}}
compute:
  paid: fare * (pass == "none" or alternative == "CAR")
  cost: paid / income
  log_time: log(time)
  rich: income > 50
generic: [cost, log_time]
individual: [rich, area]
categories: {area: [town, farm]}
`

func TestComputeAndKeep(t *testing.T) {
	m := parse(t, fares)
	res := read(t, m, `CHOICE,purpose,area,pass,income,TRAIN_CO,CAR_CO,time.train,time.car
1,1,town,none,10,20,30,1,2
2,3,Farm,annual,100,20,30,4,8
0,1,town,none,10,20,30,1,2
1,2,town,none,NA,abc,30,0,2
1,1,abroad,none,10,20,30,1,2
1,1,town,none,10,20,30,1,0
1,1,town,none,,20,30,1,2
1,work,town,none,10,20,30,1,2
1,1,moon,none,10,20,30,1,2
7,1,town,none,10,20,30,1,2
1,1,town,none,0,20,30,1,2
`)
	res.expectFates(t, "", "", "skipped", "skipped", "skipped",
		`bad_value: compute: log_time…"log(time)"…undefined for "car", where time is 0`, `missing_field: "income" has no value…compute: cost`,
		`bad_value: "purpose" is "work", which is not a number…keep`, `bad_value: "area" is "moon"…categories`, `bad_outcome: "CHOICE" is "7"`, "bad_value: compute: cost…income is 0")
	for i, want := range []struct{ cost, logTime, single []float64 }{
		{[]float64{2, 3}, []float64{0, math.Log(2)}, []float64{0, 0}}, {[]float64{0, 0.3}, []float64{math.Log(4), math.Log(8)}, []float64{1, 1}},
	} {
		e := res.events[i]
		single := append(variables(m, e, "rich", 1), variables(m, e, "area", 1)...)
		if !slices.Equal(variables(m, e, "cost", 2), want.cost) || !slices.Equal(variables(m, e, "log_time", 2), want.logTime) || !slices.Equal(single, want.single) {
			t.Errorf("event %d is %v, want %v", i, e.Values, want)
		}
	}
	res.survives(t, m)
	message := `{"CHOICE":1,"purpose":1,"area":"town","pass":"none","income":10,"fare":[20,30],"time":{"car":2,"train":1}}`
	read(t, m, message).expect(t, res.events[:1])
	// To be predicted, an event needs no choice.
	read(t, m, strings.Replace(message, `"CHOICE":1,`, "", 1), stream.WithoutOutcome()).expectFates(t, "")
}

func TestFormulasInTheOtherFamilies(t *testing.T) {
	m := parse(t, "family: tobit\nleft: 0\noutcome: y\nkeep: y >= 0 and day >= '2026-03-01'\ncompute: {age2: age^2}\nvariables: [age, age2]\nweight: w")
	res := read(t, m, "y,age,day,w\n1,3,2026-03-02,2.5\n-9,3,2026-03-02,1\n1,3,2026-02-27,1\n1,3,2026-03-02,-1\n1,3,2026-03-02,\n1,3,2026-03-02,0\n")
	res.expectFates(t, "", "skipped", "skipped", `bad_value: "w" is -1…negative`, `missing_field: "w" has no value`, "")
	if e := res.events[0]; e.Values[1] != 9 || m.Weight(&e) != 2.5 {
		t.Errorf("got %v", e)
	}
	res.survives(t, m)

	m = parse(t, "family: panel\noutcome: y\ncase: id\nperiod: t\nperiods: [1, 2, 3]\ncompute: {late: x * (t > 1)}\nvariables: [t, late]")
	res = read(t, m, "id,t,y,x\n7,1,0,5\n7,3,1,6\n")
	if e := res.events[0]; e.Absent != 2 || !slices.Equal(e.Values[:6], []float64{1, 0, 3, 0, 0, 6}) {
		t.Errorf("got %v", e)
	}
	res.survives(t, m)
}

func TestOffered(t *testing.T) {
	m := parse(t, "alternatives: [a, b, c]\ncase: id\nalternative: alt\nchoice: y\ngeneric: [cost]\noffered: alternative != 'd' and stock > 0 and cost < 100")
	res := read(t, m, `id,alt,y,cost,stock
1,a,1,1,5
1,b,0,,0
1,c,0,200,5
1,d,0,4,5
2,a,0,1,5
2,b,1,2,0
3,a,0,1,5
3,d,1,2,5
4,a,1,1,5
4,b,0,2,
5,a,1,1,5
5,b,0,2,5
`)
	res.expectFates(t, "", "skipped: the chosen", "skipped: the chosen", `missing_field: "stock" of "b"…offered`, "")
	if e := res.events[0]; e.Absent != 0b110 || !slices.Equal(variables(m, e, "cost", 3), []float64{1, 0, 0}) {
		t.Errorf("got %v", e)
	}
	res.survives(t, m)
	m = parse(t, "alternatives: [a, b]\ncase: id\nalternative: alt\nchoice: y\ngeneric: [cost]")
	read(t, m, "id,alt,y,cost\n1,a,1,1\n1,d,0,2\n").expectFates(t, `bad_value…offered: alternative != "d"`)
}

func TestMissingMeansUnavailable(t *testing.T) {
	const table = "y,cost.a,cost.b,cost.c,time.a,time.b,time.c\na,1,NA,3,4,NA,6\na,1,2,3,4,5,999\nb,1,NA,3,4,5,6\na,1,two,3,4,5,6\n"
	for _, more := range []string{"generic: [cost, time]", "generic: [cost, t]\ncompute: {t: log(time)}"} {
		m := parse(t, "alternatives: [a, b, c]\nchoice: y\nmissing: [999]\nmissing_means_unavailable: true\n"+more)
		res := read(t, m, table)
		res.expectFates(t, "", "", `missing_field: "cost.b" has no value`, `bad_value: "cost.b" is "two"`)
		if res.events[0].Absent != 0b010 || res.events[1].Absent != 0b100 {
			t.Errorf("got %v", res.events)
		}
		res.survives(t, m)
	}
}

func TestRankings(t *testing.T) {
	m := parse(t, "family: ranked\nalternatives: [a, b, c, d]\nrank: r\ngeneric: [x]\noffered: x < 9\navailability: {d: d_av}")
	res := read(t, m, `r.a,r.b,r.c,r.d,x.a,x.b,x.c,x.d,d_av
2,4,1,3,1,2,3,4,1
,1,,2,1,2,3,4,1
3,1,3,2,1,2,3,4,1
1,2,3,4,9,2,3,4,1
2,3,5,,1,2,3,,0
1,1,2,3,1,2,3,4,1
1,,,4,1,2,3,4,1
0,1,2,3,1,2,3,4,1
,,,,1,2,3,4,1
1,2,3,4,1,2,3,4,0
1,x,3,4,1,2,3,4,1
`)
	res.expectFates(t, "", "", "", "", "", `bad_outcome…both "a" and "b"`, "bad_outcome…no place 2", "bad_outcome…count places from 1", "bad_outcome…no alternative a place",
		`bad_outcome…"d" a place, and it is not available`, "bad_outcome…not a place")
	for i, want := range [][]float64{{2, 0, 3, 1}, {1, 3, -1, -1}, {1, 3, -1, -1}, {1, 2, 3, -1}, {0, 1, 2, -1}} {
		if !slices.Equal(res.events[i].Outcome, want) {
			t.Errorf("ranking %d is %v, want %v", i, res.events[i].Outcome, want)
		}
	}
	res.survives(t, m)

	m = parse(t, "family: ranked\nalternatives: [a, b, c]\nrank: r\ngeneric: [x]\ncase: id\nalternative: alt\nrows: cards")
	want := []model.Event{event(0b010, []float64{2, 0, -1}, 5, 0, 7)}
	read(t, m, "id,alt,r,x\n1,c,1,7\n1,a,2,5\n").expect(t, want)
	read(t, m, `{"cards":[{"r":1,"x":7,"alt":"c"},{"alt":"a","x":5,"r":2}]}`).expect(t, want)
}

func TestAdviceOnTheLayout(t *testing.T) {
	const header = "mode,cost.car,cost.bus,income\ncar,1,2,3\n"
	read(t, parse(t, "alternatives: [car, bus]\nchoice: mode\ngeneric: [cost, income]"), header).fails(t, `"income" is one column`, "move it to individual")
	for _, variable := range []string{"log(cost)", "cost*income"} {
		read(t, parse(t, "alternatives: [car, bus]\nchoice: mode\ngeneric: ["+variable+"]"), header).fails(t, "under compute")
	}
	read(t, parse(t, "alternatives: [car, bus]\nchoice: mode\ngeneric: [asc]\ncolumns: {asc: {bus: 1}}"), header).fails(t, "under compute")
}
