// Package bearer supplies current OAuth 2 tokens, from a file or from an
// identity provider. No error holds a token or a secret.
package bearer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const (
	// renewAt is the part of a token's life after which it is replaced, as in Kafka's own clients.
	renewAt = 0.8
	// renewAgain is the rest after a renewal fails while the old token still serves.
	renewAgain = time.Second
	// requestTimeout is below the 5 s that a broker's connection has to be ready.
	requestTimeout = 4 * time.Second
	// longestToken is far above any that fits a request's header.
	longestToken = 1 << 20
)

// Source returns a token that is valid now. It is safe for concurrent use.
type Source func(context.Context) (string, error)

// Error is a failure to get a token.
type Error struct {
	Cause, Remedy string
	// Refused is true if retrying with the same settings is unlikely to help.
	Refused bool
}

func (e *Error) Error() string { return "getting a token: " + e.Cause }

// FromFile reads the file for each use, so that whatever renews it needs no restart.
func FromFile(path string) Source {
	return func(context.Context) (string, error) {
		var data []byte
		f, err := os.Open(path)
		if err == nil {
			data, err = io.ReadAll(io.LimitReader(f, longestToken))
			err = errors.Join(err, f.Close())
		}
		// The cause would quote the file's name, which may be a token given by mistake.
		if words := strings.Fields(string(data)); err == nil && len(words) == 1 {
			return words[0], nil
		}
		return "", &Error{Cause: "its file cannot be read, or does not hold just one", Remedy: "check the token file's name, permissions and content"}
	}
}

// Client is an application as an identity provider knows it.
type Client struct {
	TokenURL, ID, Secret string
	Scopes               []string
	TLS                  *tls.Config
}

// FromProvider gets tokens by the client credentials grant (RFC 6749, 4.4), and renews each before it ends.
func FromProvider(c Client) Source { return newProvider(c, time.Now).token }

type provider struct {
	grant *clientcredentials.Config
	http  *http.Client
	now   func() time.Time

	mu          sync.Mutex
	current     string
	renew, ends time.Time
}

func newProvider(c Client, now func() time.Time) *provider {
	return &provider{
		grant: &clientcredentials.Config{TokenURL: c.TokenURL, ClientID: c.ID, ClientSecret: c.Secret, Scopes: c.Scopes},
		http:  &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, DisableKeepAlives: true}},
		now:   now,
	}
}

func (p *provider) token(ctx context.Context) (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	start := p.now()
	if start.Before(p.renew) {
		return p.current, nil
	}
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, p.http), requestTimeout)
	defer cancel()
	t, err := p.grant.Token(ctx)
	switch now := p.now(); {
	case err == nil:
		var life time.Duration // a token that does not tell its life is used once
		if !t.Expiry.IsZero() {
			life = time.Until(t.Expiry)
		}
		p.current, p.renew, p.ends = t.AccessToken, start.Add(time.Duration(renewAt*float64(life))), start.Add(life)
	case now.Before(p.ends):
		p.renew = now.Add(min(renewAgain, p.ends.Sub(now)))
	default:
		return "", explain(err)
	}
	return p.current, nil
}

func explain(err error) *Error {
	answer, answered := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return &Error{err.Error(), "give the identity provider's authority with --sasl-token-ca", true}
	case !answered:
		return &Error{err.Error(), "check --sasl-token-url, and that the identity provider is running", false}
	}
	// The answer's body is left out, since it may repeat the request.
	status := answer.Response.StatusCode
	cause := strings.TrimSpace(fmt.Sprintf("the identity provider answers with status %d %.60s", status, answer.ErrorCode))
	if status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden {
		return &Error{cause, "check --sasl-client-id, its secret and --sasl-scope", true}
	}
	return &Error{cause, "check --sasl-token-url, and that the identity provider is running", false}
}
