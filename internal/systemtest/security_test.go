//go:build unix

package systemtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

// listeners are brokers with TLS, mutual TLS and SASL over TLS, and their files.
type listeners struct{ tls, mutual, sasl, ca, cert, key, password string }

func secureListeners(t *testing.T) listeners {
	if apache {
		in := func(name string) string { return filepath.Join(os.Getenv("KAFKA_DIR"), "cluster", name) }
		return listeners{apacheAddress(1, 1), apacheAddress(1, 2), apacheAddress(1, 3), in("ca.pem"), in("client.pem"), in("client.key"), in("password")}
	}
	// One certificate serves as authority, broker and client.
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(24 * time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: true, BasicConstraintsValid: true}
	template.Subject.CommonName = "test"
	cert, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	check(t, err)
	keyBytes, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	certPEM, password := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), rand.Text()
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certPEM)
	listen := func(auth tls.ClientAuthType, options ...kfake.Opt) string {
		config := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{cert}, PrivateKey: key}}, ClientAuth: auth, ClientCAs: pool}
		b, err := kafka.StartBroker("127.0.0.1:0", 1, "", append(options, kfake.TLS(config))...)
		check(t, err)
		t.Cleanup(b.Close)
		return b.Addr()
	}
	users := []kfake.Opt{kfake.EnableSASL()}
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		users = append(users, kfake.Superuser(mechanism, "tester", password))
	}
	certFile := writeFile(t, "cert.pem", certPEM)
	return listeners{
		listen(tls.NoClientCert), listen(tls.RequireAndVerifyClientCert), listen(tls.NoClientCert, users...), certFile, certFile,
		writeFile(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyBytes})), writeFile(t, "password", []byte(password+"\n")),
	}
}

func TestTLSAndSASL(t *testing.T) {
	t.Parallel()
	l := secureListeners(t)
	text, err := os.ReadFile(l.password)
	check(t, err)
	password := strings.TrimSpace(string(text))
	env := []string{"SAUSS_SASL_PASSWORD=" + password}
	sasl := func(mechanism string, more ...string) []string {
		return append([]string{"--brokers", l.sasl, "--tls-ca", l.ca, "--sasl-mechanism", mechanism, "--sasl-username", "tester"}, more...)
	}
	for name, c := range map[string]struct{ env, flags []string }{
		"TLS":           {nil, []string{"--brokers", l.tls, "--tls-ca", l.ca}},
		"mutual TLS":    {nil, []string{"--brokers", l.mutual, "--tls-ca", l.ca, "--tls-cert", l.cert, "--tls-key", l.key}},
		"PLAIN":         {env, sasl("PLAIN")},
		"SCRAM-SHA-256": {env, sasl("scram-sha-256")},
		"SCRAM-SHA-512": {nil, sasl("scram-sha-512", "--sasl-password-file", l.password)},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 1)
			f.input.name = uniqueName("secure")
			use := func(args ...string) *process {
				p := startWith(t, c.env, append(args, c.flags...)...).exits(0)
				if strings.Contains(p.stdout.String()+p.stderr.String(), password) {
					t.Error("the password was printed")
				}
				return p
			}
			use("produce", f.log(f.events(100)), "--model", f.model, "--topic", f.input.name)
			wantCounts(t, use(f.args("--exit-at-end")...).report(), 100, 0)
			wantCounts(t, use("watch", "--topic", f.output.name, "--once", "--json").report(), 100, 0)
		})
	}

	const wrong = "not-the-password"
	for _, c := range []struct {
		flags  []string
		remedy string
	}{
		{[]string{"--brokers", l.tls}, "--tls"},
		{[]string{"--brokers", l.tls, "--tls"}, "--tls-ca"},
		{[]string{"--brokers", l.tls, "--tls-ca", l.ca, "--tls-server-name", "another.invalid"}, "--tls-server-name"},
		{[]string{"--brokers", l.mutual, "--tls-ca", l.ca}, "--tls-cert"},
		{[]string{"--brokers", l.sasl, "--tls-ca", l.ca}, "--sasl-mechanism"},
		{sasl("plain"), "password"},
		{sasl("scram-sha-512"), "password"},
	} {
		args := append([]string{"watch", "--topic", "any", "--once", "--log-level", "debug", "--connect-timeout", "200ms"}, c.flags...)
		if p := startWith(t, []string{"SAUSS_SASL_PASSWORD=" + wrong}, args...).exits(1, c.remedy); strings.Contains(p.stderr.String(), wrong) {
			t.Error("the password was printed")
		}
	}
}
