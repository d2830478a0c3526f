//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// timer runs the product once, and returns its seconds from start to exit: of
// processor time on one core, as for the baseline, and on the clock on two.
type timer func(run int) (float64, error)

// fit draws a new sample for each run, since a few improbable choices take
// much of a fit's time.
func fit(alternatives int, method recursion.Method) func(*bench) (timer, error) {
	const events = 2000
	return func(b *bench) (timer, error) {
		return func(run int) (float64, error) {
			file, err := b.simulateFile(alternatives, events, run+1, "csv")
			if err != nil {
				return 0, err
			}
			u, err := b.estimate(1, events, nil, "fit", file, "--model", b.path("model.yaml"), "--method", string(method))
			return u.cpu, err
		}, nil
	}
}

func replay(format string) func(*bench) (timer, error) {
	const events = 1_000_000
	return func(b *bench) (timer, error) {
		file, err := b.simulateFile(4, events, 1, format)
		return func(int) (float64, error) {
			u, err := b.estimate(2, events, nil, "replay", file, "--model", b.path("model.yaml"))
			return u.wall, err
		}, err
	}
}

// factorReplay resumes from a state saved after the pilot. Its time includes
// loading that state, and the final report.
func factorReplay(b *bench) (timer, error) {
	const before, events = 30_000, 20_000
	file, err := b.simulateFile(64, before, 1, "jsonl")
	if err != nil {
		return nil, err
	}
	model, err := b.withCovariance(b.path("model.yaml"), "factor")
	if err != nil {
		return nil, err
	}
	state := b.path("factor.state")
	if _, err := b.estimate(2, before, nil, "replay", file, "--model", model, "--save", state); err != nil {
		return nil, err
	}
	file, err = b.simulateFile(64, events, 2, "jsonl")
	return func(int) (float64, error) {
		u, err := b.estimate(2, before+events, nil, "replay", file, "--model", model, "--resume", state)
		return u.wall, err
	}, err
}

func memoryTable(b *bench) error {
	if _, err := b.simulateFile(4, 1, 1, "jsonl"); err != nil {
		return err
	}
	// simulate rewrites model.yaml while replay starts.
	model := b.path("memory.yaml")
	if err := os.Rename(b.path("model.yaml"), model); err != nil {
		return err
	}
	fmt.Print("\n| JSON events, J = 4 | Peak memory of `replay`, MiB | Target |\n|--:|--:|--:|\n")
	for _, millions := range []int{1, 10} {
		in, out, err := os.Pipe()
		if err != nil {
			return err
		}
		simulated := make(chan error)
		go func() { simulated <- errors.Join(b.simulate(out, 4, millions*1e6, 1, "jsonl"), out.Close()) }()
		u, err := b.estimate(2, millions*1e6, in, "replay", "-", "--model", model)
		if err := errors.Join(err, in.Close(), <-simulated); err != nil {
			return err
		}
		fmt.Printf("| %d,000,000 | %.1f | 64 |\n", millions, u.peakMiB)
	}
	return nil
}
