package main

import (
	"context"
	"net/url"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

const (
	registryFlag             = "schema-registry"
	registryPasswordVariable = "SAUSS_SCHEMA_REGISTRY_PASSWORD"
	registryTokenVariable    = "SAUSS_SCHEMA_REGISTRY_TOKEN"
)

// addInputFlags gives a command that reads events the flags for their formats.
func addInputFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	switch cmd.Name() {
	case "init", "fit", "replay", "predict", "produce":
		flags.String("sheet", "", "read a workbook's sheet of this `NAME` or number (default: the first)")
	case "run":
	default:
		return
	}
	flags.String(registryFlag, "", "read Avro, Protobuf and JSON Schema messages by the Schema Registry at `URL`")
	flags.String(registryFlag+"-username", "", "the registry's user or API key, by `NAME`")
	flags.String(registryFlag+"-password-file", "", "read its password from `FILE` instead of "+registryPasswordVariable)
	flags.String(registryFlag+"-token-file", "", "read a bearer token for the registry from `FILE` instead of "+registryTokenVariable)
	flags.String(registryFlag+"-ca", "", "trust the authorities in this PEM `FILE` for the registry, instead of the system's")
	flags.String(registryFlag+"-cert", "", "the client's certificate for the registry, a PEM `FILE`")
	flags.String(registryFlag+"-key", "", "that certificate's private key, a PEM `FILE`")
}

// flagText returns a flag's value, or "" if the command has no such flag.
func flagText(cmd *cobra.Command, name string) string {
	if f := cmd.Flag(name); f != nil {
		return f.Value.String()
	}
	return ""
}

// openLog is [stream.OpenLog] under the command's streams and flags.
func openLog(cmd *cobra.Command, m *model.Model, paths []string, options ...stream.Option) (*stream.Log, error) {
	registry, err := openRegistry(cmd, outageTimeout)
	if err != nil {
		return nil, err
	}
	options = append(options, stream.WithStdin(cmd.InOrStdin()), stream.WithSheet(flagText(cmd, "sheet")), stream.WithRegistry(registry))
	return stream.OpenLog(cmd.Context(), m, paths, options...)
}

// openRegistry returns the client that the flags describe, or nil. It gives up on an outage after patience, unless that is 0.
func openRegistry(cmd *cobra.Command, patience time.Duration) (*stream.Registry, error) {
	setting := func(name string) string { return flagText(cmd, registryFlag+"-"+name) }
	cfg := stream.RegistryConfig{URL: flagText(cmd, registryFlag), Username: setting("username"), OutageTimeout: patience, Log: logger(cmd)}
	if cfg.URL == "" {
		return nil, nil
	}
	if u, err := url.Parse(cfg.URL); err == nil && u.User != nil && typed(cmd, registryFlag) {
		return nil, usagef("--schema-registry: every user of a machine can see a command line; give --schema-registry-username, and the password in %s", registryPasswordVariable)
	}
	var err error
	if setting("ca")+setting("cert")+setting("key") != "" {
		if cfg.TLS, err = kafka.NewTLS("--"+registryFlag, setting("ca"), setting("cert"), setting("key"), ""); err != nil {
			return nil, usage(err)
		}
	}
	if cfg.Password, err = readSecret(registryFlag+"-password-file", setting("password-file"), registryPasswordVariable); err != nil {
		return nil, err
	}
	if (cfg.Username == "") != (cfg.Password == "") {
		return nil, usagef("the registry's basic authentication needs --schema-registry-username, and a password in %s or --schema-registry-password-file", registryPasswordVariable)
	}
	if path, token := setting("token-file"), os.Getenv(registryTokenVariable); path != "" {
		source, err := tokenFile(cmd, registryFlag+"-token-file", path)
		if err != nil {
			return nil, err
		}
		cfg.Token = func() (string, error) { return source(context.Background()) }
	} else if token != "" {
		cfg.Token = func() (string, error) { return token, nil }
	}
	if cfg.Token != nil && cfg.Username != "" {
		return nil, usagef("the registry has both a user and a bearer token; give one")
	}
	registry, err := stream.NewRegistry(cfg)
	if err != nil {
		return nil, usagef("--schema-registry: %w", err)
	}
	return registry, nil
}
