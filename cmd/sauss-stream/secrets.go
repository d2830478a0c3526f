package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/bearer"
)

// readSecret returns the content of the file that a flag names, or else a variable
// of the environment. No flag takes a secret, since every user of a machine can see a command line.
func readSecret(flag, path, variable string) (string, error) {
	if path == "" {
		return os.Getenv(variable), nil
	}
	data, err := readSmallFile(path)
	if err != nil {
		// The error would quote the name, which may be a password given by mistake.
		return "", usagef("--%s: the file cannot be read; check its name and permissions", flag)
	}
	return strings.TrimRight(string(data), "\r\n"), nil
}

// tokenFile returns the tokens in the file that a flag names, having checked that it holds one now.
func tokenFile(cmd *cobra.Command, flag, path string) (bearer.Source, error) {
	source := bearer.FromFile(path)
	if _, err := source(cmd.Context()); err != nil {
		return nil, usagef("--%s: the file cannot be read, or does not hold just a token; check its name, permissions and content", flag)
	}
	return source, nil
}
