package draft

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

// reads drafts a model, checks that it reads every event, and returns it.
func reads(t *testing.T, data string) (model.Spec, Draft) {
	t.Helper()
	d, err := From(strings.NewReader(data), "data")
	if err != nil {
		t.Fatal(err)
	}
	m, err := model.Parse([]byte(d.YAML), "draft.yaml")
	if err != nil {
		t.Fatalf("%v\n%s", err, d.YAML)
	}
	log, err := stream.OpenLog(t.Context(), m, []string{"-"}, stream.WithStdin(strings.NewReader(data)), stream.WithAnyOrder())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	for r, err := log.Next(); !errors.Is(err, io.EOF); r, err = log.Next() {
		if err != nil {
			t.Fatalf("%v\n%s", err, d.YAML)
		} else if r.Rejection != nil {
			t.Fatalf("%v: %v\n%s", r.Place, r.Rejection, d.YAML)
		}
	}
	return m.Spec(), d
}

func summary(s model.Spec) string {
	text := fmt.Sprint(s.Family, " ", s.Choice, s.Outcome, " ", s.Alternatives, s.Generic, slices.Concat(s.Individual, s.Variables))
	for _, part := range []string{s.Case, s.Alternative, s.Period, s.Outside, fmt.Sprint(s.ChoiceValues), fmt.Sprint(s.Availability)} {
		if part != "" && part != "map[]" {
			text += " " + part
		}
	}
	return text
}

func TestSharedTables(t *testing.T) {
	for name, want := range map[string]string{
		"fishing":          "mnp mode [beach pier boat charter] [price catch] [income]",
		"mode":             "mnp choice [car carpool bus rail] [cost time] []",
		"modecanada":       "mnp choice [train car bus air] [cost ivt ovt freq] [dist income urban] case alt",
		"modecanada_nobus": "mnp choice [train car air] [cost ivt ovt freq] [dist income urban] case alt",
		"sim2000":          "mnp choice [a b c d] [x1 x2 x3] []",
		"swissmetro":       "mnp CHOICE [TRAIN SM CAR] [TT CO] [] map[CAR:3 SM:2 TRAIN:1] map[CAR:CAR_AV SM:SM_AV TRAIN:TRAIN_AV]",
		"train":            "mnp choice [A B] [price time change comfort] []",
		"ohio":             "panel resp [] [] [age smoke age_smoke] id age",
		"swisslabor":       "probit participation [] [] [income age education youngkids oldkids foreign age2]",
		"affairs":          "tobit affairs [] [] [gender age yearsmarried children religiousness education occupation rating]",
	} {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(filepath.Join("../../../../shared/data", name+".csv"))
			if err != nil {
				t.Skip("../shared/data is absent")
			}
			if spec, d := reads(t, string(data)); summary(spec) != want {
				t.Errorf("got %s\nwant %s\n%s", summary(spec), want, d.YAML)
			}
		})
	}
}

// trip is a simulated choice among rail, car and bus, which is not always on offer.
type trip struct {
	id, chosen, income int
	cost, time         [3]float64
	noBus              bool
	region             string
}

var modes = []string{"rail", "car", "bus"}

// trips returns a header and the lines of 600 trips.
func trips(header string, line func(trip) string) string {
	r := rand.New(rand.NewPCG(9, 9))
	lines := []string{header}
	for id := range 600 {
		t := trip{id: id + 1, income: 20 + r.IntN(60), noBus: r.IntN(4) == 0, region: []string{"north", "south", "west"}[r.IntN(3)]}
		best := -1e9
		for j := range 3 {
			t.cost[j], t.time[j] = float64(10+r.IntN(80))/8, float64(20+r.IntN(60))
			if u := -0.3*t.cost[j] - 0.03*t.time[j] + r.NormFloat64(); u > best && (j < 2 || !t.noBus) {
				best, t.chosen = u, j
			}
		}
		lines = append(lines, line(t))
	}
	return strings.Join(lines, "\n") + "\n"
}

func cells(values ...any) string {
	return strings.NewReplacer(" ", ",", "[", "", "]", "", "\n", "").Replace(fmt.Sprintln(values...))
}

func byMode(line func(t trip, j int) string) func(trip) string {
	return func(t trip) string {
		var lines []string
		for j := range 3 {
			if j < 2 || !t.noBus {
				lines = append(lines, line(t, j))
			}
		}
		return strings.Join(lines, "\n")
	}
}

