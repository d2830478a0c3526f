//go:build linux

package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/parquet-go/parquet-go"
	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"
)

// nested is an event of design D1 as simulate writes it.
type nested struct {
	Choice string    `json:"choice" avro:"choice" parquet:"choice,dict"`
	X1     []float64 `json:"x1" avro:"x1" parquet:"x1,list"`
	X2     []float64 `json:"x2" avro:"x2" parquet:"x2,list"`
	X3     []float64 `json:"x3" avro:"x3" parquet:"x3,list"`
}

// flat is the same with four alternatives, as a table's row.
type flat struct {
	Choice string  `avro:"choice" parquet:"choice,dict"`
	X1A    float64 `avro:"x1_a" parquet:"x1_a"`
	X1B    float64 `avro:"x1_b" parquet:"x1_b"`
	X1C    float64 `avro:"x1_c" parquet:"x1_c"`
	X1D    float64 `avro:"x1_d" parquet:"x1_d"`
	X2A    float64 `avro:"x2_a" parquet:"x2_a"`
	X2B    float64 `avro:"x2_b" parquet:"x2_b"`
	X2C    float64 `avro:"x2_c" parquet:"x2_c"`
	X2D    float64 `avro:"x2_d" parquet:"x2_d"`
	X3A    float64 `avro:"x3_a" parquet:"x3_a"`
	X3B    float64 `avro:"x3_b" parquet:"x3_b"`
	X3C    float64 `avro:"x3_c" parquet:"x3_c"`
	X3D    float64 `avro:"x3_d" parquet:"x3_d"`
}

// long is one of the event's rows in a long table.
type long struct {
	Case        int     `parquet:"case"`
	Alternative string  `parquet:"alternative,dict"`
	Choice      bool    `parquet:"choice"`
	X1          float64 `parquet:"x1"`
	X2          float64 `parquet:"x2"`
	X3          float64 `parquet:"x3"`
}

func asNested(_ int, e nested) []nested { return []nested{e} }

func asFlat(_ int, e nested) []flat {
	return []flat{{e.Choice, e.X1[0], e.X1[1], e.X1[2], e.X1[3], e.X2[0], e.X2[1], e.X2[2], e.X2[3], e.X3[0], e.X3[1], e.X3[2], e.X3[3]}}
}

func asLong(number int, e nested) (rows []long) {
	for j, name := range []string{"a", "b", "c", "d"} {
		rows = append(rows, long{number, name, name == e.Choice, e.X1[j], e.X2[j], e.X3[j]})
	}
	return rows
}

// converter writes the events of a JSON log in another format.
type converter func(out io.Writer, log *json.Decoder) error

func toAvro[T any](shape func(int, nested) []T) converter {
	return func(out io.Writer, log *json.Decoder) error {
		w, err := ocf.NewWriter(out, avro.MustSchemaFor[T](), ocf.WithCodec(ocf.SnappyCodec()))
		if err != nil {
			return err
		}
		return errors.Join(eachRecord(log, shape, func(record T) error { return w.Encode(record) }), w.Close())
	}
}

func toParquet[T any](shape func(int, nested) []T) converter {
	// The writer holds a row group in memory.
	const groupRows = 100_000
	return func(out io.Writer, log *json.Decoder) error {
		w := parquet.NewGenericWriter[T](out, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(groupRows))
		return errors.Join(eachRecord(log, shape, func(record T) error {
			_, err := w.Write([]T{record})
			return err
		}), w.Close())
	}
}

func eachRecord[T any](log *json.Decoder, shape func(int, nested) []T, write func(T) error) error {
	for number := 0; log.More(); number++ {
		var e nested
		if err := log.Decode(&e); err != nil {
			return err
		}
		for _, record := range shape(number, e) {
			if err := write(record); err != nil {
				return err
			}
		}
	}
	return nil
}

func (convert converter) file(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	out, err := os.Create(to)
	if err != nil {
		return errors.Join(err, in.Close())
	}
	buffered := bufio.NewWriter(out)
	return errors.Join(convert(buffered, json.NewDecoder(in)), buffered.Flush(), out.Close(), in.Close())
}

// formatTable replays the same events from each format in turn, so that all meet the same changes in the machine's speed.
func formatTable(b *bench) error {
	const events, target = 1_000_000, 0.5
	log, err := b.simulateFile(4, events, 1, "jsonl")
	if err != nil {
		return err
	}
	spec, err := os.ReadFile(b.path("model.yaml"))
	if err == nil { // such a model reads every layout
		err = os.WriteFile(b.path("model.yaml"), append(spec, "case: case\nalternative: alternative\n"...), 0o600)
	}
	if err != nil {
		return err
	}
	formats := []struct {
		name      string
		convert   converter
		file      string
		wall, cpu []float64
	}{
		{name: "JSON", file: log},
		{name: "Avro, with lists", convert: toAvro(asNested)}, {name: "Avro, flat", convert: toAvro(asFlat)},
		{name: "Parquet, with lists", convert: toParquet(asNested)}, {name: "Parquet, flat", convert: toParquet(asFlat)},
		{name: "Parquet, a long table of 4,000,000 rows", convert: toParquet(asLong)},
	}
	for run := range b.runs {
		for i := range formats {
			f := &formats[i]
			if run == 0 && f.convert != nil {
				f.file = b.path(fmt.Sprint("converted", i))
				if err := f.convert.file(log, f.file); err != nil {
					return err
				}
			}
			u, err := b.estimate(2, events, nil, "replay", f.file, "--model", b.path("model.yaml"))
			if err != nil {
				return err
			}
			f.wall, f.cpu = append(f.wall, u.wall), append(f.cpu, u.cpu)
		}
	}
	fmt.Printf("\n| `replay` of 1,000,000 events, J = 4 | Processor seconds | Of JSON's rate (target %g) | The same, on the clock |\n|---|--:|--:|--:|\n", target)
	for _, f := range formats {
		fmt.Printf("| %s | %.2f | %.2f | %.2f |\n", f.name, median(f.cpu), median(formats[0].cpu)/median(f.cpu), median(formats[0].wall)/median(f.wall))
	}
	return nil
}
