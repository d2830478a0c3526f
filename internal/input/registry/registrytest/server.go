// Package registrytest is a Schema Registry for tests. It serves the routes that
// a consumer needs, with the statuses and error codes of Confluent's REST API.
package registrytest

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"
)

// Schema is one version of a subject.
type Schema struct {
	ID         int         `json:"id"`
	Subject    string      `json:"subject"`
	Version    int         `json:"version"`
	Type       string      `json:"schemaType,omitempty"` // empty for Avro
	Schema     string      `json:"schema"`
	References []Reference `json:"references,omitempty"`
	// Deleted marks a soft deletion, after which a version is given only by id, or when asked for as deleted.
	Deleted bool `json:"-"`
}

// Reference names a schema that another uses.
type Reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// Registry is an [http.Handler]. The zero value is an empty one.
type Registry struct {
	mu       sync.Mutex
	schemas  []Schema
	requests int
}

// Load returns a registry of the schemas that a JSON file lists.
func Load(t testing.TB, path string) *Registry {
	t.Helper()
	r := new(Registry)
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &r.schemas)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Add registers schemas.
func (r *Registry) Add(schemas ...Schema) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.schemas = append(r.schemas, schemas...)
}

// Requests counts those so far.
func (r *Registry) Requests() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.requests
}

// Refuse answers with an error, whose code starts with its status.
func Refuse(w http.ResponseWriter, code int, message string) {
	status, _ := strconv.Atoi(strconv.Itoa(code)[:3])
	answer(w, status, struct {
		Code    int    `json:"error_code"`
		Message string `json:"message"`
	}{code, message})
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/vnd.schemaregistry.v1+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client may have left
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests++
	routes := http.NewServeMux()
	routes.HandleFunc("GET /schemas/ids/{id}", r.byID)
	routes.HandleFunc("GET /subjects/{subject}/versions/{version}", r.byVersion)
	routes.HandleFunc("GET /schemas", r.list)
	routes.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { Refuse(w, http.StatusNotFound, "HTTP 404 Not Found") })
	routes.ServeHTTP(w, request)
}

func (r *Registry) byID(w http.ResponseWriter, request *http.Request) {
	// The id is a Java int, and a path that holds none matches no route.
	id, err := strconv.ParseInt(request.PathValue("id"), 10, 32)
	switch i := slices.IndexFunc(r.schemas, func(s Schema) bool { return s.ID == int(id) }); {
	case err != nil:
		Refuse(w, http.StatusNotFound, "HTTP 404 Not Found")
	case i < 0:
		Refuse(w, 40403, "Schema not found")
	default:
		answer(w, http.StatusOK, r.schemas[i])
	}
}

func (r *Registry) visible(request *http.Request) []Schema {
	return slices.DeleteFunc(append([]Schema{}, r.schemas...), func(s Schema) bool { return s.Deleted && request.FormValue("deleted") != "true" })
}

func (r *Registry) byVersion(w http.ResponseWriter, request *http.Request) {
	versions := slices.DeleteFunc(r.visible(request), func(s Schema) bool { return s.Subject != request.PathValue("subject") })
	switch i := slices.IndexFunc(versions, func(s Schema) bool { return strconv.Itoa(s.Version) == request.PathValue("version") }); {
	case len(versions) == 0:
		Refuse(w, 40401, "Subject not found")
	case i < 0:
		Refuse(w, 40402, "Version not found")
	default:
		answer(w, http.StatusOK, versions[i])
	}
}

func (r *Registry) list(w http.ResponseWriter, request *http.Request) {
	schemas := r.visible(request)
	offset, _ := strconv.Atoi(request.FormValue("offset"))
	schemas = schemas[min(offset, len(schemas)):]
	if limit, _ := strconv.Atoi(request.FormValue("limit")); limit > 0 {
		schemas = schemas[:min(limit, len(schemas))]
	}
	answer(w, http.StatusOK, schemas)
}
