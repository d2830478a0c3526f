package stream_test

import (
	"fmt"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/stream"
)

func TestListsOfOffersAndFormulasHoldInEveryFormat(t *testing.T) {
	registry := newRegistry(t, stream.RegistryConfig{URL: inputtest.RegistryURL(t)})
	const offers = "rows: offers\nchoice: taken\ncompute: {price: fare * 2}\ngeneric: [price]\nkeep: user.income < 80\n"
	for spec, tables := range map[string][]string{
		offers + "alternatives: [car, bus, rail]\nalternative: way": nil,
		"alternatives: [car, bus, rail]\nchoice: mode\ncase: trip\nalternative: way\ncompute: {pace: cost / minutes}\ngeneric: [pace]\nkeep: user.income < 80": {
			"wide-zstd.parquet", "long.avro", "long-parts", "trips.xlsx",
		},
	} {
		m := parse(t, spec)
		want := readSample(t, m, "trips.jsonl")
		results := map[string]result{}
		for _, name := range append(tables, "nested.parquet", "nested-snappy.avro") {
			results[name] = readSample(t, m, name)
		}
		for _, name := range []string{"avro", "protobuf", "json"} {
			results[name] = read(t, m, inputtest.Dump(inputtest.Framed(t, name)), registry)
		}
		for name, got := range results {
			// As text, since a field without a value is NaN.
			if got.err != nil || len(got.events) < inputtest.Trips/2 || len(got.events) == inputtest.Trips || fmt.Sprint(got.events) != fmt.Sprint(want.events) {
				t.Errorf("%s gives %d events, of %d, and %v under\n%s", name, len(got.events), len(want.events), got.err, spec)
			}
		}
	}
}

func TestRowsInAnotherOrderAreRefusedThoughTheirLabelsAreNotRead(t *testing.T) {
	m := parse(t, "alternatives: [rail, bus, car]\nchoice: mode\ncase: trip\ngeneric: [cost]")
	readSample(t, m, "long-parts").fails(t, "add alternative: way")
}
