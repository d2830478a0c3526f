package stream_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

func pack(t testing.TB, v any) []byte {
	t.Helper()
	var b bytes.Buffer
	e := msgpack.NewEncoder(&b)
	e.UseCompactFloats(true)
	e.SetSortMapKeys(true)
	if err := e.Encode(v); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// inBothFormats returns a JSON message and, if it is plain JSON, its msgpack twin.
func inBothFormats(t testing.TB, text string) [][]byte {
	var v map[string]any
	if json.Unmarshal([]byte(text), &v) != nil || v == nil {
		return [][]byte{[]byte(text)}
	}
	return [][]byte{[]byte(text), pack(t, v)}
}

func TestFormsOfAnEvent(t *testing.T) {
	bus := chose(1, 4.1, 2, 3.2, 25, 41, 30, 52)
	noRail := event(4, []float64{1}, 4.1, 2, 0, 25, 41, 0, 52)
	for _, c := range []struct {
		model string
		want  model.Event
		forms []string
	}{
		{commute, bus, []string{
			`{"mode":"bus","income":52,"cost":[4.1,2.0,3.2],"time":[25,41,30]}`,
			`{"mode":"bus","income":52,"cost":{"car":4.1,"bus":2.0,"rail":3.2},"time":{"rail":30,"car":25,"bus":41,"tram":"x"}}`,
			`{"mode":"bus","income":52,"cost.car":4.1,"cost.bus":2.0,"cost.rail":3.2,"time_car":25,"time_bus":41,"time_rail":30,"time":"noon"}`,
			"\ufeff {\n \"m\\u006fde\" : \" BUS\", \"income\":\"52\", \"cost\" : [ \"4.1\" , 2e0 , 3.2 ] , \"time\":[25,41,30], \"x\":[{},[NaN]]}\r\n",
			`{"Mode":"bus","INCOME ":52,"Cost":{"Car":4.1,"Bus":2,"Rail":3.2},"Time Car":25,"Time Bus":41,"Time Rail":30}`,
			`{"mode":"bus","Mode":"car","income":52,"income":52.0,"cost":[4.1,2,3.2],"cost.bus":2,"time":[25,41,30],"available":null}`,
		}},
		{commute, noRail, []string{
			`{"mode":"bus","income":52,"cost":[4.1,2,null],"time":[25,41,99],"available":["car","bus"]}`,
			`{"available":"bus;car","mode":"bus","income":52,"cost":{"car":4.1,"bus":2},"time":[25,41,"?"]}`,
			`{"mode":"bus","income":52,"cost":[4.1,2,NaN],"time":[25,41,[]],"Available":[true,true,false]}`,
			`{"mode":"bus","income":52,"cost":[4.1,2,1],"time":[25,41,1],"available":{"car":1,"bus":"yes","rail":false}}`,
			`{"mode":"bus","income":52,"cost":[4.1,2,1],"time":[25,41,1],"available_rail":0}`,
			`{"mode":"bus","income":52,"cost":[4.1,2,"not offered"],"time":[25,41,null]}`,
		}},
		{coded, event(4, []float64{1}, 112, 63, 0, 0, 1, 0), []string{
			`{"CHOICE":2,"TRAIN_AV":1,"CAR_AV":0,"TRAIN_TT":112,"SM_TT":63,"SM_SEATS":true,"time":1766224800,"seats.TRAIN":5}`,
			`{"CHOICE":2.0,"TRAIN_AV":true,"CAR_AV":"no","TRAIN_TT":112,"SM_TT":63,"CAR_TT":null,"SM_SEATS":1}`,
			`{"CHOICE":"2","available":[1,2],"time":[112,63,0],"seats":[7,1,7]}`,
			`{"CHOICE":"SM","available":["TRAIN","SM"],"time":{"1":112,"2":63},"seats":{"SM":1}}`,
		}},
		{shop, chose(0, 0, 2, 3, 0, 1, 0, 0, 0, 1, 1, 0), []string{
			`{"bought":"none","price":[2,3],"pack":["box","tin"],"region":"NA"}`,
			`{"bought":"None","price":[0,2,3],"pack":[null,"box","TIN"],"region":"na","available":["small","large"]}`,
			`{"bought":"none","price.small":2,"price.large":3,"pack":{"small":"box","large":"tin"},"region":"NA"}`,
		}},
		{panel, event(2, []float64{1, 0, 0}, -1, 0, 1, 1, 0, 1), []string{
			`{"resp":[1,null,0],"smoke":1}`,
			`{"resp":{"-1":true,"1":"no"},"smoke":[1,null,1],"age":[-1,0,1]}`,
			`{"resp.-1":1,"resp_0":"NA","resp.1":0,"smoke.-1":1,"smoke.1":1}`,
		}},
		{probit, chose(1, 1), []string{`{"y":true,"x":true}`, `{"y":"Yes","x":"1"}`, `{"y":1.0,"x":1}`}},
		{"{family: probit, outcome: y, levels: [no, yes], variables: [user.age]}", chose(1, 30),
			[]string{`{"y":true,"user":{"age":30}}`, `{"y":1,"user.age":30}`}},
		{ordered, chose(1, 5), []string{`{"y":2,"x":5}`, `{"y":2.0,"x":5}`, `{"y":"2.0","x":5}`}},
		{tobit, chose(2.5, -5), []string{`{"y":2.5,"x":-5}`, `{"y":"2.5","x":"-5"}`}},
	} {
		m := parse(t, c.model)
		d, e := stream.NewDecoder(m), m.NewEvent()
		for _, form := range c.forms {
			for _, data := range inBothFormats(t, form) {
				if err := d.Decode(data, &e); err != nil || !sameEvent(e, c.want) {
					t.Errorf("%q gave %v, %v; want %v", data, e, err, c.want)
				}
			}
		}
	}
}

func rejects(t *testing.T, m *model.Model, data []byte, reason model.Reason, part string) {
	t.Helper()
	e := m.NewEvent()
	r, ok := errors.AsType[*model.Rejection](stream.NewDecoder(m).Decode(data, &e))
	if !ok || r.Reason != reason || !strings.Contains(r.Message, part) {
		t.Errorf("%.100q gave %#v; want %s and %q", data, r, reason, part)
	}
}

func TestBadEvents(t *testing.T) {
	const good = `{"mode":"bus","income":52,"cost":[4.1,2,3.2],"time":[25,41,30]}`
	with := func(old, changed string) string { return strings.Replace(good, old, changed, 1) }
	for _, c := range []struct {
		model, data string
		reason      model.Reason
		part        string
	}{
		{commute, with(`"income":52,`, ""), model.MissingField, `"income" is missing`},
		{commute, with("52", "null"), model.MissingField, `"income" has no value`},
		{commute, with("52", `""`), model.MissingField, `"income"`},
		{commute, with("3.2", "null"), model.MissingField, `if "rail" was not on offer`},
		{commute, with("3.2", "NaN"), model.BadValue, `"cost.rail" is NaN`},
		{commute, with("52", "1e999"), model.BadValue, `"income" is +Inf`},
		{commute, with("52", `"inf"`), model.BadValue, "finite"},
		{commute, with("52", "1e300"), model.Outlier, `"income"`},
		{commute, with("52", `"52,000"`), model.BadValue, `"52,000"`},
		{commute, with("52", `"high\u001b"`), model.BadValue, `"high\x1b"`},
		{commute, with("52", "[1,2,3]"), model.BadValue, "generic"},
		{commute, with("[4.1,2,3.2]", "4"), model.BadValue, "individual"},
		{commute, with(",3.2", ""), model.BadValue, `"cost" has 2 values`},
		{commute, with("3.2", "3.2,1"), model.BadValue, `"cost" has 4 values`},
		{commute, with("3.2", "[3.2]"), model.BadValue, "an array"},
		{commute, with(`"bus"`, `"buss"`), model.BadOutcome, `did you mean "bus"?`},
		{commute, with(`"bus"`, "1"), model.BadOutcome, "choice_values"},
		{commute, with("}", `,"cost.bus":3}`), model.BadValue, "twice"},
		{commute, with("}", `,"cost.bus":null}`), model.BadValue, "twice"},
		{commute, with("}", `,"available":["car","rail"]}`), model.BadOutcome, "bus"},
		{commute, with("}", `,"available":["bus","trail"]}`), model.BadValue, `did you mean "rail"?`},
		{commute, with("}", `,"available":[]}`), model.BadOutcome, "on offer"},
		{commute, with("}", `,"available":{"car":true,"bus":true}}`), model.MissingField, `"rail"`},
		{commute, with("}", `,"available":true}`), model.BadValue, "list"},
		{commute, good + good, model.Malformed, "followed by"},
		{commute, good[:30], model.Malformed, "cut short"},
		{commute, with("52", "052"), model.Malformed, "byte 24"},
		{commute, with("}", ",}"), model.Malformed, "name"},
		{commute, "[" + good + "]", model.Malformed, "not a JSON object"},
		{commute, fmt.Sprintf("%q", good), model.Malformed, "only once"},
		{commute, "", model.Malformed, "empty"},
		{commute, "\x00\x00\x00\x00\x07" + good, model.RegistryFrame, "Schema Registry frame (schema 7)"},
		{commute, with("}", `,"x":"`+strings.Repeat("x", message.MaxSize)+`"}`), model.TooLarge, "1 MiB"},
		{commute, with("}", `,"x":`+strings.Repeat("[", 32)+strings.Repeat("]", 32)+"}"), model.TooLarge, "32"},
		{commute, "\xdf\xff\xff\xff\xff", model.Malformed, "cut short"},
		{commute, "\x81\xa4cost\xdd\x7f\xff\xff\xff", model.Malformed, "cut short"},
		{commute, "\x81\xa1x\xc1", model.Malformed, "valid type"},
		{commute, "\x80\x00", model.Malformed, "1 more bytes"},
		{commute, "\x81\xa1x" + strings.Repeat("\x91", 100000), model.TooLarge, "32"},
		{coded, `{"CHOICE":2,"TRAIN_AV":1,"time":[1,2,3],"SM_SEATS":1}`, model.MissingField, `"CAR_AV"`},
		{coded, `{"CHOICE":2,"TRAIN_AV":1,"CAR_AV":2,"time":[1,2,3],"SM_SEATS":1}`, model.BadValue, "flag"},
		{coded, `{"CHOICE":1,"available":[1,1,1],"time":[1,2,3],"SM_SEATS":1}`, model.BadValue, "twice"},
		{shop, `{"bought":"none","price":[1,2,3],"pack":["box","tin"],"region":"NA"}`, model.BadValue, "outside"},
		{shop, `{"bought":"none","price":[2,3],"pack":["box","tin"],"region":"Asia"}`, model.BadValue, "categories"},
		{panel, `{"resp":1,"smoke":1,"age":0}`, model.BadOutcome, "each period"},
		{panel, `{"resp":[null,null,null],"smoke":1}`, model.MissingField, "any period"},
		{panel, `{"resp":{"0":1,"2":1},"smoke":1}`, model.BadOutcome, `"2"`},
		{panel, `{"resp":[1,1,1],"smoke":[1,null,1]}`, model.MissingField, `"smoke.0"`},
		{panel, `{"resp":[1,1,1],"smoke":1,"age":[-1,null,1]}`, model.MissingField, `"age.0"`},
		{probit, `{"y":2,"x":1}`, model.BadOutcome, "levels"},
		{ordered, `{"y":2.5,"x":1}`, model.BadOutcome, `"2.5"`},
		{tobit, `{"y":0,"x":1}`, model.BadOutcome, `"y"`},
	} {
		for _, data := range inBothFormats(t, c.data) {
			rejects(t, parse(t, c.model), data, c.reason, c.part)
		}
	}
	m := parse(t, commute)
	rejects(t, m, []byte(with("}", `,"mode":"car"}`)), model.BadOutcome, "twice")
	rejects(t, m, pack(t, map[string]any{"mode": "bus", "income": math.NaN(), "cost": []int{1, 2, 3}, "time": []int{1, 2, 3}}), model.BadValue, "NaN")
	if e := m.NewEvent(); stream.NewDecoder(m).Decode([]byte(with("}", `,"x":`+strings.Repeat("[", 31)+strings.Repeat("]", 31)+"}")), &e) != nil {
		t.Error("a message at the limit of nesting was rejected")
	}
}

func TestMsgpackNumbers(t *testing.T) {
	m := parse(t, probit)
	d, e := stream.NewDecoder(m), m.NewEvent()
	for _, x := range []any{int8(-100), int16(-300), int32(-70000), int64(math.MinInt64), -1, -32, 127, uint8(200), uint16(60000),
		uint32(4e9), uint64(math.MaxUint64), int64(5), float32(0.1), 0.1} {
		data, _ := msgpack.Marshal(map[any]any{"y": 1, "x": x, 7: []byte("unused")})
		var want float64
		if _, err := fmt.Sscan(fmt.Sprint(x), &want); err != nil {
			t.Fatal(err)
		}
		if single, ok := x.(float32); ok {
			want = float64(single)
		}
		if err := d.Decode(data, &e); err != nil || e.Values[0] != want {
			t.Errorf("%T %[1]v gave %v, %v", x, e.Values, err)
		}
	}
}

func TestWithoutOutcome(t *testing.T) {
	for _, c := range []struct {
		model, data string
		want        model.Event
	}{
		{commute, `{"mode":"?","income":1,"cost":[1,2,3],"time":[4,5,6],"available":["bus","rail"]}`, event(1, []float64{1}, 0, 2, 3, 0, 5, 6, 1)},
		{panel, `{"smoke":[1,null,0]}`, event(2, []float64{0, 0, 0}, -1, 0, 1, 1, 0, 0)},
		{tobit, `{"x":3}`, chose(1, 3)},
	} {
		m := parse(t, c.model)
		e := m.NewEvent()
		if err := stream.NewDecoder(m, stream.WithoutOutcome()).Decode([]byte(c.data), &e); err != nil || !sameEvent(e, c.want) {
			t.Errorf("%s gave %v, %v; want %v", c.data, e, err, c.want)
		}
	}
}

func TestExplain(t *testing.T) {
	d := stream.NewDecoder(parse(t, commute))
	for _, data := range inBothFormats(t, `{"mode":"bus","incme":52,"costs":[1,2,3],"time":{"car":1,"bus":2,"train":3},"\u001b":1}`) {
		mentions(t, strings.Join(strings.Fields(d.Explain(data)), " "), "mode found", `income missing; is it "incme"?`,
			`cost (or cost.car ... cost.rail) missing; is it "costs"?`, "time.bus found", `time.rail missing; is it "time.train"?`, `"\x1b"`)
	}
	mentions(t, d.Explain([]byte("mode,income")), `starts "mode,income"`, "cost.car")
}

func TestEncodedEventsReadBackExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var many []string
	for i := range 64 {
		many = append(many, fmt.Sprint("a", i))
	}
	for i, yaml := range append(everyModel, "{choice: c, generic: [x], alternatives: ["+strings.Join(many, ",")+"]}") {
		m := parse(t, yaml)
		for _, format := range []stream.Format{stream.JSON, stream.Msgpack, stream.CSV} {
			t.Run(fmt.Sprint(i, "/", format), func(t *testing.T) {
				encoder, decoder, got := stream.NewEncoder(m, format), stream.NewDecoder(m), m.NewEvent()
				log, events := encoder.Header(), make([]model.Event, 200)
				for i := range events {
					events[i] = randomEvent(m, r)
					data := encoder.Append(nil, &events[i])
					if log = append(log, data...); format == stream.CSV {
						continue
					}
					if err := decoder.Decode(data, &got); err != nil || !sameEvent(got, events[i]) {
						t.Fatalf("%q gave %v, %v; want %v", data, got, err, events[i])
					}
					if format == stream.JSON && !json.Valid(data) || format == stream.Msgpack && msgpack.Unmarshal(data, new(map[string]any)) != nil {
						t.Fatalf("the library cannot read %q", data)
					}
				}
				read(t, m, string(log)).expect(t, events)
			})
		}
	}
}

func TestGoodEventsDoNotAllocate(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for _, yaml := range everyModel {
		m := parse(t, yaml)
		for _, format := range []stream.Format{stream.JSON, stream.Msgpack} {
			encoder, decoder, e := stream.NewEncoder(m, format), stream.NewDecoder(m), randomEvent(m, r)
			var data []byte
			if n := testing.AllocsPerRun(20, func() {
				data = encoder.Append(data[:0], &e)
				if err := decoder.Decode(data, &e); err != nil {
					t.Fatal(err)
				}
			}); n > 0 {
				t.Errorf("%v allocations for %q", n, data)
			}
		}
	}
}