func TestLayouts(t *testing.T) {
	for name, c := range map[string]struct{ data, want, says string }{
		"useless columns": {
			trips("n,Respondent ID,when,wave,pick,cost.rail,cost.car,cost.bus,cents.rail,cents.car,cents.bus,took.rail,took.car,took.bus,age.rail,age.car,age.bus,"+
				"seats.rail,seats.car,seats.bus,paid,drove,code,income,monthly,region,comment", func(t trip) string {
				var took [3]int
				took[t.chosen] = 1
				return cells(t.id, t.id*7%97, 1766000000+t.id*31%1000, 1, modes[t.chosen], t.cost, t.cost[0]*100, t.cost[1]*100, t.cost[2]*100, took, t.income, t.income, t.income,
					300, 4, 50, t.cost[t.chosen], t.chosen == 1, t.chosen*10, t.income, fmt.Sprintf("%.3f", float64(t.income)/12), t.region, fmt.Sprint("text", t.id))
			}), "mnp pick [rail car bus] [cost] [income region]", "repeats the chosen alternative's cost",
		},
		"an alternative named like a stem": {
			trips("y,x1.w,x1.x,x1.z", func(t trip) string { return cells([]string{"w", "x", "z"}[t.chosen], t.cost) }), "mnp y [w x z] [x1] []", "wide",
		},
		"numbered": {
			trips("rooms,depvar,price1,price2,price3,time1,time2,time3", func(t trip) string { return cells(t.income%3+1, t.chosen+1, t.cost, t.time) }),
			"mnp depvar [1 2 3] [price time] [rooms]", "price1",
		},
		"codes from 0": {
			trips("choice,price1,price2,price3", func(t trip) string { return cells(t.chosen, t.cost) }),
			"mnp choice [1 2 3] [price] [] map[1:0 2:1 3:2]", "CHECK",
		},
		"codes against flags": {
			trips("mode,av_bus,bus_cost,car_cost,rail_cost,bus_time,car_time,rail_time", func(t trip) string {
				return cells(t.chosen+1, !t.noBus, t.cost[2], t.cost[1], t.cost[0], t.time[2], t.time[1], t.time[0])
			}), "mnp mode [bus car rail] [cost time] [] map[bus:3 car:2 rail:1] map[bus:av_bus]", "CHECK: mode holds codes",
		},
		"outside": {
			"Sales;;\n\n" + strings.NewReplacer(",", ";", ".", ",").Replace(trips("Bought,Price (EUR) Car,Price (EUR) Bus", func(t trip) string {
				return cells([]string{"none", "car", "bus"}[t.chosen], t.cost[1:])
			})), "mnp Bought [none car bus] [Price (EUR)] [] none", "outside",
		},
		"long": {
			trips("person,trip,mode,number,is_car,taken,cost,fare_paid,income", byMode(func(t trip, j int) string {
				return cells(t.id/5, t.id, modes[j], j, j == 1, j == t.chosen, t.cost[j], map[bool]float64{true: t.cost[j]}[j == t.chosen], t.income)
			})), "mnp taken [rail car bus] [cost] [income] trip mode", "tells the outcome",
		},
		"long, named": {
			trips("id,alt,choice,cost", byMode(func(t trip, j int) string { return cells(t.id, j+1, t.chosen+1, t.cost[j]) })),
			"mnp choice [1 2 3] [cost] [] id alt", "long",
		},
		"long, no purchase": {
			trips("id,alt,chosen,cost", func(t trip) string {
				return cells(t.id, "rail", t.chosen == 0, t.cost[0]) + "\n" + cells(t.id, "car", t.chosen == 1, t.cost[1])
			}), "mnp chosen [rail car nothing] [cost] [] id alt nothing", "no chosen row",
		},
		"arrays": {
			trips("", func(t trip) string {
				return fmt.Sprintf(`{"ts":%d,"mode":%q,"user":{"income":%d},"cost":[%s],"time":[%s],"tags":[1]}`, t.id, modes[t.chosen], t.income, cells(t.cost), cells(t.time))
			}), "mnp mode [rail car bus] [cost time] [user.income]", "order",
		},
		"mixed forms": {
			trips("", func(t trip) string {
				cost := fmt.Sprintf(`"cost":{"rail":%v,"car":%v,"bus":%v}`, t.cost[0], t.cost[1], t.cost[2])
				switch {
				case t.noBus:
					cost = fmt.Sprintf(`"cost_rail":%v,"cost_car":%v,"available":["car","rail"]`, t.cost[0], t.cost[1])
				case t.id%2 == 0:
					cost = `"cost":[` + cells(t.cost) + "]"
				}
				return fmt.Sprintf(`{"topic":"t","partition":0,"offset":%d,"payload":%q}`, t.id, fmt.Sprintf(`{"mode":%q,%s}`, modes[t.chosen], cost))
			}), "mnp mode [rail car bus] [cost] []", "order",
		},
		"awkward names": {
			trips(`"a: b # c","{x}.true","{x}.""q""","{x}.*é",- [y],"two`+"\n"+`lines: 1",`+"\x1b[2J", func(t trip) string {
				return cells([]string{"true", `"""q"""`, "*é"}[t.chosen], t.cost, t.income, t.time[:2])
			}), `mnp a: b # c [true "q" *é] [{x}] [- [y]]`, `"two\nlines: 1"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			if spec, d := reads(t, c.data); summary(spec) != c.want || !strings.Contains(d.YAML, c.says) {
				t.Errorf("got %s\nwant %s, and %q\n%s", summary(spec), c.want, c.says, d.YAML)
			}
		})
	}
}

func TestDraftsThatNeedFillingIn(t *testing.T) {
	for says, data := range map[string]string{
		"choice: FILL_IN": "a,b\n0.5,1.5\n",
		"ambiguous":       "y;x.a;x.b\na;1.234;5\nb;7;2\n",
	} {
		d, err := From(strings.NewReader(data), "data")
		if err != nil || len(d.Tasks) == 0 || !strings.Contains(strings.Join(d.Tasks, "\n")+d.YAML, says) {
			t.Errorf("want %q, and got %v\n%s", says, err, d.YAML)
		}
	}
	for _, data := range []string{"", "a,b\n", "{\"a\":\n", "PK\x03\x04"} {
		if _, err := From(strings.NewReader(data), "data"); err == nil {
			t.Errorf("%q gave a draft", data)
		}
	}
}

// Whatever the data, a draft is safe to print, and is a model unless it says otherwise.
func FuzzFrom(f *testing.F) {
	for _, seed := range []string{
		"mode,x.a,x.b,z\na,1,2,3\nb,2,4,1\n", "id,alt,y,x\n1,a,1,2\n1,b,0,3\n2,a,0,1\n2,b,1,5\n", "choice;a_x;b_x;a_av\n1;1,5;2;1\n2;3;1;0\n",
		"r,t,chosen,rank,wt\n1,1,0,2,1\n1,1,1,1,1\n1,2,1,1,2\n1,2,0,2,2\n", `{"u":1,"o":[{"x":1,"choice":true},{"x":2}]}{"u":2,"o":[{"x":3},{"x":2,"choice":true}]}`,
		`{"m":"a","x":[1,2],"available":["a","b"]}{"m":"b","x":[3,1]}`, "y,id,t,x\n0,1,1,3\n1,1,2,4\n1,2,1,3\n1,2,2,5\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := From(bytes.NewReader(data), "data")
		if err != nil {
			return
		}
		if strings.ContainsFunc(d.YAML, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Fatalf("unprintable: %q", d.YAML)
		}
		if _, err := model.Parse([]byte(d.YAML), "draft.yaml"); err != nil && (len(d.Tasks) == 0 || strings.Contains(err.Error(), "not valid YAML (")) {
			t.Fatalf("%v\n%s", err, d.YAML)
		}
	})
}

func TestDataThatNeedWork(t *testing.T) {
	for name, c := range map[string]struct {
		data string
		want []string
	}{
		"a flag for each alternative": {
			trips("chosen.rail,chosen.car,chosen.bus,cost.rail,cost.car,cost.bus", func(t trip) string {
				return cells(t.chosen == 0, t.chosen == 1, t.chosen == 2, t.cost)
			}),
			[]string{"alternatives: [rail, car, bus]", "choice: FILL_IN", "generic: [cost]", "such as chosen.rail"},
		},
		"an array of objects": {
			trips("", func(t trip) string {
				return fmt.Sprintf(`{"mode":%q,"income":%d,"offers":[{"cost":1},{"cost":2},{"cost":3}]}`, modes[t.chosen], t.income)
			}),
			[]string{"arrays of objects", "individual: [income]"},
		},
		"a flag that is often missing": {
			trips("outcome,income", func(t trip) string { return cells([]string{"yes", "no", "NA"}[t.chosen], t.income) }),
			[]string{"family: probit"},
		},
	} {
		d, err := From(strings.NewReader(c.data), "data")
		for _, want := range c.want {
			if err != nil || !strings.Contains(d.YAML, want) {
				t.Errorf("%s: %v; no %q in\n%s", name, err, want, d.YAML)
			}
		}
	}
}
