//go:build unix

package systemtest

import (
	"bytes"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/model"
)

// framedFixture is a fixture for the trips that Confluent's serializers wrote.
func framedFixture(t *testing.T, partitions int32) *fixture {
	f := newFixture(t, partitions)
	f.model = inputtest.Path("trips.yaml")
	return f
}

func TestATopicInEverySerializersFraming(t *testing.T) {
	t.Parallel()
	f, registry := framedFixture(t, 1), inputtest.RegistryURL(t)
	plain := bytes.Split(bytes.TrimSpace(inputtest.Read(t, "trips.jsonl")), []byte("\n"))
	unknown := []byte("\x00\x00\x00\x00\x63{}")
	f.input.send(1, slices.Concat(inputtest.Framed(t, "avro"), [][]byte{unknown}, inputtest.Framed(t, "protobuf"), inputtest.Framed(t, "json"), plain))
	got := f.drain("--schema-registry", registry, "--dead-letter", f.deadLetter.name).report()
	wantCounts(t, got, 4*inputtest.Trips, 1)
	if letters := f.deadLetter.read(); len(letters) != 1 || !bytes.Equal(letters[0].Value, unknown) || got.RejectedBy[model.RegistryFrame] != 1 {
		t.Errorf("the dead letters are %v", letters)
	}

	same := framedFixture(t, 1)
	same.input.send(1, slices.Concat(plain, [][]byte{unknown}, plain, plain, plain))
	wantIdentical(t, got, same.drain().report())
	wantCounts(t, f.drain(afresh()...).exits(0, "--schema-registry").report(), inputtest.Trips, 3*inputtest.Trips+1)

	dump := writeFile(t, "dump.json", []byte(kcat(t, "-C", "-e", "-J", "-t", f.input.name)))
	wantCounts(t, start(t, "replay", dump, "--model", f.model, "--json", "--schema-registry", registry).report(), 4*inputtest.Trips, 1)
}

func TestReadingWaitsForARegistryThatIsDown(t *testing.T) {
	t.Parallel()
	f, server := framedFixture(t, 1), httptest.NewServer(inputtest.Registry(t))
	flags := []string{"--schema-registry", server.URL, "--http", "127.0.0.1:0"}
	p, messages := f.run(flags...), inputtest.Framed(t, "avro")
	const firstSchema = inputtest.Trips / 2
	f.input.send(1, messages[:firstSchema/2])
	f.awaitEvents(firstSchema / 2)

	server.Close()
	f.input.send(1, messages[firstSchema/2:firstSchema])
	f.awaitEvents(firstSchema) // whose schema is known
	f.input.send(1, messages[firstSchema:])
	p.awaitPage("/readyz", http.StatusServiceUnavailable, "Schema Registry")
	p.awaitLog("reading waits for it")
	wantCounts(t, p.stop().report(), firstSchema, 0)

	p = f.run(flags...)
	p.awaitPage("/readyz", http.StatusServiceUnavailable, "Schema Registry")
	listener, err := net.Listen("tcp", server.Listener.Addr().String())
	check(t, err)
	again := &httptest.Server{Listener: listener, Config: &http.Server{Handler: inputtest.Registry(t)}}
	again.Start()
	defer again.Close()
	wantCounts(t, f.awaitEvents(inputtest.Trips), inputtest.Trips, 0)
	p.awaitPage("/readyz", http.StatusOK, "")
}

func TestInitDraftsFromEveryPartitionOfATopic(t *testing.T) {
	t.Parallel()
	f := framedFixture(t, 3)
	init := []string{"init", "--brokers", broker, "--topic", f.input.name}
	start(t, init...).exits(1, "no events")
	f.input.send(3, inputtest.Framed(t, "protobuf"))
	start(t, init...).exits(1, "--schema-registry")
	flags := []string{"--schema-registry", inputtest.RegistryURL(t)}
	draft := start(t, append(init, flags...)...).exits(0).stdout.String()
	if !strings.Contains(draft, "all 60 messages") {
		t.Errorf("the draft is not of the whole topic:\n%s", draft)
	}
	f.model = writeFile(t, "draft.yaml", []byte(draft))
	wantCounts(t, f.drain(flags...).report(), inputtest.Trips, 0)
}
