package main

import (
	"cmp"
	"errors"
	"io"
	"reflect"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newReplay) }

type replayCommand struct {
	logFlags
	http        httpFlag
	resume      string
	windows     windowLog
	trace, hold bool
	traceEvery  uint64
}

func newReplay() *cobra.Command {
	var c replayCommand
	cmd := &cobra.Command{
		Use:   "replay FILE... --model FILE",
		Short: "Estimate in one pass over logs, as the service would",
		Long: `Replay sends logs through the service's estimator, in order and in one pass.
Memory does not grow with the logs. They can be JSON Lines, JSON arrays, msgpack,
CSV or kcat -J dumps, compressed or not, and - is standard input.

The events' order must be unrelated to their content: use fit for a sorted table.
An interrupt ends the pass early, and still reports and saves.`,
		Example: `  sauss-stream replay trips.jsonl.gz --model trips.yaml
  sauss-stream replay monday.jsonl --model trips.yaml --save trips.state
  sauss-stream replay tuesday.jsonl --model trips.yaml --resume trips.state --save trips.state
  sauss-stream replay trips.csv --model weekly.yaml --windows weeks.jsonl --html weeks.html
  tail -f trips.jsonl | sauss-stream replay - --model trips.yaml --http localhost:8080`,
		RunE: c.run,
	}
	c.add(cmd)
	c.http.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&c.resume, "resume", "", "go on from the state saved in `FILE`, with its seed and method")
	flags.StringVar(&c.windows.path, "windows", "", "write a report for each closed window to `FILE` as a JSON line, after those there with --resume; - prints them before the last report")
	flags.BoolVar(&c.trace, "trace", false, "print every interim report as a JSON line, and then the last")
	flags.Uint64Var(&c.traceEvery, "trace-every", 0, "trace at every `N` events (default: ever wider steps, 90 for each tenfold growth)")
	flags.BoolVar(&c.hold, "hold", false, "keep serving --http after the end, until interrupted (default: only at a terminal, without --json)")
	return cmd
}

func (c *replayCommand) run(cmd *cobra.Command, paths []string) error {
	c.trace = c.trace || c.traceEvery > 0
	c.output.json = c.output.json || c.trace || c.windows.path == stdio
	if !cmd.Flags().Changed("hold") {
		c.hold = !c.output.json && isTerminal(cmd.InOrStdin()) && isTerminal(cmd.OutOrStdout()) && isTerminal(cmd.ErrOrStderr())
	}
	m, err := c.prepare(paths, c.resume)
	if err != nil {
		return err
	}
	if err := family.Of(m).Tastes.CheckStream(); err != nil {
		return usage(err)
	}
	if err := c.checkWindows(m, paths); err != nil {
		return err
	}
	progress := &progress{w: cmd.ErrOrStderr()}
	held := &rejects.Held[origin]{}
	c.options.Progress, c.options.Withdrawn = progress.fitting, held.Withdraw
	est, resumed, err := c.estimator(m)
	if err != nil {
		return err
	}
	server, err := c.http.listen(cmd)
	if err != nil {
		return err
	}
	defer server.Close()
	in, err := c.open(cmd, m, paths, resumed, progress)
	if err != nil {
		return err
	}
	c.windows.output, c.windows.server = &c.output, server
	if err := c.windows.open(cmd.OutOrStdout(), c.resume != ""); err != nil {
		return errors.Join(err, in.close())
	}

	events, _ := est.Counts()
	p := &pass{in: in, est: est, held: held, windows: &c.windows, feed: startFeed(server, est), schedule: newSchedule(c.traceEvery, m.Spec().Tuning.Pilot, events)}
	if c.trace {
		p.trace = cmd.OutOrStdout()
	}
	stopProgress := func() {}
	if !isTerminal(p.trace) {
		stopProgress = progress.show(in.log.Progress)
	}
	defer stopProgress()
	err = p.read()
	p.feed.stop()
	input := recursion.Ended
	if ctx := cmd.Context(); ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		say(progress, "interrupted after reading %s; the report is of those alone", display.Counted(in.read, "event"))
		input, err = recursion.Flowing, nil
	}
	if err != nil {
		return errors.Join(err, in.close(), c.windows.close())
	}

	report := est.Final()
	if err := errors.Join(held.Settle(0, in.rejects.addEarlier), in.close(), c.windows.take(est, input), c.windows.close()); err != nil {
		return err
	}
	report.Offsets = in.dump.offsets()
	stopProgress()
	c.output.printed = p.repeats(stamp(report))
	if err := c.conclude(cmd, in, est, report); err != nil {
		return err
	}
	p.feed.finish(report)
	if c.hold {
		holdPage(cmd, server)
	}
	return nil
}

