package kafka

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"strconv"

	kafkagosasl "github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/oauth"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"github.com/sauss-stream/sauss-stream/internal/bearer"
)

// The SASL mechanisms.
const (
	Plain       = "plain"
	Scram256    = "scram-sha-256"
	Scram512    = "scram-sha-512"
	OAuthBearer = "oauthbearer"
)

// NewTLS returns the TLS settings for the given PEM files. Without caFile the
// system's authorities are trusted, and without certFile no certificate is shown.
// The errors name the flags that start with prefix, such as --tls-ca for "--tls".
func NewTLS(prefix, caFile, certFile, keyFile, serverName string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: serverName}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, fmt.Errorf("%s-ca: %w", prefix, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s-ca: %s holds no certificate; give a PEM file", prefix, caFile)
		}
	}
	if (certFile == "") != (keyFile == "") {
		return nil, fmt.Errorf("mutual TLS needs both %[1]s-cert and %[1]s-key", prefix)
	}
	if certFile == "" {
		return config, nil
	}
	// Each connection reads the files again, so a renewed certificate needs no restart.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("%[1]s-cert and %[1]s-key: %[2]w; give a certificate and its unencrypted key as PEM files", prefix, err)
		}
		return &pair, nil
	}
	_, err := config.GetClientCertificate(nil)
	return config, err
}

// NewSASL returns one of the SASL mechanisms that take a password.
func NewSASL(mechanism, username, password string) sasl.Mechanism {
	switch mechanism {
	case Scram256:
		return scram.Auth{User: username, Pass: password}.AsSha256Mechanism()
	case Scram512:
		return scram.Auth{User: username, Pass: password}.AsSha512Mechanism()
	}
	return plain.Auth{User: username, Pass: password}.AsMechanism()
}

// NewOAuthBearer returns the mechanism that logs in with a token. It takes a
// current one for each login, which a broker demands again as a session ends.
func NewOAuthBearer(tokens bearer.Source, extensions map[string]string) sasl.Mechanism {
	return oauth.Oauth(func(ctx context.Context) (oauth.Auth, error) {
		token, err := tokens(ctx)
		return oauth.Auth{Token: token, Extensions: extensions}, err
	})
}

// writerSASL serves a mechanism of franz-go to kafka-go.
type writerSASL struct{ sasl.Mechanism }

func (m writerSASL) Start(ctx context.Context) (kafkagosasl.StateMachine, []byte, error) {
	broker := kafkagosasl.MetadataFromContext(ctx)
	session, first, err := m.Authenticate(ctx, net.JoinHostPort(broker.Host, strconv.Itoa(broker.Port)))
	return writerSession{session}, first, err
}

type writerSession struct{ sasl.Session }

func (s writerSession) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	return s.Challenge(challenge)
}
