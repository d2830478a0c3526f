package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

// windowLog hands replay's closed windows to --windows and to the pages.
type windowLog struct {
	path   string
	out    *bufio.Writer // nil without --windows
	file   *os.File      // nil for standard output
	output *outputFlags
	server *monitor.Server
}

// open starts the file. A resumed history is added to, as it goes on from the windows already there.
func (w *windowLog) open(stdout io.Writer, resumed bool) (err error) {
	switch mode := os.O_TRUNC; w.path {
	case "":
	case stdio:
		w.out = bufio.NewWriter(stdout)
	default:
		if resumed {
			mode = os.O_APPEND
		}
		if w.file, err = os.OpenFile(w.path, os.O_WRONLY|os.O_CREATE|mode, 0o666); err != nil {
			return fmt.Errorf("--windows: %w", err)
		}
		w.out = bufio.NewWriter(w.file)
	}
	return nil
}

// take writes out the windows that have closed, and lets est forget them.
func (w *windowLog) take(est *recursion.Estimator, input recursion.Input) error {
	// An interrupt must not stop this: the state that is then saved has forgotten them.
	reports, next, err := recursion.ClosedWindows(context.Background(), []*recursion.Estimator{est}, []recursion.Input{input})
	for _, r := range reports {
		w.output.remember(stamp(r))
		if w.server.Remember(r); w.out != nil {
			err = errors.Join(err, sink.WriteJSON(w.out, r))
		}
	}
	if w.out != nil {
		err = errors.Join(err, w.out.Flush())
	}
	if err != nil {
		return fmt.Errorf("writing the closed windows: %w", err)
	}
	est.ForgetWindows(next)
	return nil
}

func (w *windowLog) close() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}
