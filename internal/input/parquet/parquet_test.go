package parquet

import (
	"bytes"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

var kinds = []string{"kinds-dictionary.parquet", "kinds-old.parquet", "kinds-v2.parquet"}

func read(data []byte, most int) ([][]byte, error) {
	f, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	return inputtest.Records(f, nil, most)
}

func TestEveryTypeAndEncodingReadsAsPyarrowWroteIt(t *testing.T) {
	for _, name := range kinds {
		records, err := read(inputtest.Read(t, name), math.MaxInt)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		inputtest.WantRecords(t, records, inputtest.Read(t, "kinds.parquet.jsonl"))
	}
}

// watched notes which bytes are read.
type watched struct {
	io.ReaderAt
	starts []int64
}

func (w *watched) ReadAt(p []byte, at int64) (int, error) {
	w.starts = append(w.starts, at)
	return w.ReaderAt.ReadAt(p, at)
}

func TestOnlyTheSelectedColumnsAreRead(t *testing.T) {
	data := inputtest.Read(t, "nested.parquet")
	r := &watched{ReaderAt: bytes.NewReader(data)}
	f, err := Open(r, int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	groups := f.groups
	way := func(name string) (record.Selection, bool) { return nil, name == "way" }
	records, err := inputtest.Records(f, func(name string) (record.Selection, bool) { return way, name == "offers" }, math.MaxInt)
	if err != nil || len(records) != inputtest.Trips {
		t.Fatalf("%d records, %v", len(records), err)
	}
	inputtest.WantRecords(t, records[3:4], []byte(`{"mode":null,"who":null,"when":null,"user":null,"cost":null,"minutes":null,"available":null,`+
		`"offers":[{"way":"car","fare":null,"taken":null},{"way":"bus","fare":null,"taken":null}]}`))
	for _, g := range groups {
		for _, c := range g.Columns {
			meta, touched := c.MetaData, false
			first := meta.DataPageOffset
			if meta.DictionaryPageOffset > 0 {
				first = meta.DictionaryPageOffset
			}
			for _, at := range r.starts {
				touched = touched || at >= first && at < first+meta.TotalCompressedSize
			}
			if path := strings.Join(meta.PathInSchema, "."); touched != (path == "offers.list.element.way") {
				t.Errorf("%s read: %v", path, touched)
			}
		}
	}
}

// pyarrow cannot write the lists of two levels that older writers made.
func TestOlderListsHaveNoExtraLevel(t *testing.T) {
	group := func(name string, repetition format.FieldRepetitionType, children int32) format.SchemaElement {
		return format.SchemaElement{Name: name, RepetitionType: thrift.New(repetition), NumChildren: thrift.New(children)}
	}
	list := group("costs", format.Optional, 1)
	list.ConvertedType = thrift.New(deprecated.List)
	for name, want := range map[string]shape{"list": wrapper, "bag": wrapper, "array": object, "costs_tuple": object} {
		root, err := readSchema([]format.SchemaElement{group("", format.Required, 1), list, group(name, format.Repeated, 1), {Name: "x", Type: thrift.New(format.Double)}})
		if err != nil || root.children[0].shape != wrapper || root.children[0].children[0].shape != want {
			t.Errorf("a repeated group called %s is misread: %v", name, err)
		}
	}
}

// With pages' checksums, no damage to the data can lose, add or change a row unseen.
func TestDamageIsAnErrorOrHarmless(t *testing.T) {
	data := inputtest.Read(t, "nested.parquet")
	want, _ := read(data, math.MaxInt)
	f, _ := Open(bytes.NewReader(data), int64(len(data)))
	last := f.groups[len(f.groups)-1]
	for at := len(Magic); at < int(last.FileOffset+last.TotalCompressedSize); at += 37 {
		data[at] ^= 0x55
		if got, err := read(data, math.MaxInt); err == nil && !bytes.Equal(bytes.Join(got, nil), bytes.Join(want, nil)) {
			t.Errorf("damage at byte %d changed the rows", at)
		}
		data[at] ^= 0x55
	}
}

func TestRunsAndDeltasCannotClaimMoreThanTheirPage(t *testing.T) {
	billion := []byte{0x80, 0x80, 0x80, 0x80, 0x08}
	if _, err := decodeLevels(nil, append(billion, 1), 1, 10); err == nil {
		t.Error("a run of a billion levels passed for 10")
	}
	if _, err := decodeDeltas(nil, append(append([]byte{0x80, 1, 4}, billion...), 0), 10, format.Int64); err == nil {
		t.Error("a billion deltas passed for 10")
	}
}

func FuzzFile(f *testing.F) {
	for _, name := range append(kinds, "nested.parquet", "wide-lz4.parquet") {
		f.Add(inputtest.Read(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := read(data, 100)
		for _, r := range records {
			if len(r) <= message.MaxSize && message.MsgpackSize(r) != len(r) {
				t.Fatalf("a record is not msgpack: %x", r)
			}
		}
	})
}
