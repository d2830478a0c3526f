package stream_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

const hotels = "alternatives: any\nrows: shown\ncase: search\nchoice: booked\ncompute: {nightly: price / nights}\ngeneric: [nightly, stars]\nperson: guest\n"

func TestUnlabelledOffersInEveryForm(t *testing.T) {
	m := parse(t, hotels)
	res := read(t, m, "search,guest,booked,price,nights,stars\n1,g17,0,80,2,3\n1,g17,1,120,2,4\n1,g17,0,60,2,5\n2,g18,1,50,1,2\n")
	res.expectFates(t, "", "")
	if e := res.events[0]; e.Outcome[0] != 1 || e.Person != model.PersonOf("g17") || !slices.Equal(variables(m, e, "nightly", 3), []float64{40, 60, 30}) ||
		len(e.Values) != 3*len(res.events[1].Values) {
		t.Errorf("got %v", res.events)
	}
	res.survives(t, m)
	for _, text := range []string{
		`{"guest":"g17","nights":2,"shown":[{"price":80,"stars":3,"booked":false},{"price":120,"stars":4,"booked":true},{"price":60,"stars":5,"booked":0}]}`,
		// The shared fields may come last, a row's own value wins, and only the chosen row needs a flag.
		`{"shown":[{"price":80,"stars":3},{"booked":true,"price":120,"stars":4},{"price":60,"stars":5,"x":[1]}],"price":260,"nights":2,"guest":"g17"}`,
		`{"Guest":"g17","Nights":2,"Shown":[{"Price":80,"Stars":3},{"Price":120,"Stars":4,"Booked":"yes"},{"Price":60,"Stars":5}]}`,
	} {
		for _, data := range inBothFormats(t, text) {
			e := m.NewEvent()
			if err := stream.NewDecoder(m).Decode(data, &e); err != nil || !sameEvent(e, res.events[0]) || e.Person != res.events[0].Person {
				t.Errorf("%s gives %v and %v", text, e, err)
			}
		}
	}
}

func TestBadListsOfOffers(t *testing.T) {
	m := parse(t, hotels)
	const good = `{"price":1,"stars":1,"booked":true}`
	for list, want := range map[string]string{
		`[]`: `missing_field…"shown" is missing or empty`, `3`: "malformed…not a list of objects", `[` + good + `,7]`: "malformed…not a list of objects",
		`[{"price":1,"stars":1}]`: "bad_outcome…marks no row", `[` + good + `,` + good + `]`: "bad_outcome…both offer 1 and offer 2",
		`[` + good + `,{"price":2}]`: `missing_field: "stars" of offer 2`, `[` + good + `,{"price":"call","stars":1}]`: `bad_value: "price" of offer 2 is "call"`,
		`[` + good + `,{"price":[1],"stars":1}]`: `bad_value: "price" of offer 2 is an array`, `[{"price":1,"stars":1,"booked":"maybe"}]`: "bad_outcome…not a flag",
		`[{"price":1,"stars":1,"booked":true,"available":false}]`: "bad_outcome…on offer", `[` + good + `,{"available":false}]`: "",
		`[` + good + strings.Repeat(`,{}`, 4096) + `]`: "too_large…more than 4096 offers",
	} {
		read(t, m, `{"nights":1,"shown":`+list+"}\n").expectFates(t, want)
	}
}

func TestAThousandOffersDoNotAllocate(t *testing.T) {
	m := parse(t, hotels)
	data := []byte(`{"guest":7,"nights":1,"shown":[` + strings.Repeat(`{"price":9,"stars":1,"booked":false},`, 999) + `{"price":5,"stars":2,"booked":true}]}`)
	d, e := stream.NewDecoder(m), m.NewEvent()
	if allocations := testing.AllocsPerRun(3, func() { _ = d.Decode(data, &e) }); allocations > 0 || m.Check(&e) != nil || e.Outcome[0] != 999 {
		t.Errorf("%v allocations, and the choice is %v", allocations, e.Outcome)
	}
	if err := d.Decode([]byte(`{"nights":1,"shown":[{"price":5,"stars":2,"booked":true}]}`), &e); err != nil || cap(e.Values) > 100 {
		t.Errorf("one offer keeps room for %d values: %v", cap(e.Values), err)
	}
}

