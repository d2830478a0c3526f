//go:build linux

// Command bench times the product against the baseline, the paper's algorithm
// in plain C, and prints the tables of docs/performance.md. Run it from the
// repository's root, on an idle machine with cc and taskset:
//
//	go run ./internal/cmd/bench [-rows paper4,json] [-runs 5]
//
// SAUSS_KERNEL=avx2 or SAUSS_KERNEL=go times a narrower kernel.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// row is one line of the table of targets.
type row struct {
	name, work string
	// The target is a multiple of the baseline's time with this many alternatives.
	target       float64
	alternatives int
	// prepare makes the inputs, and returns what is timed.
	prepare func(*bench) (timer, error)
}

var rows = []row{
	{"paper4", "`fit --method paper`, D1, J = 4, one core", 0.4, 4, fit(4, recursion.Paper)},
	{"paper16", "`fit --method paper`, D1, J = 16, one core", 0.2, 16, fit(16, recursion.Paper)},
	{"paper64", "`fit --method paper`, D1, J = 64, one core", 0.25, 64, fit(64, recursion.Paper)},
	{"fit", "`fit`, D1, J = 4, one core", 0.6, 4, fit(4, recursion.Default)},
	{"json", "`replay` of 1,000,000 JSON events, J = 4, two cores", 1.5, 4, replay("jsonl")},
	{"window", "The same with `person` and `window`", 2.5, 4, windowed.by("replay", 2)},
	{"random", "The same with 3 random coefficients", 6, 4, withTastes.by("replay", 2)},
	{"msgpack", "`replay` of 1,000,000 msgpack events, J = 4, two cores", 3, 4, replay("msgpack")},
	{"factor", "`replay` of 20,000 events after the pilot, one factor, J = 64, two cores", 3, 4, factorReplay},
	{"factor11", "`fit` of 25,000 events, one factor, J = 11, 43 parameters, one core", 50, 4, oneFactor.by("fit", 1)},
	{"london", "`fit` london, one core", 3, 4, london.by("fit", "")},
	{"london-full", "The same with `covariance: full`", 15, 4, london.by("fit", "full")},
	{"milk", "`fit` milk, one core", 2, 4, milk.by("fit", "")},
	{"milk-full", "The same with `covariance: full`", 12, 4, milk.by("fit", "full")},
	{"milk-factor", "The same with `covariance: factor`", 12, 4, milk.by("fit", "factor")},
	{"milk-auto", "The same with `covariance: auto`", 12, 4, milk.by("fit", "auto")},
	{"london-replay", "`replay` london, one core", 2, 4, london.by("replay", "")},
	{"milk-replay", "`replay` milk, one core", 1.5, 4, milk.by("replay", "")},
	{"links", "`fit` links, one core", 10, 4, links.by("fit", "")},
	{"electricity", "`fit` electricity, one core", 8, 4, electricity.by("fit", "")},
}

// tables are printed after the rows, and are selected as rows are.
var tables = []struct {
	name  string
	print func(*bench) error
}{{"memory", memoryTable}, {"growth", growthTable}, {"formats", formatTable}, {"scores", scoreTable}, {"parameters", parameterTable}, {"noise", noiseTable}}

func main() {
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	for _, t := range tables {
		names = append(names, t.name)
	}
	b := new(bench)
	selection := flag.String("rows", strings.Join(names, ","), "the rows and tables to measure")
	flag.IntVar(&b.runs, "runs", 5, "the runs of each program for a median")
	flag.StringVar(&b.field, "field", "../shared/field", "the folder of real tables; rows whose table it lacks are left out")
	flag.Parse()
	selected := strings.Split(*selection, ",")
	if b.runs < 1 || flag.NArg() > 0 || slices.ContainsFunc(selected, func(name string) bool { return !slices.Contains(names, name) }) {
		flag.Usage()
		os.Exit(2)
	}
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.measure(selected)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) measure(selected []string) (err error) {
	if b.dir, err = os.MkdirTemp("", "sauss-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.dir) }()
	if err := b.build(); err != nil {
		return err
	}
	fmt.Printf("%s, kernel %s, medians of %d runs.\n", processor(), vec.Kernel(), b.runs)
	header := "\n| Work | Seconds | Baseline | Ratio | Target |\n|---|--:|--:|--:|--:|\n"
	for _, r := range rows {
		if !slices.Contains(selected, r.name) {
			continue
		}
		product, baseline, err := b.compare(r)
		if leftOut(r.name, err) {
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		verdict := ""
		if product > r.target*baseline {
			verdict = ", missed"
		}
		fmt.Printf("%s| %s | %.3f | B(%d) = %.3f | %.2f | %g%s |\n", header, r.work, product, r.alternatives, baseline, product/baseline, r.target, verdict)
		header = ""
	}
	for _, t := range tables {
		if slices.Contains(selected, t.name) {
			if err := t.print(b); err != nil && !leftOut(t.name, err) {
				return fmt.Errorf("%s: %w", t.name, err)
			}
		}
	}
	return nil
}

// leftOut reports whether err is that of a real table which is absent, and then says so.
func leftOut(name string, err error) bool {
	absent := errors.Is(err, fs.ErrNotExist)
	if absent {
		fmt.Fprintf(os.Stderr, "leaving out %s: %v; docs/accuracy.md says where its table comes from, and -field where it is\n", name, err)
	}
	return absent
}

// compare runs the product and the baseline in turn, so that both meet the same
// changes in the machine's speed, and returns their median seconds.
func (b *bench) compare(r row) (product, baseline float64, err error) {
	timeProduct, err := r.prepare(b)
	if err != nil {
		return 0, 0, err
	}
	products, baselines := make([]float64, b.runs), make([]float64, b.runs)
	for run := range b.runs {
		if products[run], err = timeProduct(run); err != nil {
			return 0, 0, err
		}
		if baselines[run], err = b.baseline(r.alternatives); err != nil {
			return 0, 0, err
		}
	}
	return median(products), median(baselines), nil
}

func median(x []float64) float64 {
	slices.Sort(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, name, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(name)
		}
	}
	return "Unknown processor"
}
