package registry

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/registry/registrytest"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
	"github.com/sauss-stream/sauss-stream/model"
)

// direct hands requests to a handler with no network between, so that a test can run on synctest's clock.
type direct struct{ http.Handler }

func (d direct) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	if d.ServeHTTP(w, r); r.Context().Err() != nil {
		return nil, r.Context().Err()
	}
	return w.Result(), nil
}

func newReader(t testing.TB, h http.Handler, cfg Config) *Reader {
	cfg.URL = "http://127.0.0.1"
	c, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	c.http.Transport = direct{h}
	return NewReader(c)
}

func frame(id int, payload string) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)), payload...)
}

func wantRead(t *testing.T, r *Reader, data []byte, arrived time.Time) {
	t.Helper()
	if plain, rejection, err := r.Unframe(t.Context(), data, arrived); len(plain) == 0 || rejection != nil || err != nil {
		t.Fatalf("not read: %v, %v", rejection, err)
	}
}

func wantRejected(t *testing.T, r *Reader, data []byte, arrived time.Time, reason model.Reason, text string) {
	t.Helper()
	if _, rejection, err := r.Unframe(t.Context(), data, arrived); rejection == nil || rejection.Reason != reason || !strings.Contains(rejection.Message, text) {
		t.Fatalf("got %v, %v; want %s with %q", rejection, err, reason, text)
	}
}

var now time.Time

func TestWhatRejectsAnEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		schemas := inputtest.Registry(t)
		schemas.Add(
			registrytest.Schema{ID: 100, Schema: `{"type":"table"}`},
			registrytest.Schema{ID: 101, Schema: `"Gone"`, References: []registrytest.Reference{{Name: "Gone", Subject: "gone", Version: 1}}},
			registrytest.Schema{ID: 102, Schema: `"string"`},
		)
		r, good := newReader(t, schemas, Config{}), inputtest.Framed(t, "avro")[0]
		wantRejected(t, NewReader(nil), good, now, model.RegistryFrame, setting.RegistryURL)
		wantRejected(t, r, frame(99, ""), now, model.RegistryFrame, "schema 99 is not in the registry")
		wantRejected(t, r, frame(1<<31, ""), now, model.RegistryFrame, "is not in the registry")
		wantRejected(t, r, frame(100, ""), now, model.RegistryFrame, "cannot be read")
		wantRejected(t, r, frame(101, ""), now, model.RegistryFrame, `subject "gone"`)
		wantRejected(t, r, frame(102, "\x00"), now, model.Malformed, "no record")
		wantRejected(t, r, good[:len(good)-1], now, model.Malformed, "not Avro of its schema")
		wantRejected(t, r, append(good, 0), now, model.Malformed, "1 bytes are left")
		wantRejected(t, r, append(inputtest.Framed(t, "protobuf")[0][:frameSize], 2, 20), now, model.Malformed, "message indexes")
		wantRead(t, r, good, now)
	})
}

func TestASoftlyDeletedReferenceStillServes(t *testing.T) {
	schemas := new(registrytest.Registry)
	schemas.Add(
		registrytest.Schema{ID: 1, Subject: "old", Version: 1, Schema: `{"type":"fixed","name":"a.Old","size":1}`, Deleted: true},
		registrytest.Schema{ID: 2, Schema: `{"type":"record","name":"a.R","fields":[{"name":"x","type":"Old"}]}`, References: []registrytest.Reference{{Subject: "old", Version: 1}}},
	)
	wantRead(t, newReader(t, schemas, Config{}), frame(2, "x"), now)
}

func TestAnOutageIsWaitedOutAndNeverRejects(t *testing.T) {
	failures := map[string]http.HandlerFunc{
		"a failed store": func(w http.ResponseWriter, _ *http.Request) {
			registrytest.Refuse(w, 50001, "Error in the backend datastore")
		},
		"a rate limit":    func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) },
		"a proxy's 404":   http.NotFound,
		"a page of HTML":  func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, "<html>") },
		"an empty answer": func(http.ResponseWriter, *http.Request) {},
		"other JSON":      func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, "{}") },
		"silence":         func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	}
	for name, fail := range failures {
		for _, route := range []string{"/schemas", "/subjects"} {
			t.Run(name+" at "+route[1:], func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var mended atomic.Bool
					schemas, good := inputtest.Registry(t), inputtest.Framed(t, "avro")[0]
					h := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
						if strings.HasPrefix(r.URL.Path, route) && !mended.Load() {
							fail(w, r)
						} else {
							schemas.ServeHTTP(w, r)
						}
					})
					_, rejection, err := newReader(t, h, Config{OutageTimeout: time.Minute}).Unframe(t.Context(), good, now)
					if rejection != nil || err == nil || !strings.Contains(err.Error(), "that the registry is running") || errors.Unwrap(err) != nil {
						t.Errorf("giving up gave %v, %v", rejection, err)
					}
					r := newReader(t, h, Config{})
					ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
					defer cancel()
					if _, rejection, err := r.Unframe(ctx, good, now); rejection != nil || !errors.Is(err, context.DeadlineExceeded) {
						t.Errorf("stopping gave %v, %v", rejection, err)
					}
					time.AfterFunc(time.Minute, func() { mended.Store(r.client.Fault() != "") })
					wantRead(t, r, good, now)
					if fault := r.client.Fault(); fault != "" {
						t.Errorf("the fault lasts: %s", fault)
					}
				})
			})
		}
	}
}

