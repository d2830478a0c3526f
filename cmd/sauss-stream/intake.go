package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

// logFlags are the flags that replay and fit share.
type logFlags struct {
	model         modelFlag
	options       recursion.Options
	output        outputFlags
	save, rejects string
}

func (f *logFlags) add(cmd *cobra.Command) {
	cmd.Args = needsFiles
	f.model.add(cmd)
	addEstimatorFlags(cmd, &f.options)
	f.output.add(cmd)
	cmd.Flags().StringVar(&f.save, "save", "", "save the estimator's state to `FILE`, for --resume and for predict")
	cmd.Flags().StringVar(&f.rejects, "rejects", "", "write every rejected event to `FILE` as a JSON line, with its place, reason and original bytes")
}

func needsFiles(_ *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return errors.New("name at least one file of events, or - for standard input")
	}
	return nil
}

// prepare returns the model, having checked that the outputs can be written
// without loss. Only --save may replace the resumed state.
func (f *logFlags) prepare(paths []string, resume string) (*model.Model, error) {
	m, err := f.model.load()
	if err != nil {
		return nil, err
	}
	kept := outputFile{"rejects", f.rejects}
	if err := f.output.check(append(slices.Clone(paths), f.model.path), outputFile{"save", f.save}, kept); err != nil {
		return nil, err
	}
	if err := f.output.check([]string{resume}, kept); err != nil {
		return nil, err
	}
	if f.save != "" {
		err = statefile.CheckWritable(f.save)
	}
	return m, err
}

// conclude saves the state and gives out the last report, or fails if no event could be used.
func (f *logFlags) conclude(cmd *cobra.Command, in *intake, est *recursion.Estimator, r *recursion.Report) error {
	if r.Events == 0 {
		cause := "the input holds no events"
		if r.Skipped > 0 {
			cause = fmt.Sprintf("no event could be used: `keep` or `offered` skips %s, and %s rejected; check the condition, and its texts' spelling", display.Count(r.Skipped), display.Count(r.Rejected))
		} else if r.Rejected > 0 {
			cause = fmt.Sprintf("no event could be used: %s rejected; mend the model file or the events", display.Count(r.Rejected))
		}
		if f.output.json {
			return errors.Join(errors.New(cause), (&outputFlags{json: true}).write(cmd, r))
		}
		return errors.New(cause)
	}
	var err error
	if f.save != "" {
		err = statefile.Save(f.save, est, in.dump.position())
	}
	return errors.Join(err, f.output.write(cmd, r))
}

// intake hands out the events of logs that are yet to be counted, and accounts
// for those that are rejected.
type intake struct {
	log           *stream.Log
	progress      *progress
	rejects       *rejectLog
	dump          *dumpTracker
	saving        bool
	read, skipped int64
	opening       rejects.Opening
}

func (f *logFlags) open(cmd *cobra.Command, m *model.Model, paths []string, resumed checkpoint.Checkpoint, p *progress, options ...stream.Option) (*intake, error) {
	log, err := openLog(cmd, m, paths, options...)
	if err != nil {
		return nil, err
	}
	rejected, err := openRejectLog(f.rejects, p)
	if err != nil {
		return nil, errors.Join(err, log.Close())
	}
	return &intake{log: log, progress: p, rejects: rejected, dump: newDumpTracker(resumed, p), saving: f.save != ""}, nil
}

// next returns the next event, good or bad, as [stream.Log.Next] does.
func (in *intake) next() (*stream.Record, error) {
	if in.read == rejects.OpeningEvents {
		in.judgeOpening()
	}
	for {
		r, err := in.log.Next()
		if err != nil {
			in.judgeOpening()
			return nil, err
		}
		if (r.Place.Topic == "" || in.dump.admit(&r.Place)) && !r.Skipped {
			in.read++
			sayNote(in.progress, r)
			in.progress.events.Store(in.read)
			return r, nil
		}
	}
}

// reject records the rejection, or the skipping, of the event that next last returned.
func (in *intake) reject(r *stream.Record, why *model.Rejection) error {
	if why.Reason == model.Skipped {
		in.skipped++
		return nil
	}
	in.opening.Add(why.Reason, func() string { return in.log.Explain(r) })
	return in.rejects.add(r, why)
}

func (in *intake) judgeOpening() {
	if text := in.opening.Judge(in.read, "the data"); text != "" {
		say(in.progress, "\n%s\n", text)
	}
}

// sayNote passes on the reader's doubt about an event, if it has one.
func sayNote(w io.Writer, r *stream.Record) {
	if r.Note != "" {
		say(w, "%s: %s", display.Text(r.Place.String()), display.Text(r.Note))
	}
}

func (in *intake) close() error {
	in.dump.summarise(in.saving)
	return errors.Join(in.log.Close(), in.rejects.close())
}
