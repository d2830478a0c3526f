package draft

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
)

// keys is what a draft says beyond its summary.
func keys(s model.Spec) string {
	text := summary(s)
	for _, part := range [][2]string{{"rank", s.Rank}, {"rows", s.Rows}, {"person", s.Person}, {"timestamp", s.Timestamp}, {"weight", s.Weight}, {"offered", s.Offered}} {
		if part[1] != "" {
			text += " " + part[0] + "=" + part[1]
		}
	}
	return text
}

// everyMode is byMode for trips that always offer the bus.
func everyMode(line func(t trip, j int) string) func(trip) string {
	return func(t trip) string {
		t.noBus = false
		return byMode(line)(t)
	}
}

// place is a mode's rank by its cost and time.
func (t trip) place(j int) int {
	burden := func(k int) float64 { return 10*t.cost[k] + t.time[k] + float64((t.id*7+k*13)%40) + float64(k)/1000 }
	place := 1
	for k := range modes {
		if burden(k) < burden(j) {
			place++
		}
	}
	return place
}

func blankIf(blank bool, value any) any {
	if blank {
		return "NA"
	}
	return value
}

func TestKindsOfData(t *testing.T) {
	for name, c := range map[string]struct{ data, want, says string }{
		"no column for the alternative": {
			trips("who,set,pick,price,evRange,pvRange,ev10,pv20", byMode(func(t trip, j int) string {
				return cells((t.id+5)/6, t.id, j == t.chosen, t.cost[j], (t.id+j)%2, (t.id/2+j)%2, int(t.time[j])%2, int(t.time[j])/2%2)
			})), "mnp pick [any] [price evRange pvRange ev10 pv20] [] set person=who", "600 events",
		},
		"a few zones of many": {
			trips("trip,zone,choice,cost,in_stock", everyMode(func(t trip, j int) string {
				return cells(t.id, (t.id*37+j*101)%300, j == t.chosen, t.cost[j], j == t.chosen || t.id%3 > 0)
			})), "mnp choice [any] [cost] [] trip offered={in_stock} == 1", "zone: looks like an id",
		},
		"a level that never repeats is no label": {
			trips("case,choice,price,time", everyMode(func(t trip, j int) string { return cells(t.id, j == t.chosen, 5*(1+(t.income+j)%3), t.time[j]) })),
			"mnp choice [any] [price time] [] case", "600 events",
		},
		"tasks that restart": {
			trips("resp,task,alt,choice,price,wt", byMode(func(t trip, j int) string {
				return cells((t.id+7)/8, (t.id+7)%8+1, j+1, j == t.chosen, t.cost[j], 0.5+float64((t.id+7)/8%4))
			})), "mnp choice [1 2 3] [price] [] resp, task alt person=resp weight=wt", "CHECK: wt is taken for a sampling weight",
		},
		"a row for none": {
			trips("obs,alt,price,power,no_choice,choice", everyMode(func(t trip, j int) string {
				if j == 2 {
					return cells(t.id, 3, 0, "NA", 1, j == t.chosen)
				}
				return cells(t.id, j+1, t.cost[j], []string{"gas", "electric"}[int(t.time[j])%2], 0, j == t.chosen)
			})), "mnp choice [1 2 3] [price power] [] obs alt 3", "own constant",
		},
		"a variable that one alternative lacks": {
			trips("id,alt,choice,cost,wait", byMode(func(t trip, j int) string {
				return cells(t.id, modes[j], j == t.chosen, t.cost[j], blankIf(j == 1, t.time[j]))
			})),
			"mnp choice [rail car bus] [cost wait] [] id alt", "wait: {rail: wait, bus: wait}",
		},
		"missing when not on offer": {
			trips("mode,cost.rail,cost.car,cost.bus", func(t trip) string { return cells(modes[t.chosen], t.cost[:2], blankIf(t.noBus, t.cost[2])) }),
			"mnp mode [rail car bus] [cost] []", "missing_means_unavailable: true",
		},
		"ids": {
			trips("when,shopper,hh,choiceid,store,ticket,store_size,mode,cost.rail,cost.car,cost.bus", func(t trip) string {
				return cells(fmt.Sprintf("2026-03-%02dT08:00:00Z", 1+t.id/30), t.id*7%120, t.id*7%120/3, t.id*13%450, 300+t.id*11%40*7, 1+t.id*29%150, 20+t.id*11%40, modes[t.chosen], t.cost)
			}), "mnp mode [rail car bus] [cost] [store_size] person=hh timestamp=when", "choiceid, store, ticket: looks like an id",
		},
		"wide ranks": {
			trips("ch.rail,ch.car,ch.bus,cost.rail,cost.car,cost.bus", func(t trip) string { return cells(t.place(0), t.place(1), t.place(2), t.cost) }),
			"ranked  [rail car bus] [cost] [] rank=ch", "with 1 the best",
		},
		"long ranks, beside their first choice": {
			trips("id,alt,chosen,rank,cost", everyMode(func(t trip, j int) string {
				return cells(t.id, j+1, t.place(j) == 1, blankIf(t.place(j) == 3, t.place(j)), t.cost[j])
			})),
			"ranked  [1 2 3] [cost] [] id alt rank=rank", "tells the outcome",
		},
		"a list of offers": {
			trips("", func(t trip) string {
				offers := byMode(func(t trip, j int) string { return fmt.Sprintf(`{"price":%v,"booked":%t}`, t.cost[j], j == t.chosen) })(t)
				return fmt.Sprintf(`{"guest":"g%d","ts":%d,"shown":[%s]}`, t.id%50, 1766000000+t.id, strings.ReplaceAll(offers, "\n", ","))
			}), "mnp booked [any] [price] [] rows=shown person=guest timestamp=ts", "600 events",
		},
		"a choice that names an offer": {
			trips("", func(t trip) string {
				offers := byMode(func(t trip, j int) string { return fmt.Sprintf(`{"sku":"s%d","price":%v}`, (t.id*5+j)%500, t.cost[j]) })(t)
				return fmt.Sprintf(`{"bought":"s%d","shown":[%s]}`, (t.id*5+t.chosen)%500, strings.ReplaceAll(offers, "\n", ","))
			}), "mnp bought [any] [price] [] sku rows=shown", "600 events",
		},
	} {
		t.Run(name, func(t *testing.T) {
			spec, d := reads(t, c.data)
			if text := strings.ReplaceAll(d.YAML, "\n#   ", " "); keys(spec) != c.want || !strings.Contains(text, c.says) {
				t.Errorf("got %s\nwant %s, and %q\n%s", keys(spec), c.want, c.says, d.YAML)
			}
		})
	}
}

