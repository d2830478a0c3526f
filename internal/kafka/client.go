// Package kafka is the plumbing under stream/kafka, sink/kafka and the service:
// connections, retries, topics, writing, group membership and the embedded
// broker. It knows nothing of events or estimates.
//
// kafka-go writes reports, checkpoints and dead letters. franz-go's kgo does the
// rest, and docs/kafka.md says why.
package kafka

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/input/registry"
)

const (
	clientID    = "sauss-stream"
	dialTimeout = 5 * time.Second
	// answerTimeout is how long a broker may take over a small request. It is
	// below the 9 s after which Kafka's controller replaces a frozen broker.
	answerTimeout = 5 * time.Second
)

// Cluster says how to reach a cluster. Only Brokers is required.
type Cluster struct {
	// Brokers lists host:port addresses, of which one must answer at first.
	Brokers []string
	TLS     *tls.Config
	SASL    sasl.Mechanism
	// ConnectTimeout limits the retries before the first answer, and
	// OutageTimeout those of each request after it. Zero is no limit.
	ConnectTimeout, OutageTimeout time.Duration
	// Log, if not nil, is told of outages.
	Log *slog.Logger

	flags    bool
	shared   *Client
	registry *registry.Client
}

// WithFlags returns a cluster whose errors give their remedies in the command's flags.
func WithFlags(cluster Cluster) Cluster {
	cluster.flags = true
	return cluster
}

// WithRegistry returns a cluster whose topics' schemas are in r, which may be nil.
// Its outages then count against the cluster's [Health].
func WithRegistry(cluster Cluster, r *registry.Client) Cluster {
	cluster.registry = r
	return cluster
}

// RegistryOf returns what [WithRegistry] gave a cluster, or nil.
func RegistryOf(cluster Cluster) *registry.Client { return cluster.registry }

// Client is safe for concurrent use. Its methods retry until they succeed, the
// context ends, a timeout of Cluster passes, or a retry cannot help.
type Client struct {
	Log *slog.Logger

	cluster Cluster
	kgo     *kgo.Client
	users   atomic.Int32
	reached atomic.Bool // some broker has answered
	health  health
}

// Connect returns a client, which must be closed. It dials on first use.
func Connect(cluster Cluster) (*Client, error) {
	c := cluster.shared
	if c == nil {
		if len(cluster.Brokers) == 0 {
			return nil, errors.New("no broker was given; list at least one address, such as localhost:9092")
		}
		if c = (&Client{cluster: cluster, Log: cluster.Log}); c.Log == nil {
			c.Log = slog.New(slog.DiscardHandler)
		}
		// kgo's own few retries find another broker or a moved coordinator. Longer ones are retry's, which tells of them.
		var err error
		if c.kgo, err = c.Open(kgo.RequestTimeoutOverhead(answerTimeout), kgo.RequestRetries(3), kgo.RetryTimeout(answerTimeout)); err != nil {
			return nil, err
		}
	}
	c.users.Add(1)
	return c, nil
}

// Shared returns a cluster for which Connect gives this client, so that a
// process has one account of its outages.
func (c *Client) Shared() Cluster { return Cluster{shared: c} }

// Close drops the connections, once all who share them have closed.
func (c *Client) Close() {
	if c.users.Add(-1) == 0 {
		c.kgo.Close()
	}
}

// Open returns a kgo client of the same cluster, with connections of its own.
func (c *Client) Open(more ...kgo.Opt) (*kgo.Client, error) {
	options := []kgo.Opt{
		// Those that were given may all be down by now, and the others may all move later.
		kgo.SeedBrokers(slices.Concat(c.Live(), c.cluster.Brokers)...),
		kgo.ClientID(clientID), kgo.DialTimeout(dialTimeout), kgo.DisableClientMetrics(),
		kgo.RetryBackoffFn(backoff.Pause), kgo.MetadataMinAge(100 * time.Millisecond), kgo.WithHooks(&c.health),
		kgo.MetadataMaxAge(answerTimeout), // a frozen leader gives no error that would make kgo ask
	}
	if c.cluster.TLS != nil {
		options = append(options, kgo.DialTLSConfig(c.cluster.TLS))
	}
	if c.cluster.SASL != nil {
		options = append(options, kgo.SASL(c.cluster.SASL))
	}
	return kgo.NewClient(append(options, more...)...)
}

// Live returns the brokers that the cluster last listed, or those that were given if it has not yet answered.
func (c *Client) Live() []string {
	if up := c.health.brokers.Load(); up != nil {
		return *up
	}
	return c.cluster.Brokers
}

// Phrase chooses between two wordings of a remedy: a Go program's and the command's.
func (c *Client) Phrase(plain, withFlags string) string {
	if c.cluster.flags {
		return withFlags
	}
	return plain
}
