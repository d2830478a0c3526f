package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// row is one line of a study's table, with its default size.
type row struct {
	name         string
	events, runs int
	open         opener
}

// eachRow prints a table's head, and calls study for each selected row.
func (s settings) eachRow(head string, rows []row, study func(row, *source) error) error {
	fmt.Printf("| %s |\n|%s\n", head, strings.Repeat("---|", strings.Count(head, "|")+1))
	for _, r := range rows {
		if !s.rows.MatchString(r.name) {
			continue
		}
		r.events, r.runs = cmp.Or(s.events, r.events), cmp.Or(s.runs, r.runs)
		src, err := r.open(s)
		if errors.Is(err, fs.ErrNotExist) {
			fmt.Fprintf(os.Stderr, "leaving out %q: %v; docs/accuracy.md says where its table comes from, and -data where it is\n", r.name, err)
			continue
		}
		if err == nil {
			err = study(r, src)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

// repeat returns the results of n runs, in the order of their seeds.
func repeat[T any](s settings, n int, run func(seed uint64) (T, error)) ([]T, error) {
	results, errs := make([]T, n), make([]error, n)
	var next atomic.Int64
	var wg sync.WaitGroup
	for range s.workers {
		wg.Go(func() {
			for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
				results[i], errs[i] = run(s.seed + uint64(i))
			}
		})
	}
	wg.Wait()
	return results, errors.Join(errs...)
}

// feed gives n events to a new estimator. look, if not nil, sees a report every
// 2,000 events from the 10,000th; before that no pilot is full.
func feed(m *model.Model, next func(*model.Event), seed uint64, n int, look func(*recursion.Report)) (*recursion.Estimator, error) {
	e, err := recursion.New(m, recursion.Options{Seed: seed, Workers: 1})
	if err != nil {
		return nil, err
	}
	event := m.NewEvent()
	for i := 1; i <= n; i++ {
		next(&event)
		if err := e.Add(&event); err != nil {
			return nil, fmt.Errorf("seed %d, event %d: %w", seed, i, err)
		}
		if look != nil && i >= 10_000 && i%2000 == 0 {
			look(e.Report())
		}
	}
	return e, nil
}

// finalReports returns the last report of each of a row's runs.
func (s settings) finalReports(r row, src *source) ([]*recursion.Report, error) {
	return repeat(s, r.runs, func(seed uint64) (*recursion.Report, error) {
		e, err := feed(src.model, src.start(seed), seed, r.events, nil)
		if err != nil {
			return nil, err
		}
		return e.Final(), nil
	})
}

// within is 1 if the interval exists and holds the truth, and otherwise 0.
func within(lower, upper *float64, truth float64) float64 {
	return indicator(lower != nil && upper != nil && *lower <= truth && truth <= *upper)
}

func square(x float64) float64 { return x * x }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// value is *x, or NaN.
func value(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

// figure is a mean over runs, with its Monte Carlo standard error.
type figure struct{ mean, se float64 }

func meanOf[T any](runs []T, of func(T) float64) figure {
	x := make([]float64, len(runs))
	for i, run := range runs {
		x[i] = of(run)
	}
	mean, sd := stat.MeanStdDev(x, nil)
	return figure{mean, sd / math.Sqrt(float64(len(x)))}
}

// root turns a mean square into a root mean square.
func (f figure) root() figure { return figure{math.Sqrt(f.mean), f.se / (2 * math.Sqrt(f.mean))} }

func (f figure) text(decimals int) string {
	if math.IsNaN(f.mean) {
		return "-"
	}
	return fmt.Sprintf("%.*f (%.*f)", decimals, f.mean, decimals, f.se)
}

func printRow(r row, cells ...string) {
	fmt.Printf("| %s | %d | %d | %s |\n", r.name, r.events, r.runs, strings.Join(cells, " | "))
}

func warned(r *recursion.Report, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w recursion.Warning) bool { return w.Code == code })
}
