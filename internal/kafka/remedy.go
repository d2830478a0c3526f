package kafka

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"syscall"

	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/sauss-stream/sauss-stream/internal/bearer"
)

// diagnose returns what to do about err, and whether retrying is useless.
// Credentials that once worked are retried, since a starting broker may refuse them.
func (c *Client) diagnose(task Task, err error) (remedy string, hopeless bool) {
	first := !c.reached.Load()
	if noToken, ok := errors.AsType[*bearer.Error](err); ok {
		return noToken.Remedy, first && noToken.Refused
	}
	code, _ := errors.AsType[*kerr.Error](err)
	switch code {
	case kerr.SaslAuthenticationFailed:
		if c.usesToken() {
			return checkToken, first
		}
		return c.Phrase("check the SASL user name and password", "check --sasl-username and the password"), first
	case kerr.UnsupportedSaslMechanism, kerr.IllegalSaslState:
		return c.Phrase("use a SASL mechanism that this listener offers, or none", "set --sasl-mechanism to one that this listener offers, or leave it out"), first
	case kerr.TopicAuthorizationFailed, kerr.GroupAuthorizationFailed:
		return "grant this user " + task.Right, true
	case kerr.ClusterAuthorizationFailed:
		return "grant this user " + task.Right + ", and IdempotentWrite on the cluster if it sends events to Kafka before 2.8", true
	case kerr.InvalidTopicException, kerr.InvalidGroupID:
		return "use a name of at most 249 letters, digits, '.', '_' and '-'", true
	case kerr.PolicyViolation, kerr.InvalidConfig, kerr.InvalidReplicationFactor:
		return c.Phrase("ask for settings and a replication that this cluster allows", "give --topic-config and --replication values that this cluster allows") + ", or create the topic yourself", true
	case kerr.MessageTooLarge, kerr.RecordListTooLarge:
		return "raise the topic's max.message.bytes", true
	case kerr.InvalidRecord, kerr.InvalidTimestamp:
		return "check the topic's settings: a compacted topic needs keys, and timestamps may be limited", true
	case kerr.NotEnoughReplicas, kerr.NotEnoughReplicasAfterAppend:
		return "bring the topic's replicas back in sync, or lower its min.insync.replicas", false
	case kerr.InvalidSessionTimeout:
		return "set --session-timeout between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms", true
	case kerr.InconsistentGroupProtocol:
		return "give every member of the group the same --shards, and other consumers another group", true
	case kerr.UnknownTopicOrPartition, kerr.UnknownTopicID:
		return "check whether the topic has been deleted", false
	}
	if errors.Is(err, ErrThrottled) {
		return "raise this user's consumer_byte_rate, so that ten seconds of it hold a whole batch", false
	}
	return c.diagnoseConnection(err, first)
}

func (c *Client) diagnoseConnection(err error, first bool) (remedy string, hopeless bool) {
	op, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return c.Phrase("trust the broker's authority, and use a name on its certificate",
			"give the broker's authority with --tls-ca, and a name on its certificate in --brokers or --tls-server-name"), first
	case errors.As(err, new(tls.RecordHeaderError)):
		return "this listener does not speak TLS; " + c.Phrase("connect without it", "leave out the --tls flags"), first
	case op != nil && op.Op == "remote error":
		return "the broker refused the TLS handshake; check " + c.Phrase("the client's certificate", "--tls-cert and --tls-key"), first
	case !first:
		return "check that the brokers are running, and can be reached at their advertised addresses", false
	case op != nil && op.Op == "dial" && !errors.Is(err, syscall.ECONNRESET):
	case c.usesToken() && hungUp(err):
		return "the broker hung up; " + checkToken + ", and whether this listener needs TLS or a client's certificate", false
	case c.cluster.SASL != nil && hungUp(err):
		return "the broker hung up; check " + c.Phrase("the SASL user name and password, and whether this listener needs TLS or a client's certificate",
			"--sasl-username, the password, and whether this listener needs --tls or --tls-cert"), false
	default:
		return c.Phrase("check the brokers' addresses, and whether this listener needs TLS, a client's certificate or SASL",
			"check --brokers, and whether this listener needs --tls, --tls-cert or --sasl-mechanism"), false
	}
	return c.Phrase("check the brokers' addresses", "check --brokers") + ", and that the broker is running", false
}

const checkToken = "check that the token is current, and has the issuer, audience and scope that the brokers expect"

func (c *Client) usesToken() bool {
	return c.cluster.SASL != nil && strings.EqualFold(c.cluster.SASL.Name(), OAuthBearer)
}

func hungUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
