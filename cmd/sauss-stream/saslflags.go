package main

import (
	"net/url"
	"strings"

	"github.com/spf13/cobra"
	"github.com/twmb/franz-go/pkg/sasl"

	"github.com/sauss-stream/sauss-stream/internal/bearer"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

const (
	passwordVariable     = "SAUSS_SASL_PASSWORD"
	clientSecretVariable = "SAUSS_SASL_CLIENT_SECRET"
)

// saslFlags say how to log in to a cluster.
type saslFlags struct {
	mechanism, username, passwordFile string

	tokenFile, tokenURL, tokenCA      string
	clientID, clientSecretFile, scope string
	extensions                        []string
}

func (s *saslFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	choiceFlag(cmd, &s.mechanism, "sasl-mechanism", "log in with SASL", kafka.Plain, kafka.Scram256, kafka.Scram512, kafka.OAuthBearer)
	flags.StringVar(&s.username, "sasl-username", "", "the SASL user's `NAME`")
	flags.StringVar(&s.passwordFile, "sasl-password-file", "", "read the SASL password from `FILE` instead of "+passwordVariable)
	flags.StringVar(&s.tokenFile, "sasl-token-file", "", "for oauthbearer, read the token from `FILE` at each login")
	flags.StringVar(&s.tokenURL, "sasl-token-url", "", "for oauthbearer, get and renew tokens at an identity provider's token endpoint, a `URL`")
	flags.StringVar(&s.tokenCA, "sasl-token-ca", "", "trust the authorities in this PEM `FILE` for that endpoint, instead of the system's")
	flags.StringVar(&s.clientID, "sasl-client-id", "", "the client's `ID` at the identity provider")
	flags.StringVar(&s.clientSecretFile, "sasl-client-secret-file", "", "read the client's secret from `FILE` instead of "+clientSecretVariable)
	flags.StringVar(&s.scope, "sasl-scope", "", "the `SCOPES` to ask for, with spaces between")
	flags.StringSliceVar(&s.extensions, "sasl-extension", nil, "send `KEY=VALUE` with the token; repeat it for more")
}

// login returns the mechanism, or nil if no flag asks for one.
func (s *saslFlags) login(cmd *cobra.Command) (sasl.Mechanism, error) {
	forPassword, forToken := s.username+s.passwordFile != "", s.tokenFile+s.tokenURL+s.tokenCA+s.clientID+s.clientSecretFile+s.scope != "" || len(s.extensions) > 0
	switch {
	case s.mechanism == kafka.OAuthBearer && forPassword:
		return nil, usagef("oauthbearer takes no --sasl-username or password; give --sasl-client-id and --sasl-token-url, or --sasl-token-file")
	case s.mechanism == kafka.OAuthBearer:
		return s.withToken(cmd)
	case forToken:
		return nil, usagef("the flags for a token need --sasl-mechanism oauthbearer")
	case s.mechanism == "" && !forPassword:
		return nil, nil
	}
	password, err := readSecret("sasl-password-file", s.passwordFile, passwordVariable)
	if err != nil {
		return nil, err
	}
	if s.mechanism == "" || s.username == "" || password == "" {
		return nil, usagef("SASL needs --sasl-mechanism, --sasl-username, and a password in %s or --sasl-password-file", passwordVariable)
	}
	return kafka.NewSASL(s.mechanism, s.username, password), nil
}

func (s *saslFlags) withToken(cmd *cobra.Command) (sasl.Mechanism, error) {
	extensions := map[string]string{}
	for _, pair := range s.extensions {
		key, value, _ := strings.Cut(pair, "=")
		if extensions[key] = value; key == "" || key == "auth" || value == "" {
			return nil, usagef("--sasl-extension: write KEY=VALUE, such as logicalCluster=lkc-123, with a key other than auth")
		}
	}
	source, err := s.tokens(cmd)
	if err != nil {
		return nil, err
	}
	return kafka.NewOAuthBearer(source, extensions), nil
}

func (s *saslFlags) tokens(cmd *cobra.Command) (bearer.Source, error) {
	if s.tokenFile != "" && s.tokenURL == "" {
		return tokenFile(cmd, "sasl-token-file", s.tokenFile)
	}
	secret, err := readSecret("sasl-client-secret-file", s.clientSecretFile, clientSecretVariable)
	if err != nil {
		return nil, err
	}
	if s.tokenFile != "" || s.tokenURL == "" || s.clientID == "" || secret == "" {
		return nil, usagef("oauthbearer needs either --sasl-token-file, or --sasl-token-url, --sasl-client-id, and a secret in %s or --sasl-client-secret-file", clientSecretVariable)
	}
	u, err := url.Parse(s.tokenURL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil {
		return nil, usagef("--sasl-token-url: give the identity provider's token endpoint, starting with https, and with no user or password")
	}
	if u.Scheme == "http" {
		logger(cmd).Warn("--sasl-token-url starts with http, so the client's secret is sent unencrypted")
	}
	tls, err := kafka.NewTLS("--sasl-token", s.tokenCA, "", "", "")
	if err != nil {
		return nil, usage(err)
	}
	return bearer.FromProvider(bearer.Client{TokenURL: s.tokenURL, ID: s.clientID, Secret: secret, Scopes: strings.Fields(s.scope), TLS: tls}), nil
}
