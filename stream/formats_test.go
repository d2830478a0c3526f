package stream_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/registry/registrytest"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

// tripsModel reads the trips in every layout.
func tripsModel(t testing.TB) *model.Model {
	return parse(t, string(inputtest.Read(t, "trips.yaml"))+"case: trip\nalternative: way\n")
}

func readSample(t testing.TB, m *model.Model, name string, opts ...stream.Option) result {
	return readFiles(t, m, []string{inputtest.Path(name)}, opts...)
}

// wantTrips compares events with those of the JSON log, bit for bit, with their persons and times.
func wantTrips(t *testing.T, m *model.Model, res result) {
	t.Helper()
	want := readSample(t, m, "trips.jsonl").events
	if res.expect(t, want); len(want) != inputtest.Trips || !reflect.DeepEqual(res.events, want) {
		t.Errorf("%d events, of which the first is %v, want %v", len(res.events), res.events[0], want[0])
	}
}

func newRegistry(t testing.TB, cfg stream.RegistryConfig) stream.Option {
	registry, err := stream.NewRegistry(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return stream.WithRegistry(registry)
}

func TestEveryFileFormatGivesTheSameEvents(t *testing.T) {
	m := tripsModel(t)
	for _, name := range strings.Fields(`wide-none.parquet wide-snappy.parquet wide-gzip.parquet wide-zstd.parquet wide-brotli.parquet wide-lz4.parquet
		nested.parquet nested-null.avro nested-deflate.avro nested-snappy.avro nested-zstandard.avro nested-bzip2.avro nested-xz.avro long.avro trips.xlsx`) {
		t.Run(name, func(t *testing.T) {
			wantTrips(t, m, readSample(t, m, name))
			wantTrips(t, m, read(t, m, string(inputtest.Read(t, name))))
		})
	}
	wantTrips(t, m, readSample(t, m, "trips.xlsx", stream.WithSheet("Long")))
	wantTrips(t, m, readSample(t, m, "long-parts"))
	wantTrips(t, m, readSample(t, m, "long-parts", stream.WithAnyOrder()))
	wantTrips(t, m, read(t, m, gzipSample(t, "long.avro")))
}

func gzipSample(t *testing.T, name string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(inputtest.Read(t, name)); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// The Avro schema changes halfway. A registry gives a .proto file as text, or as the descriptor that was registered.
func TestEverySerializerGivesTheSameEvents(t *testing.T) {
	m := tripsModel(t)
	for _, schemas := range []string{"registry.json", "registry-serialized.json"} {
		server := httptest.NewServer(registrytest.Load(t, inputtest.Path(schemas)))
		defer server.Close()
		registry := newRegistry(t, stream.RegistryConfig{URL: server.URL})
		for _, name := range []string{"avro", "protobuf", "json"} {
			messages := inputtest.Framed(t, name)
			wantTrips(t, m, read(t, m, inputtest.Dump(messages), registry))
			var res result
			d, e := stream.NewDecoder(m, registry), m.NewEvent()
			for _, message := range messages {
				res.err, res.events = errors.Join(res.err, d.Decode(message, &e)), append(res.events, e.Clone())
			}
			wantTrips(t, m, res)
			mentions(t, d.Explain(messages[0]), "user.income")
			if n := testing.AllocsPerRun(10, func() { _ = d.Decode(messages[0], &e) }); n > 0 && name != "protobuf" {
				t.Errorf("%s allocates %v times", name, n)
			}
		}
	}
}

func TestARegistryThatIsDownStopsALogAndRejectsNothing(t *testing.T) {
	server := httptest.NewServer(inputtest.Registry(t))
	server.Close()
	dump := inputtest.Dump(slices.Concat(bytes.Split(inputtest.Read(t, "trips.jsonl"), []byte("\n"))[:1], inputtest.Framed(t, "avro")))
	res := read(t, tripsModel(t), dump, newRegistry(t, stream.RegistryConfig{URL: server.URL, OutageTimeout: time.Millisecond}))
	if res.fails(t, "offset 1", "that the registry is running"); len(res.events) != 1 || len(res.rejected) > 0 {
		t.Errorf("%d events and %d rejected", len(res.events), len(res.rejected))
	}
}

func TestAFoldersNamesAreColumns(t *testing.T) {
	m := tripsModel(t)
	res := readSample(t, m, "by-mode")
	slices.SortFunc(res.events, func(a, b model.Event) int { return a.Time.Compare(b.Time) })
	wantTrips(t, m, res)
}

func TestPlacesAreRows(t *testing.T) {
	m := tripsModel(t)
	for name, want := range map[string]string{
		"wide-zstd.parquet": "wide-zstd.parquet:60", "nested-null.avro": "nested-null.avro:60", "trips.xlsx": "trips.xlsx:63",
		"long-parts": filepath.Join("long-parts", "part-10.parquet:10"),
	} {
		if last := readSample(t, m, name).records[inputtest.Trips-1]; !strings.HasSuffix(last.Place.String(), want) || !last.Converted {
			t.Errorf("the last event is at %v, want %s", last.Place, want)
		}
	}
	mentions(t, readSample(t, m, "trips.xlsx").records[0].Note, `only the sheet "Wide"`, `"Long"`)
}

func TestARecordWithoutValuesIsRejectedAndNotPassedOver(t *testing.T) {
	m := tripsModel(t)
	readSample(t, m, "empty-row.parquet").expect(t, readSample(t, m, "trips.jsonl").events[:2], 2)
}

func TestAFlatFileReadsTheSameAsRowsAndAsMessages(t *testing.T) {
	const spec = "alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [cost, minutes]\nperson: who\nindividual: "
	for _, name := range []string{"wide-none.parquet", "by-mode", "empty-row.parquet"} {
		rows, messages := readSample(t, parse(t, spec+"[user.income]"), name), readSample(t, parse(t, spec+"[User Income]"), name)
		if len(rows.records[0].Header) == 0 || len(messages.records[0].Header) > 0 {
			t.Fatalf("%s was read in one way only", name)
		}
		if !reflect.DeepEqual(rows.events, messages.events) || len(rows.rejected) != len(messages.rejected) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestColumnsThatAreNotReadAreStillShown(t *testing.T) {
	m := parse(t, "alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [cost]\nindividual: [nota]")
	readSample(t, m, "wide-none.parquet").fails(t, "wide-none.parquet: the header lacks", `is it "note"?`)
	readSample(t, m, "trips.xlsx").fails(t, "trips.xlsx:3:", `is it "note"?`, "the sheet to read")
	if raw := readSample(t, tripsModel(t), "wide-none.parquet").records[0].Raw; bytes.Contains(raw, []byte("note")) {
		t.Errorf("a column that the model lacks was read: %s", raw)
	}
	if raw := readSample(t, tripsModel(t), "nested.parquet").records[0].Raw; bytes.Contains(raw, []byte("fare")) || !bytes.Contains(raw, []byte("offers")) {
		t.Errorf("a field that the model lacks was read, or is not named: %q", raw)
	}
}

func TestCutAndDamagedFilesAreErrors(t *testing.T) {
	m := tripsModel(t)
	for _, name := range []string{"nested.parquet", "wide-gzip.parquet", "nested-snappy.avro", "long.avro", "trips.xlsx"} {
		data := inputtest.Read(t, name)
		for _, end := range []int{20, len(data) / 2, len(data) - 1} {
			read(t, m, string(data[:end])).fails(t, "standard input: ", "cut short or damaged", "copy it again")
		}
		clear(data[len(data)/3:][:200])
		read(t, m, string(data)).fails(t, "standard input: ", "cut short or damaged")
	}
	packed := gzipSample(t, "long.avro")
	read(t, m, packed[:len(packed)-4]).fails(t, "cut short or damaged")
	read(t, m, gzipSample(t, "nested.parquet")).fails(t, "unpack it first")
}

func TestSmallFilesThatInflateAreRefused(t *testing.T) {
	m := parse(t, "family: probit\noutcome: mode")
	readSample(t, m, "bomb.parquet").fails(t, `"mode"`, "limit of 128 MiB", "smaller pages")
	readSample(t, m, "bomb.avro").fails(t, "limit of 64 MiB")
	readSample(t, m, "bomb.xlsx").fails(t, "limit of 100 times")
}

func TestAFolderIsReadWholeOrNotAtAll(t *testing.T) {
	for name, want := range map[string]string{"notes.txt": "notes.txt: this is not a Parquet", "_delta_log": "Delta Lake", "v1.metadata.json": "Iceberg"} {
		folder := t.TempDir()
		if err := errors.Join(os.CopyFS(folder, os.DirFS(inputtest.Path("by-mode"))), os.WriteFile(filepath.Join(folder, name), nil, 0o600)); err != nil {
			t.Fatal(err)
		}
		res := readFiles(t, tripsModel(t), []string{folder})
		if res.fails(t, want); len(res.events) > 0 {
			t.Errorf("%d events came first", len(res.events))
		}
	}
}