func TestAChoiceThatNamesAnOfferOrNone(t *testing.T) {
	m := parse(t, "alternatives: any\noutside: none\nalternative: sku\ncase: id\nchoice: bought\ngeneric: [price]\noffered: alternative != 'ad'")
	offers := `,"rows":[{"sku":"x1","price":1},{"sku":"ad"},{"sku":22,"price":3}]}` + "\n"
	res := read(t, m, `{"bought":22`+offers+`{"bought":"none"`+offers+`{"bought":"zz"`+offers+`{"bought":"ad"`+offers+`{"rows":[{"sku":"x1","price":1,"bought":false}]}`+"\n")
	res.expectFates(t, "", "", `bad_outcome: "bought" is "zz"`, "skipped", "")
	if got := []float64{res.events[0].Outcome[0], res.events[1].Outcome[0], res.events[2].Outcome[0]}; !slices.Equal(got, []float64{3, 0, 0}) {
		t.Errorf("the choices are %v", got)
	}
	res.survives(t, m)
	read(t, m, "id,sku,bought,price\n1,x1,x1,1\n2,x1,,1\n").expectFates(t, "", `missing_field: "bought" has no value`)
	read(t, m, "id,sku,bought,price\n1,x1,22,1\n1,ad,22,\n1,22,22,3\n").expect(t, res.events[:1])
}

func TestNamedAlternativesInRows(t *testing.T) {
	const base = "alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [cost]\nindividual: [income]\nrows: trip.options\n"
	m, want := parse(t, base+"alternative: name"), []model.Event{event(0b010, []float64{2}, 4, 0, 6, 50)}
	read(t, m, `{"income":50,"mode":"rail","trip":{"options":[{"cost":6,"name":"rail"},{"name":"car","cost":4}]}}`).expect(t, want)
	read(t, m, `{"trip":{"options":[{"cost":6,"name":"rail","mode":true,"income":50},{"name":"car","cost":4}]}}`).expect(t, want)
	read(t, m, `{"income":50,"mode":"rail","cost":[4,null,6],"available":["car","rail"]}`).expect(t, want)
	read(t, m, `{"trip":{"options":[{"name":"car"},{"name":"car"}]}}`+"\n"+`{"trip":{"options":[{"cost":1}]}}`+"\n").expectFates(t, "malformed…two rows", `missing_field…no "name"`)
	read(t, parse(t, base), `{"income":50,"mode":"bus","trip":{"options":[{"cost":4},{"cost":5},{"cost":6}]}}`).expect(t, []model.Event{chose(1, 4, 5, 6, 50)})
}

func TestACaseFromSeveralColumnsAndRowsInOrder(t *testing.T) {
	const table = "resp,task,y,x\n1,11,0,1\n1,11,1,2\n11,1,1,3\n11,1,0,4\n11,2,1,5\n11,3,1,6\n11,3,0,7\n11,3,0,8\n"
	const keys = "\ncase: [resp, task]\nchoice: y\ngeneric: [x]"
	res := read(t, parse(t, "alternatives: [a, b]"+keys), table)
	res.expectFates(t, "", "", `malformed: resp, task "11, 2" has rows for 1 of the 2`, "malformed…more rows than the model's 2")
	res.expect(t, []model.Event{chose(1, 1, 2), chose(0, 3, 4)}, 6, 7)
	// Numbered alternatives are their positions, so a short case is not in doubt.
	read(t, parse(t, "alternatives: [1, 2, 3]"+keys), table).expectFates(t, "", "", "", "")
	read(t, parse(t, "alternatives: any"+keys), table+"1,11,0,9\n").fails(t, `resp, task "1, 11" appears again`)
	read(t, parse(t, "alternatives: any"+keys), table+"1,11,0,9\n", stream.WithAnyOrder()).expectFates(t, "", "", "", "")
	// A row that cannot be read may be one of the offers, so it takes its case with it.
	read(t, parse(t, "alternatives: any"+keys), "resp,task,y,x\n1,1,1,1\n1,,0,2\n1,1,0,3\n1,2,1,1\n").expectFates(t, "missing_field", "")
	read(t, parse(t, "alternatives: [a, b]"+keys), "resp,task,brand,y,x\n1,1,b,0,1\n1,1,a,1,2\n").fails(t, "add alternative: brand")
	read(t, parse(t, "alternatives: [a, b]\ncase: 'a, b'\nchoice: y\ngeneric: [x]"), "\"a, b\",y,x\n1,0,1\n1,1,2\n").expect(t, []model.Event{chose(1, 1, 2)})
}