func TestARareCodeDoesNotTurnTheNamesRound(t *testing.T) {
	d, err := From(strings.NewReader(trips("RAIL_TT,RAIL_CO,RAIL_HE,RAIL_N,CAR_TT,CAR_CO,CAR_HE,CAR_N,BUS_TT,BUS_CO,CHOICE", func(t trip) string {
		return cells(t.time[0], t.cost[0], 120*(1+t.id%2), t.id%3, t.time[1], t.cost[1], 90*(1+t.id%3), t.id%4, t.time[2], t.cost[2], min(t.id%100, 1)*(t.chosen+1))
	})), "data")
	if tasks := strings.Join(d.Tasks, "\n"); err != nil || !strings.Contains(d.YAML, "alternatives: [RAIL, CAR, BUS]") || !strings.Contains(tasks, "rejects 6 of the sample's 600") {
		t.Errorf("%v\n%s", err, d.YAML)
	}
}

// A draft with FILL_IN cannot be fitted until its user has answered.
func TestADoubtfulLayoutIsAskedAbout(t *testing.T) {
	for says, data := range map[string]string{
		"two readings fit":    trips("search,clicked,booked,price", byMode(func(t trip, j int) string { return cells(t.id, j == t.id%2, j == t.chosen, t.cost[j]) })),
		"outcome clicked":     trips("search,rank,clicked,cost", everyMode(func(t trip, j int) string { return cells(t.id, (j+t.id)%3+1, j == t.chosen, t.cost[j]) })),
		"each stretch of obs": trips("obs,alt,price,y", everyMode(func(t trip, j int) string { return cells(t.id, j+1, t.cost[j], max(0, 1-j)*(t.chosen+1)) })),
		"each stretch of q":   trips("q,bought,price", byMode(func(t trip, j int) string { return cells(t.id%8, j == t.chosen, t.cost[j]) })),
		"one of every 3 rows": trips("bought,price", everyMode(func(t trip, j int) string { return cells(j == t.chosen, t.cost[j]) })),
	} {
		d, err := From(strings.NewReader(data), "data")
		if err != nil || Unfilled([]byte(d.YAML)) == 0 || !slices.ContainsFunc(d.Tasks, func(task string) bool { return strings.Contains(task, says) }) {
			t.Errorf("want %q, and got %v\n%s", says, err, d.YAML)
		}
	}
}

