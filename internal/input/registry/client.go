// Package registry reads messages in Confluent's framing: a zero byte, the id of
// a schema in a Schema Registry, and then Avro, Protobuf or JSON.
//
// Only the registry's own word that it lacks a schema rejects an event. Any
// other failure is waited out, or is an error that stops the reading.
package registry

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
)

const (
	// A request's time doubles with each retry, so that a hung connection is soon given up and a slow registry still heard.
	firstTimeout, longestTimeout = 5 * time.Second, 80 * time.Second
	// maxAnswer is far above the 1 MB that a registry's own topic takes for a schema by default.
	maxAnswer = 64 << 20
)

// Config says how to reach a registry. Only URL is required.
type Config struct {
	URL string
	TLS *tls.Config
	// Username and Password are for basic authentication, and may be in the URL instead.
	Username, Password string
	// Token, if not nil, gives the bearer token for each request.
	Token func() (string, error)
	// OutageTimeout limits the retries of a request. Zero is no limit.
	OutageTimeout time.Duration
	// Log, if not nil, is told of outages.
	Log *slog.Logger
}

// Client fetches schemas and keeps them. It is safe for concurrent use.
type Client struct {
	cfg     Config
	http    *http.Client
	turn    chan struct{} // held by the one goroutine that may ask, and guards the next two
	reached bool          // the registry has answered
	misses  misses
	cache   cache
	wait    atomic.Pointer[wait]
}

// wait is a request that holds up reading.
type wait struct {
	since time.Time
	cause string
}

// New returns a client, which dials on first use.
func New(cfg Config) (*Client, error) {
	// The errors do not quote the URL, which may hold a password.
	u, err := url.Parse(cfg.URL)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || strings.Contains(u.Host, ","):
		return nil, errors.New("give one URL with its scheme, such as http://localhost:8081")
	case u.User != nil && (cfg.Username != "" || cfg.Token != nil):
		return nil, errors.New("the URL holds a user, and there are other credentials too; give only one")
	case u.Scheme == "http" && cfg.TLS != nil:
		return nil, errors.New("there are TLS settings, but the URL starts with http; make it https")
	}
	if u.User != nil { // which must not be logged with the rest
		cfg.Password, _ = u.User.Password()
		cfg.Username, u.User = u.User.Username(), nil
	}
	if cfg.URL = strings.TrimRight(u.String(), "/"); cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	if u.Scheme == "http" && (cfg.Username != "" || cfg.Token != nil) {
		cfg.Log.Warn("the Schema Registry's URL starts with http, so its credentials are sent unencrypted")
	}
	// Requests are rare, and without idle connections the client needs no closing.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: cfg.TLS, DisableKeepAlives: true}
	return &Client{cfg: cfg, http: &http.Client{Transport: transport}, turn: make(chan struct{}, 1), misses: newMisses()}, nil
}

// Fault describes an outage that has held up reading for more than a moment, or is empty. The client may be nil.
func (c *Client) Fault() string {
	if c == nil {
		return ""
	}
	if w := c.wait.Load(); w != nil && time.Since(w.since) >= backoff.QuietFor {
		return "asking the Schema Registry: " + w.cause
	}
	return ""
}

// refusal is an answer other than 200.
type refusal struct {
	status  int
	Code    int    `json:"error_code"`
	Message string `json:"message"`
}

// The error codes by which the REST API says that something does not exist.
const subjectNotFound, versionNotFound, schemaNotFound = 40401, 40402, 40403

func (r *refusal) Error() string {
	return strings.TrimSpace(fmt.Sprintf("status %d (%s) %.200s", r.status, http.StatusText(r.status), r.Message))
}

// notFound reports whether err is the registry's word that it lacks something.
// A bare 404 is not: a wrong URL gives one, as does a proxy with nothing behind it.
func notFound(err error) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.status == http.StatusNotFound && (r.Code == subjectNotFound || r.Code == versionNotFound || r.Code == schemaNotFound)
}

// try makes one request, and decodes its answer.
func (c *Client) try(ctx context.Context, timeout time.Duration, path string, answer any) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.cfg.URL+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if c.cfg.Token != nil {
		token, err := c.cfg.Token()
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "Bearer "+token)
	} else if c.cfg.Username != "" {
		request.SetBasicAuth(c.cfg.Username, c.cfg.Password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }() // it was only read
	body := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	if response.StatusCode != http.StatusOK {
		r := &refusal{status: response.StatusCode}
		_ = body.Decode(r) // a proxy's refusal has only its status
		return r
	}
	if err := body.Decode(answer); err != nil {
		return fmt.Errorf("the answer is not a registry's: %w", err)
	}
	return nil
}

// fetch asks for a schema until the registry gives it or says that it has none.
func (c *Client) fetch(ctx context.Context, path string) (*stored, error) {
	since, timeout := time.Now(), firstTimeout
	var warned time.Time
	c.wait.Store(&wait{since, "it is slow to answer"})
	defer c.wait.Store(nil)
	for failures := 1; ; failures++ {
		s := new(stored)
		err := c.try(ctx, timeout, path, s)
		if err == nil && s.Schema == "" {
			err = errors.New("the answer is not a registry's: it holds no schema")
		}
		lasted := time.Since(since)
		switch {
		case err == nil || notFound(err):
			if c.reached = true; !warned.IsZero() {
				c.cfg.Log.Info("the Schema Registry answers again", "after", lasted.Round(time.Second))
			}
			return s, err
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, context.DeadlineExceeded):
			err, timeout = fmt.Errorf("no answer in %v", timeout), min(2*timeout, longestTimeout)
		}
		// Credentials that once worked are retried, since they may be in the middle of a renewal.
		remedy, misconfigured := diagnose(err)
		if limit := c.cfg.OutageTimeout; misconfigured && !c.reached || limit > 0 && lasted >= limit {
			// The cause is not wrapped: a connection's EOF must not pass for the end of the events.
			return nil, fmt.Errorf("asking the Schema Registry at %s: %s; %s", c.cfg.URL, err.Error(), remedy)
		}
		c.wait.Store(&wait{since, err.Error()})
		if lasted >= backoff.QuietFor && time.Since(warned) >= backoff.WarnEvery {
			warned = time.Now()
			c.cfg.Log.Warn("the Schema Registry is failing; reading waits for it", "url", c.cfg.URL, "for", lasted.Round(time.Second), "error", err, "remedy", remedy)
		}
		if err := backoff.Sleep(ctx, backoff.Pause(failures)); err != nil {
			return nil, err
		}
	}
}

// diagnose returns what to do about a failure, and whether it lies in the client's settings.
func diagnose(err error) (remedy string, misconfigured bool) {
	r, _ := errors.AsType[*refusal](err)
	op, _ := errors.AsType[*net.OpError](err)
	switch {
	case r != nil && r.status == http.StatusUnauthorized:
		return "check " + setting.RegistryUser + " and its password, or the token", true
	case r != nil && r.status == http.StatusForbidden:
		return "let this user read the topic's subjects, and those that they refer to", true
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "give " + setting.RegistryAuthority + ", and use a name on its certificate", true
	case errors.Is(err, http.ErrSchemeMismatch):
		return "this port does not speak TLS, so start the URL with http", true
	case op != nil && op.Op == "remote error":
		return "the registry refused the TLS handshake; check " + setting.RegistryCertificate, true
	}
	return "check " + setting.RegistryURL + ", and that the registry is running", false
}