func TestARegistryThatIsAlwaysSlowIsHeard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		schemas := inputtest.Registry(t)
		wantRead(t, newReader(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(3 * firstTimeout)
			schemas.ServeHTTP(w, r)
		}), Config{}), inputtest.Framed(t, "json")[0], now)
	})
}

func TestAFloodOfUnknownIDsMakesFewRequests(t *testing.T) {
	const events, batch = 10_000, 1000
	for name, c := range map[string]struct{ distinct, mostRequests int }{"one id": {1, 2}, "all different": {events, missBurst + 8*events/batch}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				schemas := inputtest.Registry(t)
				r := newReader(t, schemas, Config{})
				var arrived time.Time
				for i := range events {
					if i%batch == 0 {
						arrived = time.Now()
						time.Sleep(time.Millisecond)
					}
					wantRejected(t, r, frame(1000+i%c.distinct, ""), arrived, model.RegistryFrame, "not in the registry")
				}
				if n := schemas.Requests(); n > c.mostRequests || len(r.client.misses.byID) > mostMisses {
					t.Errorf("%d requests, and %d misses kept", n, len(r.client.misses.byID))
				}
				// What was learnt in the flood must not count against a schema that is registered after it.
				schemas.Add(registrytest.Schema{ID: 500, Type: "JSON", Schema: "{}"}, registrytest.Schema{ID: 1000, Type: "JSON", Schema: "{}"})
				wantRead(t, r, frame(500, "{}"), now)
				time.Sleep(missLasts)
				wantRead(t, r, frame(1000, "{}"), now)
			})
		})
	}
}

func TestWithoutATrueListingAFloodIsPacedAndNeverGuessed(t *testing.T) {
	for name, listing := range map[string]string{"refused": "", "empty": "[]", "without pages": `[{"id":2}]`} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				schemas, start := inputtest.Registry(t), time.Now()
				r := newReader(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if r.URL.Path == "/schemas" {
						_, _ = fmt.Fprint(w, listing)
					} else {
						schemas.ServeHTTP(w, r)
					}
				}), Config{})
				for id := range 200 {
					wantRejected(t, r, frame(1000+id, ""), start, model.RegistryFrame, "not in the registry")
				}
				// The clock is synctest's, which moves only when the client waits.
				if allowed := 1 + missBurst + missRate*time.Since(start).Seconds(); float64(schemas.Requests()) > allowed+1 {
					t.Errorf("%d requests, where the pace allows %v", schemas.Requests(), allowed)
				}
				wantRead(t, r, inputtest.Framed(t, "json")[0], start)
			})
		})
	}
}

func TestANewSchemaMayTakeAMomentToReachAReplica(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		schemas := new(registrytest.Registry)
		time.AfterFunc(replicaLag/2, func() { schemas.Add(registrytest.Schema{ID: 1, Type: "JSON", Schema: "{}"}) })
		wantRead(t, newReader(t, schemas, Config{}), frame(1, "{}"), now)
	})
}

func TestTheCacheIsBounded(t *testing.T) {
	var c cache
	for _, size := range []int{1, cacheBytes / 10} {
		for id := range 2 * cacheSchemas {
			s := &schema{size: size}
			if c.add(uint32(size+id), s); c.get(uint32(size+id)) != s || len(c.schemas) > cacheSchemas || c.bytes > cacheBytes {
				t.Fatalf("%d schemas of %d bytes", len(c.schemas), c.bytes)
			}
		}
	}
}

func TestCredentialsAndTLS(t *testing.T) {
	schemas := inputtest.Registry(t)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user+password == "mesecret" || r.Header.Get("Authorization") == "Bearer secret" {
			schemas.ServeHTTP(w, r)
		} else {
			registrytest.Refuse(w, 40101, "Unauthorized")
		}
	}))
	server.StartTLS()
	defer server.Close()
	trusted := &tls.Config{RootCAs: server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}
	for _, c := range []struct {
		cfg    Config
		remedy string
	}{
		{Config{URL: server.URL, TLS: trusted, Username: "me", Password: "secret"}, ""},
		{Config{URL: strings.Replace(server.URL, "//", "//me:secret@", 1) + "/", TLS: trusted}, ""},
		{Config{URL: server.URL, TLS: trusted, Token: func() (string, error) { return "secret", nil }}, ""},
		{Config{URL: strings.Replace(server.URL, "//", "//you:secret@", 1), TLS: trusted}, setting.RegistryUser},
		{Config{URL: server.URL}, setting.RegistryAuthority},
	} {
		client, err := New(c.cfg)
		if err != nil {
			t.Fatal(err)
		}
		_, rejection, err := NewReader(client).Unframe(t.Context(), inputtest.Framed(t, "avro")[0], now)
		if text := fmt.Sprint(err); rejection != nil || (err == nil) != (c.remedy == "") || !strings.Contains(text, c.remedy) || strings.Contains(text, "secret") {
			t.Errorf("got %v, %v; want %q", rejection, err, c.remedy)
		}
	}
}

func FuzzUnframe(f *testing.F) {
	for _, name := range []string{"avro", "protobuf", "json", "kinds"} {
		f.Add(inputtest.Framed(f, name)[0])
	}
	r := newReader(f, inputtest.Registry(f), Config{})
	f.Fuzz(func(t *testing.T, data []byte) {
		plain, rejection, err := r.Unframe(t.Context(), data, time.Unix(0, 0))
		if err != nil || rejection != nil && (plain != nil || len(rejection.Message) > message.MaxSize) {
			t.Errorf("%x gave %v and %v", data, rejection, err)
		}
	})
}
