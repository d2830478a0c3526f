package avro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/twmb/avro"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

func read(data []byte, s record.Selection, most int) ([][]byte, error) {
	c, err := Open(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return inputtest.Records(c, s, most)
}

func TestEveryTypeReadsAsFastavroWroteIt(t *testing.T) {
	for name, want := range map[string]string{"kinds.avro": "kinds.avro.jsonl", "nested-null.avro": "trips.jsonl"} {
		records, err := read(inputtest.Read(t, name), nil, math.MaxInt)
		if err != nil {
			t.Fatal(err)
		}
		inputtest.WantRecords(t, records, inputtest.Read(t, want))
	}
}

func TestOtherFieldsAreSteppedOver(t *testing.T) {
	var inner record.Selection
	inner = func(name string) (record.Selection, bool) { return inner, name == "inner" || name == "day" }
	records, err := read(inputtest.Read(t, "kinds.avro"), inner, math.MaxInt)
	if err != nil {
		t.Fatal(err)
	}
	const fields = `"long":null,"single":null,"binary":null,"id":null,"wide":null,"day":"1969-12-30","clock":null,"local":null`
	inputtest.WantRecords(t, records[1:], []byte(`{`+fields+`,"inner":{`+fields+`,"inner":null}}`))
}

// Only a cut between two blocks leaves a whole file.
func TestEveryCutIsAnError(t *testing.T) {
	data := inputtest.Read(t, "nested-snappy.avro")
	for end := len(Magic); end < len(data); end += 29 {
		_, err := read(data[:end], nil, math.MaxInt)
		if whole := bytes.HasSuffix(data[:end], data[len(data)-syncSize:]); (err == nil) != whole || !whole && !strings.Contains(err.Error(), "cut short or damaged") {
			t.Errorf("cut at %d: %v", end, err)
		}
	}
}

func decode(schema string, data []byte) ([]byte, error) {
	s, err := Parse(schema)
	if err != nil {
		return nil, err
	}
	var w record.Writer
	err = s.Decode(data, &w)
	return w.Bytes(), err
}

func TestBlocksWithSizesAndNamesThatAreNotLegal(t *testing.T) {
	got, err := decode(`{"type":"record","name":"R","fields":[{"name":"cost (EUR)","type":{"type":"array","items":"int"}}]}`, []byte{3, 4, 2, 4, 2, 6, 0})
	if err != nil {
		t.Fatal(err)
	}
	inputtest.WantRecords(t, [][]byte{got}, []byte(`{"cost (EUR)":[1,2,3]}`))
}

func TestAFewBytesCannotMakeAnEndlessRecord(t *testing.T) {
	for schema, data := range map[string][]byte{
		`{"type":"array","items":{"type":"record","name":"R","fields":[{"name":"nothing_at_all_under_a_long_name","type":"null"}]}}`: binary.AppendVarint(nil, math.MaxInt64),
		`{"type":"record","name":"R","fields":[{"name":"r","type":["null","R"]}]}`:                                                   bytes.Repeat([]byte{2}, 1000),
	} {
		if _, err := decode(schema, data); !errors.Is(err, record.ErrTooLarge) {
			t.Errorf("%s: %v", schema, err)
		}
	}
}

const flatSchema = `{"type":"record","name":"R","fields":[{"name":"mode","type":"string"},{"name":"income","type":["null","double"]},
	{"name":"cost","type":{"type":"array","items":"double"}}]}`

func flatRecord(t testing.TB) []byte {
	data, err := avro.MustParse(flatSchema).Encode(struct {
		Mode   string    `avro:"mode"`
		Income *float64  `avro:"income"`
		Cost   []float64 `avro:"cost"`
	}{"bus", new(52.0), []float64{4.1, 2, 3.2, 7}})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func FuzzDecode(f *testing.F) {
	f.Add(flatSchema, flatRecord(f))
	f.Add(`["null",{"type":"map","values":{"type":"enum","name":"E","symbols":["a"]}}]`, []byte{2, 2, 2, 'k', 0, 0})
	f.Fuzz(func(t *testing.T, schema string, data []byte) {
		got, err := decode(schema, data)
		if err != nil || len(got) > message.MaxSize {
			return
		}
		if message.MsgpackSize(got) != len(got) {
			t.Errorf("the record is not msgpack: %x", got)
		}
	})
}

func FuzzContainer(f *testing.F) {
	for _, name := range []string{"kinds.avro", "nested-null.avro", "long.avro"} {
		f.Add(inputtest.Read(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		all, allErr := read(data, nil, 100)
		none, _ := read(data, func(string) (record.Selection, bool) { return nil, false }, 100)
		if allErr == nil && len(all) != len(none) {
			t.Errorf("%d records are read, and %d stepped over", len(all), len(none))
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	data := flatRecord(b)
	b.Run("to msgpack", func(b *testing.B) {
		s, _ := Parse(flatSchema)
		var w record.Writer
		for b.Loop() {
			if w.Reset(); s.Decode(data, &w) != nil {
				b.Fatal("not decoded")
			}
		}
	})
	b.Run("the library, to Go values", func(b *testing.B) {
		s := avro.MustParse(flatSchema)
		for b.Loop() {
			if _, err := s.Decode(data, new(any)); err != nil {
				b.Fatal(err)
			}
		}
	})
}
