package bearer

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestATokenIsRenewedBeforeItEndsAndOutlastsAFailedRenewal(t *testing.T) {
	var issued, status atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		id, secret, _ := r.BasicAuth()
		if status.Load() != 0 || id+secret+r.FormValue("grant_type")+r.FormValue("scope") != "me"+"hidden"+"client_credentials"+"a b" {
			w.WriteHeader(int(max(status.Load(), http.StatusBadRequest)))
			_, _ = fmt.Fprint(w, `{"error":"no","error_description":"hidden"}`)
			return
		}
		_, _ = fmt.Fprintf(w, `{"access_token":"%d","token_type":"Bearer","expires_in":3600}`, issued.Add(1))
	}))
	defer server.Close()
	var minute int
	p := newProvider(Client{TokenURL: server.URL, ID: "me", Secret: "hidden", Scopes: []string{"a", "b"}}, func() time.Time { return time.Unix(60*int64(minute), 0) })
	for _, step := range []struct {
		minute  int
		status  int32
		token   string
		refused bool
	}{
		{0, 0, "1", false}, {40, 0, "1", false}, {50, 0, "2", false},
		{100, http.StatusServiceUnavailable, "2", false}, {111, http.StatusServiceUnavailable, "", false},
		{112, http.StatusUnauthorized, "", true}, {113, 0, "3", false},
	} {
		minute = step.minute
		status.Store(step.status)
		token, err := p.token(t.Context())
		failure, failed := errors.AsType[*Error](err)
		if token != step.token || failed != (token == "") || failed && (failure.Refused != step.refused || strings.Contains(err.Error(), "hidden")) {
			t.Errorf("at minute %d: %q, %v", minute, token, err)
		}
	}
}

func TestATokenFileIsReadEachTime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	source := FromFile(path)
	for content, want := range map[string]string{"one\r\n": "one", "two": "two", "": "", "Bearer three": ""} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if token, err := source(t.Context()); token != want || (err == nil) != (want != "") {
			t.Errorf("%q gave %q, %v", content, token, err)
		}
	}
}
