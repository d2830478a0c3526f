package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sauss-stream/sauss-stream/internal/nearest"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// version is set by the linker in a release.
var version string

var commands []func() *cobra.Command

// register adds a command. Each command's file calls it from init.
//
// A command works in RunE, stops when cmd.Context() is done, and uses cmd's
// streams instead of the process's. An error from RunE exits with status 1,
// unless it wraps one from usage or usagef, or says that a saved state does not suit the flags.
func register(build func() *cobra.Command) { commands = append(commands, build) }

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usage marks err, which may be nil, as a fault in the command line or the model file.
func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func usagef(format string, args ...any) error { return usage(fmt.Errorf(format, args...)) }

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Cobra would answer an unknown shell with help, and success.
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}

	// Whatever fails before a command starts its work is wrong usage.
	started := false
	for _, cmd := range root.Commands() {
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return run(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if started && cmd.Flag("log-format").Value.String() == "json" {
		logger(cmd).Error("failed", "error", err)
	} else {
		say(stderr, "sauss-stream: %s", strings.TrimSpace(err.Error()))
	}
	if !started {
		say(stderr, "See '%s --help'.", cmd.CommandPath())
		return exitUsage
	}
	if errors.As(err, new(usageError)) || errors.Is(err, recursion.ErrModelChanged) || errors.Is(err, statefile.ErrMethodChanged) {
		return exitUsage
	}
	return exitFailed
}

// say writes a line for a person to w, usually standard error, with control
// characters made visible and settings given their flags. There is nowhere to report its failure.
func say(w io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintln(w, display.Lines(advice.Settings(fmt.Sprintf(format, args...))))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "sauss-stream",
		Short: "Probit estimates with confidence intervals, from a stream of choices",
		Long: `sauss-stream turns choice events, from Kafka or from files, into multinomial
probit estimates with confidence intervals, without keeping the events.

Results go to standard output, and everything else to standard error. The exit
status is 0 when done, 1 on failure, and 2 for wrong usage or a bad model file.
Every flag can also be set in the environment: --model is SAUSS_MODEL.`,
		Example: `  sauss-stream demo
  sauss-stream init trips.csv > trips.yaml
  sauss-stream fit trips.csv --model trips.yaml
  sauss-stream run --model trips.yaml --brokers localhost:9092 --input trips --output estimates`,
		Version:           buildVersion(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return flagsFromEnvironment(cmd) },
	}
	root.SetVersionTemplate("sauss-stream {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlag)
	addLogFlags(root)
	for _, build := range commands {
		cmd := build()
		if cmd.Args == nil {
			cmd.Args = cobra.NoArgs
		}
		addInputFlags(cmd)
		root.AddCommand(cmd)
	}
	return root
}

// explainFlag gives a flag's error a remedy: the form of a number, or the nearest known flag.
func explainFlag(cmd *cobra.Command, err error) error {
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok && (errors.As(err, new(*strconv.NumError)) || bad.GetFlag().Value.Type() == "duration") {
		remedy := "give a number in plain digits, as in 1000"
		switch bad.GetFlag().Value.Type() {
		case "bool":
			remedy = "give true or false"
		case "duration":
			remedy = "give a number and its unit, as in 500ms, 5s or 2m"
		}
		return fmt.Errorf("--%s cannot be %q; %s", bad.GetFlag().Name, bad.GetValue(), remedy)
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || len(unknown.GetSpecifiedName()) < 2 {
		return err
	}
	var known []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, f.Name) })
	if near, ok := nearest.Name(unknown.GetSpecifiedName(), known); ok {
		return fmt.Errorf("%w; did you mean --%s?", err, near)
	}
	return err
}

// flagsFromEnvironment sets each flag that the command line left out from
// SAUSS_<FLAG>, if that is not empty.
func flagsFromEnvironment(cmd *cobra.Command) error {
	flags := cmd.Flags()
	var errs []error
	flags.VisitAll(func(f *pflag.Flag) {
		name := "SAUSS_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		value := os.Getenv(name)
		if f.Changed || value == "" || f.Name == "help" || f.Name == "version" {
			return
		}
		if err := flags.Set(f.Name, value); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, explainFlag(cmd, err)))
		}
		errs = append(errs, flags.SetAnnotation(f.Name, fromEnvironment, nil))
	})
	return errors.Join(errs...)
}

// fromEnvironment annotates the flags that flagsFromEnvironment has set.
const fromEnvironment = "from_environment"

// typed reports whether a flag is on the command line itself. A variable meant
// for another command should not make a conflict.
func typed(cmd *cobra.Command, name string) bool {
	f := cmd.Flag(name)
	_, inherited := f.Annotations[fromEnvironment]
	return f.Changed && !inherited
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
