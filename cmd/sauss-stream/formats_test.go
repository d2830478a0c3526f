package main

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/registry/registrytest"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

// withTrips moves the test to a new folder that holds m.yaml, and the same trips in files of each format.
func withTrips(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "m.yaml", string(inputtest.Read(t, "trips.yaml")), "case: trip\nalternative: way\n")
	for _, name := range []string{"trips.jsonl", "wide-snappy.parquet", "nested.parquet", "nested-deflate.avro", "long.avro", "trips.xlsx"} {
		putFile(t, name, string(inputtest.Read(t, name)))
	}
	putFile(t, "avro.dump", inputtest.Dump(inputtest.Framed(t, "avro")))
}

func TestEveryCommandGivesTheSameNumbersInEveryFormat(t *testing.T) {
	withTrips(t)
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	fitted := invoke(t, "fit trips.jsonl -m m.yaml --json --save state", "").report()
	predicted := invoke(t, "predict trips.jsonl --state state --json --summary", "").exits(exitDone).stdout
	if fitted.Events != inputtest.Trips || fitted.Parameters[0].Estimate == nil {
		t.Fatalf("the fit is empty: %+v", fitted)
	}
	for i, input := range []string{"wide-snappy.parquet", "nested-deflate.avro", "trips.xlsx --sheet Long", "avro.dump --schema-registry " + inputtest.RegistryURL(t)} {
		if got := invoke(t, "fit -m m.yaml --json "+input, "").report(); !reflect.DeepEqual(got.Parameters, fitted.Parameters) {
			t.Errorf("fit %s differs", input)
		}
		if got := invoke(t, "replay -m m.yaml --json "+input, "").report(); got.Events != inputtest.Trips || got.Rejected > 0 {
			t.Errorf("replay %s used %d events", input, got.Events)
		}
		if got := invoke(t, "predict --state state --json --summary "+input, "").exits(exitDone).stdout; got != predicted {
			t.Errorf("predict %s differs", input)
		}
		topic := " -b " + broker.Addr() + " --topic t" + string(rune('a'+i))
		invoke(t, "produce -m m.yaml "+input+topic, "").exits(exitDone, "sent 60 messages")
		if draft := invoke(t, "init"+topic, "").exits(exitDone).stdout; !strings.Contains(draft, "choice: mode") {
			t.Errorf("what was produced from %s gives the draft\n%s", input, draft)
		}
	}
	invoke(t, "init --topic absent -b "+broker.Addr(), "").exits(exitFailed, "no topic absent")
}

func TestInitDraftsAWorkingModelFromEveryFormat(t *testing.T) {
	withTrips(t)
	for _, input := range []string{
		"wide-snappy.parquet", "nested.parquet", "long.avro", "trips.xlsx", "trips.xlsx --sheet 3", inputtest.Path("long-parts"),
		"avro.dump --schema-registry " + inputtest.RegistryURL(t),
	} {
		putFile(t, "draft.yaml", invoke(t, "init "+input, "").exits(exitDone).stdout)
		if r := invoke(t, "replay -m draft.yaml --json "+input, "").report(); r.Events != inputtest.Trips {
			t.Errorf("the draft of %s reads %d events:\n%s", input, r.Events, getFile(t, "draft.yaml"))
		}
	}
	if out := invoke(t, "init trips.xlsx", "").exits(exitDone, `only the sheet "Wide"`); strings.Contains(out.stderr, "rejects") {
		t.Errorf("a remark beside the table spoils the draft's trial: %s", out.stderr)
	}
}

func TestAFramedMessageNamesTheFlag(t *testing.T) {
	withTrips(t)
	invoke(t, "replay avro.dump -m m.yaml", "").exits(exitFailed, "rejected (schema_registry)", "--schema-registry")
	invoke(t, "init avro.dump", "").exits(exitFailed, "--schema-registry")
}

func TestTheRegistrysSecretsComeFromTheEnvironmentOrFiles(t *testing.T) {
	withTrips(t)
	schemas := inputtest.Registry(t)
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password == "hidden" || r.Header.Get("Authorization") == "Bearer hidden" {
			schemas.ServeHTTP(w, r)
		} else {
			registrytest.Refuse(w, 40101, "Unauthorized")
		}
	}))
	defer server.Close()
	putFile(t, "ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	putFile(t, "secret", "hidden\n")
	withUser := strings.Replace(server.URL, "//", "//me:hidden@", 1)
	for _, c := range []struct {
		variable, value, flags string
		status                 int
		text                   string
	}{
		{registryPasswordVariable, "hidden", "--schema-registry-username me", exitDone, ""},
		{registryTokenVariable, "hidden", "", exitDone, ""},
		{"SAUSS_SCHEMA_REGISTRY", withUser, "", exitDone, ""},
		{"SAUSS_SCHEMA_REGISTRY_USERNAME", "me", "--schema-registry-password-file secret", exitDone, ""},
		{"SAUSS_SCHEMA_REGISTRY_TOKEN_FILE", "secret", "", exitDone, ""},
		{registryTokenVariable, "hidden!", "", exitFailed, "status 401"},
		{registryTokenVariable, "", "--schema-registry-username me", exitUsage, registryPasswordVariable},
		{registryTokenVariable, "", "--schema-registry-token-file hidden", exitUsage, "cannot be read"},
		{registryTokenVariable, "", "--schema-registry " + withUser, exitUsage, "command line"},
		{registryTokenVariable, "", "--schema-registry localhost:8081", exitUsage, "with its scheme"},
	} {
		t.Run(c.variable, func(t *testing.T) {
			t.Setenv("SAUSS_SCHEMA_REGISTRY", server.URL)
			t.Setenv(c.variable, c.value)
			if out := invoke(t, "init avro.dump --log-level debug --schema-registry-ca ca.pem "+c.flags, "").exits(c.status, c.text); strings.Contains(out.stderr, "hidden") {
				t.Errorf("the secret was printed: %s", out.stderr)
			}
		})
	}
}

func TestTheNewFlagsAreCheckedBeforeAnythingIsDialled(t *testing.T) {
	withTrips(t)
	const login = "watch -b localhost:1 --topic t --sasl-mechanism "
	for line, want := range map[string]string{
		login + "oauthbearer":                          "either --sasl-token-file",
		login + "oauthbearer --sasl-username me":       "takes no --sasl-username",
		login + "oauthbearer --sasl-token-file absent": "cannot be read",
		login + "oauthbearer --sasl-extension auth=x":  "KEY=VALUE",
		login + "plain --sasl-token-file m.yaml":       "need --sasl-mechanism oauthbearer",
		"init --topic t":                               "--brokers and --topic",
		"init trips.jsonl --topic t":                   "one file",
		"fit . -m m.yaml --save part.parquet":          "in the folder",
	} {
		invoke(t, line, "").exits(exitUsage, want)
	}
}
