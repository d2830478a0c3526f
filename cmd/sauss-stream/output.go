package main

import (
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/page"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

// outputFlags are --json, --csv, --html and --all.
type outputFlags struct {
	json, all bool
	csv, html string
	// truth, if a command sets it, is shown beside the estimates.
	truth map[string]float64
	// printed says that standard output already has the report.
	printed bool
	// history holds the windows so far, for --html.
	history page.History
	mu      sync.Mutex
}

// remember adds a window's report to the history that --html draws.
func (o *outputFlags) remember(r *recursion.Report) {
	if o.html != "" && r.Window != nil {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.history = o.history.With(r)
	}
}

func (o *outputFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&o.json, "json", false, "print the report as one line of JSON instead of a table")
	flags.StringVar(&o.csv, "csv", "", "also write the report as CSV to `FILE`; - prints it instead of the table")
	flags.StringVar(&o.html, "html", "", "also write the report as one self-contained page to `FILE`; - prints it instead of the table")
	flags.BoolVar(&o.all, "all", false, "list every row of a large covariance in the table")
}

// check refuses, before any work, outputs that cannot be written or would
// replace one of the inputs or each other. more lists the command's own outputs.
func (o *outputFlags) check(inputs []string, more ...outputFile) error {
	if o.csv == stdio && o.html == stdio || o.json && (o.csv == stdio || o.html == stdio) {
		return usagef("only one of --json, --csv - and --html - can have standard output; give the others a file")
	}
	for _, f := range []outputFile{{"csv", o.csv}, {"html", o.html}} {
		if f.path != stdio {
			more = append(more, f)
		}
	}
	return checkOutputs(inputs, more...)
}

// write gives out a report as the flags ask. A report without a time gets the present one.
func (o *outputFlags) write(cmd *cobra.Command, r *recursion.Report) error {
	stamp(r)
	out := cmd.OutOrStdout()
	view := sink.Options{Truth: o.truth, All: o.all, HowToListAll: advice.All, Width: terminalWidth(out)}
	var errs []error
	switch {
	case o.printed:
	case o.json:
		errs = append(errs, sink.WriteJSON(out, r))
	case o.csv != stdio && o.html != stdio:
		errs = append(errs, sink.WriteTable(out, r, view))
	}
	export := func(path string, write func(io.Writer) error) {
		if path == stdio {
			errs = append(errs, write(out))
		} else if path != "" {
			errs = append(errs, writeFile(path, write))
		}
	}
	export(o.csv, func(w io.Writer) error { return sink.WriteCSV(w, r) })
	o.remember(r)
	o.mu.Lock()
	defer o.mu.Unlock()
	export(o.html, func(w io.Writer) error {
		return page.Write(w, page.Content{Report: r, Truth: o.truth, History: o.history})
	})
	return errors.Join(errs...)
}

// stamp makes r a command's report, and returns it: its warnings name flags, and
// it gets the present time if it has none.
func stamp(r *recursion.Report) *recursion.Report {
	r.Warnings = advice.Warnings(r.Warnings)
	if r.Time.IsZero() {
		r.Time = time.Now().UTC().Truncate(time.Millisecond)
	}
	return r
}

// isTerminal reports whether one of a command's streams is a terminal.
func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func isRegularFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// terminalWidth returns the columns of the terminal that w is, or 0 if it is none.
func terminalWidth(w io.Writer) int {
	f, ok := w.(*os.File)
	if !ok || !isTerminal(f) || os.Getenv("TERM") == "dumb" {
		return 0
	}
	if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}
