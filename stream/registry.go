package stream

import "github.com/sauss-stream/sauss-stream/internal/input/registry"

// Registry is a client of a Schema Registry, with a bounded cache of its
// schemas. Any number of decoders and logs may share one.
type Registry = registry.Client

// RegistryConfig says how to reach a Schema Registry. Only URL is required.
//
//	URL                string
//	TLS                *tls.Config
//	Username, Password string                 // for basic authentication
//	Token              func() (string, error) // gives the bearer token for each request
//	OutageTimeout      time.Duration          // limits the retries of a request; 0 is no limit
//	Log                *slog.Logger           // is told of outages
type RegistryConfig = registry.Config

// NewRegistry returns a client for [WithRegistry]. It dials on first use, and needs no closing.
func NewRegistry(cfg RegistryConfig) (*Registry, error) { return registry.New(cfg) }
