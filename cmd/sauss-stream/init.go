package main

import (
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/input/draft"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
)

func init() { register(newInit) }

func newInit() *cobra.Command {
	return &cobra.Command{
		Use:   "init FILE",
		Short: "Draft a model file from a table or a log",
		Long: `Init prints a commented model file, drafted from the start of a wide or long
table or of a log of JSON or msgpack events; - is standard input. It marks its
guesses, and lists the columns that it left out, with the reasons. Whatever must
be checked or filled in is also said on standard error.`,
		Example: `  sauss-stream init trips.csv > trips.yaml
  kcat -C -b localhost:9092 -t trips -c 10000 -e -J | sauss-stream init - > trips.yaml`,
		Args: func(_ *cobra.Command, paths []string) error {
			if len(paths) != 1 {
				return errors.New("name one file of events, or - for standard input")
			}
			return nil
		},
		RunE: runInit,
	}
}

func runInit(cmd *cobra.Command, paths []string) error {
	path, r := paths[0], cmd.InOrStdin()
	if _, err := source.Size(path, r); err != nil {
		return err
	}
	if path != source.Stdin {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = f.Close() }()
		r = f
	}
	// Reading a silent pipe cannot be interrupted, so it is left behind on a signal.
	var d draft.Draft
	done := make(chan error, 1)
	go func() {
		var err error
		d, err = draft.From(r, source.Name(path))
		done <- err
	}()
	select {
	case <-cmd.Context().Done():
		return errors.New("stopped before the draft was ready")
	case err := <-done:
		if err != nil {
			return err
		}
	}
	for _, task := range d.Tasks {
		say(cmd.ErrOrStderr(), "check: %s", task)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), d.YAML)
	return err
}
