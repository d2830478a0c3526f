// Command kafkabench times `run` against a broker without authentication: a
// backlog beside a bare fetch loop, and then the delay from an event to a report
// that includes it. It builds the product, so run it from the repository's root:
//
//	scripts/kafka.sh start
//	go run ./internal/cmd/kafkabench
//	scripts/kafka.sh clean
//
// It leaves its topics behind, about 400 bytes for each event sent.
package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/procstat"
	"github.com/sauss-stream/sauss-stream/sink"
)

type bench struct {
	broker, binary, other, model string
	input                        string
	partitions, batch            int
	writers                      []*kafka.Writer
	client                       *kafka.Client
	messages                     []kafka.Message // sent round and round
	sent                         []int64
}

func main() {
	b := &bench{input: uniqueName()}
	flag.StringVar(&b.broker, "broker", "127.0.0.1:19092", "the broker's address")
	flag.IntVar(&b.partitions, "partitions", 3, "the backlog's partitions")
	flag.IntVar(&b.batch, "batch", 1000, "the events in each of the backlog's batches")
	flag.StringVar(&b.other, "against", "", "another build of sauss-stream, to time in turn with this one")
	events := flag.Int("events", 3_000_000, "the backlog's length")
	runs := flag.Int("runs", 5, "the timings of each kind, taken in turn")
	live := flag.Duration("live", 10*time.Second, "the length of the delay's measurement, or 0 for none")
	format := flag.String("format", "jsonl", "the events' form, jsonl or msgpack")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.measure(ctx, *format, *events, max(*runs, 1), *live)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "kafkabench:", err)
		os.Exit(1)
	}
}

func (b *bench) measure(ctx context.Context, format string, events, runs int, live time.Duration) error {
	dir, err := os.MkdirTemp("", "kafkabench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	b.binary, b.model = filepath.Join(dir, "sauss-stream"), filepath.Join(dir, "d1.yaml")
	if b.client, err = kafka.Connect(kafka.Cluster{Brokers: []string{b.broker}, ConnectTimeout: 10 * time.Second, OutageTimeout: time.Minute}); err != nil {
		return err
	}
	defer b.client.Close()
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", b.binary, "./cmd/sauss-stream").CombinedOutput(); err != nil {
		return fmt.Errorf("building the product: %w\n%s", err, out)
	}
	if err := b.fill(ctx, format, events); err != nil {
		return err
	}
	events = int(b.sent[0]) * b.partitions
	fmt.Printf("%d events of design D1, J = 4, as %s of %d bytes, in %d partitions; medians of %d\n", events, format, len(b.messages[0].Value), b.partitions, runs)

	own := &timing{name: "run, start-up and pilot included"}
	own.read = b.drain(b.binary, own)
	timings := []*timing{{name: "bare fetch loop (kafka-go)", read: b.bareFetch}, {name: "stream/kafka's reader alone", read: b.readerAlone}, own}
	if b.other != "" {
		other := &timing{name: "the other build's run"}
		other.read, timings = b.drain(b.other, other), append(timings, other)
	}
	for range runs {
		for _, t := range timings {
			start := time.Now()
			if n, err := t.read(ctx); err != nil || n != events {
				return fmt.Errorf("%s read %d events of %d (error: %v)", t.name, n, events, err) //nolint:errorlint // err may be nil
			}
			t.times = append(t.times, time.Since(start))
		}
	}
	rate := func(t *timing) float64 { return float64(events) / quantile(t.times, 0.5).Seconds() }
	for _, t := range timings {
		fmt.Printf("%-34s %9.0f events/s  %5.2f of the bare loop's rate", t.name, rate(t), rate(t)/rate(timings[0]))
		if t.cpu != nil {
			fmt.Printf("  %v of CPU an event  at most %d MiB", quantile(t.cpu, 0.5)/time.Duration(events), t.peak>>20)
		}
		fmt.Println()
	}
	if live == 0 {
		return nil
	}
	return b.delay(ctx, own.group, rate(own)/2, live)
}

// timing is one way to read the backlog, and its measurements.
type timing struct {
	name       string
	read       func(context.Context) (events int, err error)
	times, cpu []time.Duration
	peak       int64  // resident bytes
	group      string // of the last run
}

// drain returns the reading of the backlog by a build of the product.
func (b *bench) drain(binary string, t *timing) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) {
		t.group = uniqueName()
		cmd := b.run(ctx, binary, t.group, "--exit-at-end")
		var out bytes.Buffer
		cmd.Stdout = &out
		if err := cmd.Start(); err != nil {
			return 0, err
		}
		stop := procstat.WatchPeak(cmd.Process.Pid)
		err := cmd.Wait()
		if t.peak = max(t.peak, stop()); err != nil {
			return 0, err
		}
		t.cpu = append(t.cpu, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
		r, err := sink.Decode(out.Bytes())
		if err != nil {
			return 0, err
		}
		return int(r.Events), nil
	}
}

func uniqueName() string { return "kafkabench-" + rand.Text()[:8] }

// run returns the service's command. The group names its output topic too.
func (b *bench) run(ctx context.Context, binary, group string, more ...string) *exec.Cmd {
	args := []string{"run", "--model", b.model, "--brokers", b.broker, "--input", b.input, "--output", group, "--group", group, "--json", "--log-level", "warn"}
	cmd := exec.CommandContext(ctx, binary, append(args, more...)...)
	cmd.Stderr = os.Stderr
	return cmd
}

func quantile(values []time.Duration, p float64) time.Duration {
	return slices.Sorted(slices.Values(values))[int(p*float64(len(values)-1)+0.5)]
}
