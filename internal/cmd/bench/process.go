//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// bench is one run of the command.
type bench struct {
	ctx  context.Context
	runs int
	// dir is for scratch files, and field has the real tables.
	dir, field string
}

// usage is what a process cost.
type usage struct{ wall, cpu, peakMiB float64 }

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) build() error {
	if _, err := b.run(nil, nil, "go", "build", "-o", b.path("sauss-stream"), "./cmd/sauss-stream"); err != nil {
		return err
	}
	_, err := b.run(nil, nil, "cc", "-O3", "-march=native", "internal/cmd/bench/baseline/plain_sauss.c", "-o", b.path("plain_sauss"), "-lm")
	return err
}

func (b *bench) run(in io.Reader, out io.Writer, args ...string) (usage, error) {
	var messages bytes.Buffer
	cmd := exec.CommandContext(b.ctx, args[0], args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = in, out, &messages
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, &messages)
	}
	state := cmd.ProcessState
	return usage{
		wall: time.Since(start).Seconds(), cpu: (state.UserTime() + state.SystemTime()).Seconds(),
		peakMiB: float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1024,
	}, nil
}

// pinned runs a built program on the first few cores that this process may use,
// and decodes the JSON that it prints.
func (b *bench) pinned(cores int, in io.Reader, result any, program string, args ...string) (usage, error) {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return usage{}, err
	}
	var list []string
	for core := 0; len(list) < min(cores, allowed.Count()); core++ {
		if allowed.IsSet(core) {
			list = append(list, strconv.Itoa(core))
		}
	}
	var out bytes.Buffer
	u, err := b.run(in, &out, append([]string{"taskset", "-c", strings.Join(list, ","), b.path(program)}, args...)...)
	if err != nil {
		return u, err
	}
	return u, json.Unmarshal(out.Bytes(), result)
}

// baseline returns B(J), the baseline's own measure of its processor time for a fit.
func (b *bench) baseline(alternatives int) (float64, error) {
	var result struct {
		Seconds float64 `json:"seconds_per_fit"`
	}
	_, err := b.pinned(1, nil, &result, "plain_sauss", strconv.Itoa(alternatives))
	return result.Seconds, err
}

// estimate runs the product, and checks that it used all the events and was past its pilot.
func (b *bench) estimate(cores, events int, in io.Reader, args ...string) (usage, error) {
	var report struct {
		Events int
		Status string
	}
	u, err := b.pinned(cores, in, &report, "sauss-stream", append(args, "--json")...)
	if err == nil && (report.Events != events || report.Status == "warming_up") {
		err = fmt.Errorf("the report has %d of %d events, and the status %s", report.Events, events, report.Status)
	}
	return u, err
}

// simulate writes events of design D1 to out, and their model to the file model.yaml.
func (b *bench) simulate(out io.Writer, alternatives, events, seed int, format string) error {
	_, err := b.run(nil, out, b.path("sauss-stream"), "simulate", "--design", "D1", "--alternatives", strconv.Itoa(alternatives),
		"--events", strconv.Itoa(events), "--seed", strconv.Itoa(seed), "--format", format, "--model-out", b.path("model.yaml"))
	return err
}

// simulateFile is simulate to a file, whose path it returns.
func (b *bench) simulateFile(alternatives, events, seed int, format string) (string, error) {
	f, err := os.Create(b.path("events." + format))
	if err != nil {
		return "", err
	}
	return f.Name(), errors.Join(b.simulate(f, alternatives, events, seed, format), f.Close())
}
