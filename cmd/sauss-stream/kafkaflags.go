package main

import (
	"errors"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
)

// A command that ends by itself gives up on a silent cluster after these.
const connectTimeout, outageTimeout = 10 * time.Second, time.Minute

// kafkaFlags say how to reach a cluster.
type kafkaFlags struct {
	brokers                   []string
	tls                       bool
	ca, cert, key, serverName string
	sasl                      saslFlags
	connectTimeout            time.Duration
}

// add adds the flags, with --brokers as a required one.
func (k *kafkaFlags) add(cmd *cobra.Command) {
	k.addOptional(cmd)
	required(cmd, "brokers")
}

func (k *kafkaFlags) addOptional(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVarP(&k.brokers, "brokers", "b", nil, "the cluster's addresses, as `HOST:PORT`, with commas between")
	flags.DurationVar(&k.connectTimeout, "connect-timeout", 0, "give up if no broker answers at first for this long (default: 10s, and never for a command that runs until stopped)")
	flags.BoolVar(&k.tls, "tls", false, "connect over TLS; any other --tls flag implies it")
	flags.StringVar(&k.ca, "tls-ca", "", "trust the authorities in this PEM `FILE` instead of the system's")
	flags.StringVar(&k.cert, "tls-cert", "", "the client's certificate for mutual TLS, a PEM `FILE`")
	flags.StringVar(&k.key, "tls-key", "", "the certificate's private key, a PEM `FILE`")
	flags.StringVar(&k.serverName, "tls-server-name", "", "the `NAME` on the brokers' certificates, if not their address")
	k.sasl.add(cmd)
}

// config returns the client's settings. endless says that the command runs until it is stopped.
func (k *kafkaFlags) config(cmd *cobra.Command, endless bool) (cfg kafka.Cluster, err error) {
	cfg = kafka.WithFlags(kafka.Cluster{Log: logger(cmd), ConnectTimeout: k.connectTimeout})
	if !endless {
		cfg.OutageTimeout = outageTimeout
		if !cmd.Flags().Changed("connect-timeout") {
			cfg.ConnectTimeout = connectTimeout
		}
	}
	if cfg.Brokers, err = brokerAddresses(k.brokers); err != nil {
		return cfg, usage(err)
	}
	if k.tls || k.ca+k.cert+k.key+k.serverName != "" {
		if cfg.TLS, err = kafka.NewTLS("--tls", k.ca, k.cert, k.key, k.serverName); err != nil {
			return cfg, usage(err)
		}
	}
	if cmd.Name() == "run" { // which outlasts any outage; the commands that read files open a registry of their own
		schemas, err := openRegistry(cmd, 0)
		if err != nil {
			return cfg, err
		}
		cfg = kafka.WithRegistry(cfg, schemas)
	}
	if cfg.SASL, err = k.sasl.login(cmd); err != nil {
		return cfg, err
	}
	if mechanism := k.sasl.mechanism; cfg.TLS == nil && (mechanism == kafka.Plain || mechanism == kafka.OAuthBearer) {
		cfg.Log.Warn("SASL " + strings.ToUpper(mechanism) + " without --tls sends the password or token unencrypted")
	}
	return cfg, nil
}

// connect returns a client, which must be closed. endless is as in config.
func (k *kafkaFlags) connect(cmd *cobra.Command, endless bool) (*kafka.Client, error) {
	cfg, err := k.config(cmd, endless)
	if err != nil {
		return nil, err
	}
	return kafka.Connect(cfg)
}

// parseTopicConfig reads --topic-config.
func parseTopicConfig(pairs []string) (map[string]string, error) {
	settings := map[string]string{}
	for _, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		if key, value = strings.TrimSpace(key), strings.TrimSpace(value); key == "" || value == "" {
			return nil, usagef("--topic-config %q: write KEY=VALUE, such as min.insync.replicas=2, and repeat the flag for more", pair)
		}
		settings[key] = value
	}
	return settings, nil
}

// brokerAddresses checks addresses, and gives Kafka's usual port to those without one.
func brokerAddresses(given []string) ([]string, error) {
	var addresses []string
	for _, address := range given {
		if address = strings.TrimSpace(address); address == "" {
			continue
		}
		if !strings.Contains(address, ":") {
			address += ":9092"
		}
		_, port, err := net.SplitHostPort(address)
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || strings.ContainsAny(address, "/@ ") {
			// The address is not quoted, since one like a URL may hold a password.
			return nil, errors.New("--brokers: write each address as host:port, such as localhost:9092, with no scheme or user")
		}
		addresses = append(addresses, address)
	}
	if addresses == nil {
		return nil, errors.New("--brokers: give at least one address, such as localhost:9092")
	}
	return addresses, nil
}

// parseFrom reads --from.
func parseFrom(text string, now time.Time) (kafka.Place, error) {
	switch strings.ToLower(text) {
	case "earliest":
		return kafka.Earliest, nil
	case "latest":
		return kafka.Latest, nil
	}
	at := func(t time.Time) (kafka.Place, error) { return kafka.Place(max(t.UnixMilli(), 0)), nil }
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return at(t)
		}
	}
	// Smaller numbers are more likely seconds, offsets or dates.
	if ms, err := strconv.ParseInt(text, 10, 64); err == nil && ms >= 1e11 {
		return kafka.Place(ms), nil
	}
	if ago, err := time.ParseDuration(text); err == nil && ago != 0 {
		return at(now.Add(-ago.Abs()))
	}
	return 0, usagef("--from %s: give earliest, latest, a time such as 2026-03-01T08:00:00Z, Unix milliseconds, or an age such as 24h", text)
}