// checkWindows also has the estimator keep its closed windows, if anything shows them.
func (c *replayCommand) checkWindows(m *model.Model, paths []string) error {
	c.options.KeepWindows = c.windows.path+c.output.html+c.http.address != ""
	switch {
	case c.windows.path != "" && (m.Spec().Window == "" || c.options.Method == recursion.Paper):
		return usagef("--windows needs the default method and a window; add one to the model file, as in `window: 7d`")
	case c.windows.path == stdio:
		return nil
	}
	if err := c.output.check([]string{c.resume}, outputFile{"windows", c.windows.path}); err != nil {
		return err
	}
	return c.output.check(append(slices.Clone(paths), c.model.path), outputFile{"windows", c.windows.path}, outputFile{"save", c.save}, outputFile{"rejects", c.rejects})
}

func (c *replayCommand) estimator(m *model.Model) (*recursion.Estimator, checkpoint.Checkpoint, error) {
	if c.resume == "" {
		est, err := recursion.New(m, c.options)
		return est, checkpoint.Checkpoint{}, usage(err)
	}
	est, saved, err := statefile.Resume(c.resume, m, c.options)
	if err != nil {
		return nil, checkpoint.Checkpoint{}, err
	}
	saved.State = nil
	return est, *saved, nil
}

// pass is one reading of the logs.
type pass struct {
	in       *intake
	est      *recursion.Estimator
	held     *rejects.Held[origin]
	windows  *windowLog
	feed     *feed // nil without --http
	schedule schedule
	trace    io.Writer // nil without --trace
	traced   *recursion.Report
}

func (p *pass) read() error {
	for {
		r, err := p.in.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		p.feed.lock()
		err = p.add(r)
		p.feed.unlock()
		if err != nil {
			return err
		}
	}
}

func (p *pass) add(r *stream.Record) error {
	if r.Rejection != nil {
		p.est.Reject(r.Rejection.Reason)
		return p.in.reject(r, r.Rejection)
	}
	if err := p.est.Add(&r.Event); err != nil {
		if why, ok := errors.AsType[*model.Rejection](err); ok {
			return p.in.reject(r, why)
		}
		return err
	}
	if n := p.est.Held(); p.held.Wants(n) {
		p.held.Keep(p.in.rejects.originOf(r))
		if err := p.held.Settle(n, p.in.rejects.addEarlier); err != nil {
			return err
		}
	}
	if p.est.WindowsKept() > 0 {
		if err := p.windows.take(p.est, recursion.Flowing); err != nil {
			return err
		}
	}
	if p.trace == nil && p.feed == nil {
		return nil
	}
	events, _ := p.est.Counts()
	if events < p.schedule.due {
		return nil
	}
	p.feed.offer()
	if p.trace == nil {
		p.schedule.advance(events)
		return nil
	}
	p.traced = p.est.Report()
	p.traced.Offsets = p.in.dump.offsets()
	p.schedule.pilot = int64(p.traced.Diagnostics.Pilot)
	p.schedule.advance(events)
	return sink.WriteJSON(p.trace, stamp(p.traced))
}

// repeats reports whether the trace has already printed r, apart from its time.
func (p *pass) repeats(r *recursion.Report) bool {
	if p.traced == nil {
		return false
	}
	last := *p.traced
	last.Time = r.Time
	return reflect.DeepEqual(&last, r)
}

// schedule gives the event counts of the interim reports. They depend on no
// clock, so that a trace can be reproduced.
type schedule struct {
	every, pilot, due int64
}

func newSchedule(every uint64, pilot int, events int64) schedule {
	const usualPilot = 10_000 // until a report tells
	s := schedule{every: int64(min(every, 1<<62)), pilot: int64(cmp.Or(pilot, usualPilot))}
	s.advance(events)
	return s
}

// advance sets due to the next count after events. A report during the pilot
// is a whole fit, so those come at 100, 200, 500, 1,000 and so on. Later ones
// come at every count with two significant digits.
func (s *schedule) advance(events int64) {
	if s.every > 0 {
		s.due = (events/s.every + 1) * s.every
		return
	}
	step := int64(100)
	if events >= s.pilot {
		for step*100 <= events {
			step *= 10
		}
		s.due = (events/step + 1) * step
		return
	}
	for ; ; step *= 10 {
		for _, due := range [...]int64{step, 2 * step, 5 * step} {
			if due > events {
				s.due = min(due, s.pilot)
				return
			}
		}
	}
}
