package protobuf

import (
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// frameSize is what comes before the message indexes.
const frameSize = 5

func decode(schema, user string, data []byte) ([]byte, error) {
	s, err := Parse(schema, map[string]string{"user.proto": user})
	if err != nil {
		return nil, err
	}
	var w record.Writer
	err = s.Decode(data, &w)
	return w.Bytes(), err
}

func TestEveryTypeReadsAsConfluentWroteIt(t *testing.T) {
	got, err := decode(string(inputtest.Read(t, "trips.proto")), string(inputtest.Read(t, "user.proto")), inputtest.Framed(t, "kinds")[0][frameSize:])
	if err != nil {
		t.Fatal(err)
	}
	inputtest.WantRecords(t, [][]byte{got}, []byte(`{"zero":0,"unset":null,"large":18446744073709551615,"negative":-3,"single":0.375,"binary":"ff00","newer":9,`+
		`"wrapped":0,"wait":-1.1,"extra":{"a":[1,"b",null]},"day":"2026-03-01","fare":4.1,"flags":{"1":true,"2":false},"none":null,"inner":null}`))
}

var absences = map[string]string{
	`syntax = "proto2"; message M { optional double a = 1 [default = 2.5]; optional double b = 2; required int32 c = 3; }`: `{"a":2.5,"b":null,"c":7}`,
	`edition = "2023"; message M { double a = 1 [features.field_presence = IMPLICIT]; double b = 2; int32 c = 3; }`:        `{"a":0,"b":null,"c":7}`,
	// The registry lists no reference for Confluent's options, nor for Google's rarer types.
	`syntax = "proto3"; import "confluent/meta.proto"; import "google/type/color.proto";
	message M { google.type.Color a = 1; double b = 2 [(confluent.field_meta) = {tags: ["PII"]}]; int32 c = 3; }`: `{"a":null,"b":0,"c":7}`,
}

func TestWhatAnAbsentFieldMeans(t *testing.T) {
	for schema, want := range absences {
		got, err := decode(schema, "", []byte{0, 3 << 3, 7})
		if err != nil {
			t.Fatalf("%s: %v", schema, err)
		}
		inputtest.WantRecords(t, [][]byte{got}, []byte(want))
	}
}

func FuzzDecode(f *testing.F) {
	for schema := range absences {
		f.Add(schema, []byte{0, 1<<3 | 2, 0, 3 << 3, 7})
	}
	for _, name := range []string{"kinds", "protobuf"} {
		f.Add(string(inputtest.Read(f, "trips.proto")), inputtest.Framed(f, name)[0][frameSize:])
	}
	f.Fuzz(func(t *testing.T, schema string, data []byte) {
		if got, err := decode(schema, "", data); err == nil && len(got) <= message.MaxSize && message.MsgpackSize(got) != len(got) {
			t.Errorf("the record is not msgpack: %x", got)
		}
	})
}
