// Package inputtest gives tests the files in internal/input/testdata, which hold
// the same trips as other people's writers saved them. generate.py there makes them.
package inputtest

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/registry/registrytest"
)

// Trips is the number of events in each file of trips.
const Trips = 60

// Path returns a file's path, wherever the test has moved to.
func Path(name string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "..", "testdata", name)
}

// Read returns a file.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Path(name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Framed returns what one of Confluent's serializers wrote: avro, protobuf, json or kinds.
func Framed(t testing.TB, name string) (messages [][]byte) {
	t.Helper()
	for _, line := range bytes.Fields(Read(t, "framed-"+name+".base64")) {
		message, err := base64.StdEncoding.AppendDecode(nil, line)
		if err != nil {
			t.Fatal(err)
		}
		messages = append(messages, message)
	}
	return messages
}

// Registry returns a registry of those serializers' schemas.
func Registry(t testing.TB) *registrytest.Registry {
	return registrytest.Load(t, Path("registry.json"))
}

// RegistryURL serves that registry on loopback until the test ends.
func RegistryURL(t testing.TB) string {
	server := httptest.NewServer(Registry(t))
	t.Cleanup(server.Close)
	return server.URL
}

// Dump returns messages as kcat -J prints them, which escapes only what JSON must.
func Dump(messages [][]byte) string {
	var dump []byte
	for offset, message := range messages {
		dump = fmt.Appendf(dump, `{"topic":"trips","partition":0,"offset":%d,"payload":"`, offset)
		for _, c := range message {
			if c < ' ' || c == '"' || c == '\\' {
				dump = fmt.Appendf(dump, `\u%04X`, c)
			} else {
				dump = append(dump, c)
			}
		}
		dump = append(dump, "\"}\n"...)
	}
	return string(dump)
}

// Records reads up to most records as msgpack, and closes the reader.
func Records(r record.Reader, s record.Selection, most int) (records [][]byte, err error) {
	defer r.Close()
	r.Select(s)
	for len(records) < most {
		var w record.Writer
		w.Object()
		if err := r.Next(&w); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return records, err
		}
		w.End()
		records = append(records, w.Bytes())
	}
	return records, nil
}

// WantRecords checks records in msgpack against lines of JSON, number for number.
func WantRecords(t testing.TB, records [][]byte, lines []byte) {
	t.Helper()
	want := bytes.Split(bytes.TrimSpace(lines), []byte("\n"))
	if len(records) != len(want) {
		t.Fatalf("%d records, want %d", len(records), len(want))
	}
	for i := range records {
		var got, wanted any
		d := json.NewDecoder(bytes.NewReader(want[i]))
		d.UseNumber()
		if err := errors.Join(msgpack.Unmarshal(records[i], &got), d.Decode(&wanted)); err != nil {
			t.Fatal(err)
		}
		if got, wanted := canonical(t, got), canonical(t, wanted); got != wanted {
			t.Fatalf("record %d is\n%s, want\n%s", i+1, got, wanted)
		}
	}
}

// token is a text of JSON, or a number.
var token = regexp.MustCompile(`"(\\.|[^"\\])*"|-?\d[\d.eE+-]*`)

// canonical returns JSON with its keys sorted and its floats spelled in one way. Whole numbers keep all their digits.
func canonical(t testing.TB, v any) string {
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return string(token.ReplaceAllFunc(text, func(word []byte) []byte {
		if x, err := strconv.ParseFloat(string(word), 64); err == nil && bytes.ContainsAny(word, ".eE") {
			return strconv.AppendFloat(nil, x, 'f', -1, 64)
		}
		return word
	}))
}
