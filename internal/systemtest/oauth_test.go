//go:build unix

package systemtest

import (
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// tokenLife is short, so that a test outlives several tokens.
const tokenLife = 4 * time.Second

// unsignedToken returns a JSON Web Token, as the broker's default validator takes them (KIP-255).
func unsignedToken(expires time.Time) string {
	part := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	return part(`{"alg":"none"}`) + "." + part(fmt.Sprintf(`{"sub":"tester","exp":%.3f}`, float64(expires.UnixMilli())/1000)) + "."
}

func oauthFlags(l listeners, more ...string) []string {
	return append([]string{"--brokers", l.sasl, "--tls-ca", l.ca, "--sasl-mechanism", "oauthbearer"}, more...)
}

// outlive checks that the service reads, checkpoints and publishes after all its first tokens have expired.
func outlive(t *testing.T, env, flags []string, issued *atomic.Int32) {
	f := newFixture(t, 1)
	p := startWith(t, env, f.args(flags...)...)
	f.input.send(1, f.events(100))
	f.awaitEvents(100)
	first := issued.Load()
	eventually(t, "three more tokens", func() bool { return issued.Load() >= first+3 })
	startWith(t, env, append([]string{"produce", f.log(f.events(100)), "--model", f.model, "--topic", f.input.name}, flags...)...).exits(0)
	f.awaitEvents(200)
	p.awaitLog("offsets=map[0:200]")
	wantCounts(t, p.stop().report(), 200, 0)
	if log := p.stderr.String(); strings.Contains(log, "hidden") || strings.Contains(log, unsignedToken(time.Time{})[:16]) {
		t.Error("a secret or a token was printed")
	}
}

func TestOAuthBearerByClientCredentials(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	var issued atomic.Int32
	provider := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if id, secret, _ := r.BasicAuth(); id != "sauss" || secret != "hidden" || r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "kafka" {
			w.WriteHeader(http.StatusUnauthorized)
			_, _ = fmt.Fprint(w, `{"error":"invalid_client"}`)
			return
		}
		issued.Add(1)
		_, _ = fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%.0f}`, unsignedToken(time.Now().Add(tokenLife)), tokenLife.Seconds())
	}))
	defer provider.Close()
	ca := writeFile(t, "provider.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: provider.Certificate().Raw}))
	flags := oauthFlags(secureListeners(t), "--sasl-token-url", provider.URL, "--sasl-token-ca", ca, "--sasl-client-id", "sauss", "--sasl-scope", "kafka", "--sasl-extension", "pool=a")
	outlive(t, []string{"SAUSS_SASL_CLIENT_SECRET=hidden"}, flags, &issued)
	startWith(t, []string{"SAUSS_SASL_CLIENT_SECRET=wrong"}, append([]string{"watch", "--topic", "any"}, flags...)...).exits(1, "invalid_client", "--sasl-client-id")
}

func TestOAuthBearerByTokenFile(t *testing.T) {
	t.Parallel()
	needApache(t, 1)
	path := writeFile(t, "token", []byte(unsignedToken(time.Now().Add(-time.Hour))))
	flags := oauthFlags(secureListeners(t), "--sasl-token-file", path)
	start(t, append([]string{"watch", "--topic", "any"}, flags...)...).exits(1, "that the token is current")

	var issued atomic.Int32
	renew := func() {
		// As Kubernetes renews a mounted token, so that no reader sees half of one.
		if os.WriteFile(path+".new", []byte(unsignedToken(time.Now().Add(tokenLife))+"\n"), 0o600) == nil && os.Rename(path+".new", path) == nil {
			issued.Add(1)
		}
	}
	renew()
	stop, stopped := make(chan struct{}), make(chan struct{})
	defer func() { close(stop); <-stopped }()
	go func() {
		defer close(stopped)
		for ticks := time.Tick(tokenLife / 2); ; renew() {
			select {
			case <-stop:
				return
			case <-ticks:
			}
		}
	}()
	outlive(t, nil, flags, &issued)
}
