package stream_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

const visits = "{family: probit, outcome: y, variables: [x, z], person: who, timestamp: at, missing: {'*': [999], x: [-1, refused]}}"

var morning = time.Date(2026, 3, 1, 8, 30, 0, 0, time.UTC)

func TestPersonsAndTimesInEveryForm(t *testing.T) {
	m := parse(t, visits)
	packed, err := msgpack.Marshal(struct {
		Y, X, Z, Who int
		At           time.Time
	}{1, 2, 3, 17, morning})
	if err != nil {
		t.Fatal(err)
	}
	want := model.Event{Values: []float64{2, 3}, Outcome: []float64{1}, Person: model.PersonOf("17"), Time: morning}
	texts := []string{
		`{"y":1,"x":2,"z":3,"who":17,"at":"2026-03-01T09:30:00+01:00"}`, `{"y":1,"x":2,"z":3,"WHO":" 17.0","at":1772353800}`,
		string(packed), "y;x;z;who;at\n1;2;3;17,0;2026-03-01 08:30\n",
	}
	for _, format := range []stream.Format{stream.JSON, stream.Msgpack, stream.CSV} {
		encoder := stream.NewEncoder(m, format)
		texts = append(texts, string(encoder.Append(encoder.Header(), &want)))
	}
	for _, text := range texts {
		log, err := stream.OpenLog(t.Context(), m, []string{"-"}, stream.WithStdin(strings.NewReader(text)))
		if err != nil {
			t.Fatal(err)
		}
		if r, err := log.Next(); err != nil || r.Rejection != nil || r.Event.Person != want.Person || !r.Event.Time.Equal(morning) {
			t.Errorf("%q gave %+v, %v", text, r, err)
		}
		if _, err := log.Next(); !errors.Is(err, io.EOF) {
			t.Errorf("%q went on with %v", text, err)
		}
	}
	// Saved states depend on the hash.
	if got := model.PersonOf("17"); got != 0xb23c4df160358 {
		t.Errorf("the hash of 17 is now %#x", got)
	}
}

func TestAnEventNeedsNoPersonNorTime(t *testing.T) {
	m := parse(t, visits)
	for _, text := range []string{`{"y":1,"x":2,"z":3}`, `{"y":1,"x":2,"z":3,"who":null,"at":""}`, `{"y":1,"x":2,"z":3,"who":"NA"}`} {
		e := m.NewEvent()
		e.Person, e.Time = 5, morning
		if err := stream.NewDecoder(m).Decode([]byte(text), &e); err != nil || e.Person != 0 || !e.Time.IsZero() {
			t.Errorf("%s gave %+v, %v", text, e, err)
		}
	}
}

func TestMissingCodesAndBadTimes(t *testing.T) {
	m := parse(t, visits)
	for text, want := range map[string]string{
		`{"y":1,"x":999,"z":3}`:                   `missing_field "x" has no value, or a code listed under missing`,
		`{"y":1,"x":2,"z":"999.0"}`:               `missing_field "z" has no value`,
		`{"y":1,"x":"Refused","z":3}`:             `missing_field "x" has no value`,
		`{"y":999,"x":2,"z":3}`:                   `missing_field "y" has no value`,
		`{"y":1,"x":2,"z":3,"at":"01/03/2026"}`:   `bad_value "at" is "01/03/2026", which is not a time; write it as in`,
		`{"y":1,"x":2,"z":-1,"who":999,"at":999}`: "",
	} {
		e, got := m.NewEvent(), ""
		if r, ok := errors.AsType[*model.Rejection](stream.NewDecoder(m).Decode([]byte(text), &e)); ok {
			got = string(r.Reason) + " " + r.Message
		}
		if !strings.HasPrefix(got, want) || want == "" && (got != "" || e.Person == 0) {
			t.Errorf("%s gave %q", text, got)
		}
	}
}
