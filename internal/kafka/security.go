package kafka

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	kafkagosasl "github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"
)

// The SASL mechanisms.
const (
	Plain    = "plain"
	Scram256 = "scram-sha-256"
	Scram512 = "scram-sha-512"
)

// NewTLS returns the TLS settings for the given PEM files. Without caFile the
// system's authorities are trusted, and without certFile no certificate is shown.
func NewTLS(caFile, certFile, keyFile, serverName string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: serverName}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca: %s holds no certificate; give a PEM file", caFile)
		}
	}
	if (certFile == "") != (keyFile == "") {
		return nil, errors.New("mutual TLS needs both --tls-cert and --tls-key")
	}
	if certFile == "" {
		return config, nil
	}
	// Each connection reads the files again, so a renewed certificate needs no restart.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w; give a certificate and its unencrypted key as PEM files", err)
		}
		return &pair, nil
	}
	_, err := config.GetClientCertificate(nil)
	return config, err
}

// NewSASL returns one of the SASL mechanisms.
func NewSASL(mechanism, username, password string) sasl.Mechanism {
	switch mechanism {
	case Scram256:
		return scram.Auth{User: username, Pass: password}.AsSha256Mechanism()
	case Scram512:
		return scram.Auth{User: username, Pass: password}.AsSha512Mechanism()
	}
	return plain.Auth{User: username, Pass: password}.AsMechanism()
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