func TestALargeTableGetsAQuickModel(t *testing.T) {
	header, lines, _ := strings.Cut(trips("mode,income,cost.rail,cost.car,cost.bus", func(t trip) string { return cells(modes[t.chosen], t.income, t.cost) }), "\n")
	for copies, want := range map[int]string{1: "[income] auto", 56: "[] independent"} {
		if spec, _ := reads(t, header+"\n"+strings.Repeat(lines, copies)); fmt.Sprint(spec.Individual, " ", spec.Covariance) != want {
			t.Errorf("%d events give %v and %s", 600*copies, spec.Individual, spec.Covariance)
		}
	}
}

func TestFieldTables(t *testing.T) {
	for name, want := range map[string]string{
		"cars_us.csv":        "mnp choice [any] obsnum person=id weight=weights",
		"electricity.csv":    "mnp choice [1 2 3 4] chid alt person=id",
		"games.csv":          "ranked  [GameBoy GameCube PC PlayStation PSPortable Xbox] chid platform rank=ch",
		"links.csv.gz":       "mnp chosen [any] event person=person timestamp=time",
		"london.csv.gz":      "mnp choice [walk cycle pt drive] person=household timestamp=time",
		"milk.csv.gz":        "mnp choice [galA galB galC galD smallA smallB smallC smallD] person=person timestamp=time",
		"nox.csv":            "mnp choice [1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] chid alt person=id",
		"swissmetro_raw.dat": "mnp CHOICE [TRAIN SM CAR] map[CAR:3 SM:2 TRAIN:1] map[CAR:CAR_AV SM:SM_AV TRAIN:TRAIN_AV] person=ID",
	} {
		f, err := os.Open(filepath.Join("../../../../shared/field", name))
		if err != nil {
			t.Skip("../shared/field is absent")
		}
		// The start of each is enough to tell its layout, and keeps the test short.
		d, err := From(io.LimitReader(f, max(60_000, map[string]int64{"links.csv.gz": 100_000}[name])), name)
		if _ = f.Close(); err != nil {
			t.Fatal(err)
		}
		m, err := model.Parse([]byte(d.YAML), "draft.yaml")
		if err != nil {
			t.Fatalf("%v\n%s", err, d.YAML)
		}
		s := m.Spec()
		variables := slices.Concat(s.Generic, s.Individual)
		s.Generic, s.Individual = nil, nil
		if got := strings.Replace(keys(s), " [] []", "", 1); got != want || slices.ContainsFunc(variables, func(v string) bool { return slices.Contains([]string{"person", "store", "alt", "id"}, v) }) {
			t.Errorf("%s: got %s with %v\nwant %s", name, got, variables, want)
		}
	}
}