func TestAvailabilityThatTheModelDoesNotRead(t *testing.T) {
	table := func(header string, line func(i int) string) string {
		for i := range 300 {
			header += "\n" + line(i)
		}
		return header + "\n"
	}
	long := func(off func(i int) string) string {
		return table("id,alt,y,x,z,shown", func(i int) string {
			return fmt.Sprintf("%d,a,%d,1,1,1\n%[1]d,b,%[3]d,2,1,1\n%[1]d,c,0,%[4]s", i, i%2, 1-i%2, off(i))
		})
	}
	const named = "alternatives: [a, b, c]\ncase: id\nalternative: alt\nchoice: y\ngeneric: [x, z]\n"
	for _, c := range []struct{ model, table, note string }{
		{named, long(func(int) string { return "3,1,0" }), "offered: shown == 1"},
		{named, long(func(int) string { return "0,0,1" }), "all 0"},
		{named, long(func(int) string { return "3,1,1" }), ""},
		{named + "offered: shown == 1", long(func(int) string { return "3,1,0" }), ""},
		{"alternatives: [a, b]\nchoice: y\ngeneric: [x]", table("y,x.a,x.b,has_b", func(i int) string { return []string{"a,1,2,0", "a,1,2,1", "b,1,2,1"}[i%3] }), "availability: {b: has_b}"},
	} {
		if note := read(t, parse(t, c.model), c.table).records[0].Note; !strings.Contains(note, c.note) || c.note == "" && note != "" {
			t.Errorf("the note is %q, want %q", note, c.note)
		}
	}
}

func TestQualtricsHeaderRows(t *testing.T) {
	const table = "StartDate,Q1,F1,F2,F3\nStart Date,\"Which,\nif any?\",F1,F2,F3\n" + `"{""ImportId"":""startDate""}","{""ImportId"":""QID1""}",x,x,x` + "\n2024-01-01,1,5,6,7\n2024-01-01,x,5,6,7\n"
	read(t, parse(t, "family: probit\noutcome: Q1\nvariables: [F1]"), table).expect(t, []model.Event{chose(1, 5)}, 6)
}

// Whatever is read passes Check, and is read the same from what an encoder makes of it.
func FuzzRows(f *testing.F) {
	models := []*model.Model{
		parse(f, hotels), parse(f, fares), parse(f, "alternatives: any\noutside: none\nalternative: sku\ncase: [id, t]\nchoice: y\ngeneric: [x]\noffered: x < 9\nweight: w\nmissing_means_unavailable: true"),
		parse(f, "family: ranked\nalternatives: [a, b, c]\nrank: r\ngeneric: [x]\ncase: id\nalternative: alt\nrows: cards\nkeep: x != 7"),
	}
	for _, seed := range []string{
		`{"nights":1,"shown":[{"price":1,"stars":1,"booked":true},{"price":2,"stars":3}]}`, "id,t,sku,y,x,w\n1,1,p,0,1,2\n1,1,q,1,NA,2\n",
		`{"cards":[{"r":1,"x":6,"alt":"c"},{"alt":"a","x":5}]}`, `{"y":"p","w":1,"rows":[{"sku":"p","x":1},{"x":12}]}`, "id,alt,r,x\n1,c,1,8\n1,a,2,5\n",
		`{"CHOICE":1,"purpose":1,"area":"town","pass":"none","income":10,"fare":[20,30],"time":[2,1]}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, m := range models {
			for _, e := range read(t, m, text).events {
				again, data := m.NewEvent(), stream.NewEncoder(m, stream.Msgpack).Append(nil, &e)
				if err := stream.NewDecoder(m).Decode(data, &again); err != nil || m.Check(&e) != nil || !slices.Equal(again.Outcome, e.Outcome) || again.Absent != e.Absent {
					t.Fatalf("%v is read back as %v: %v", e, again, err)
				}
			}
		}
	})
}
