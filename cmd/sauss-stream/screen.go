package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

// screen shows tables on a terminal, each in place of the last.
type screen struct {
	out   io.Writer
	view  sink.Options
	lines int // the rows that the last table took
}

// show draws the reports, cut to the terminal's height, since rows that have scrolled away cannot be redrawn.
func (s *screen) show(reports ...*recursion.Report) error {
	var tables bytes.Buffer
	s.view.Width, s.view.HowToListAll = max(terminalWidth(s.out), 1), advice.All
	for _, r := range reports {
		if err := sink.WriteTable(&tables, r, s.view); err != nil {
			return err
		}
	}
	height := 24
	if f, ok := s.out.(*os.File); ok {
		if _, rows, err := term.GetSize(int(f.Fd())); err == nil && rows > 2 {
			height = rows
		}
	}
	frame := s.erase()
	for line := range strings.Lines(tables.String()) {
		rows := 1 + max(utf8.RuneCountInString(line)-2, 0)/s.view.Width
		if s.lines+rows >= height {
			break
		}
		frame, s.lines = frame+line, s.lines+rows
	}
	_, err := io.WriteString(s.out, frame)
	return err
}

// clear removes the last table.
func (s *screen) clear() { _, _ = io.WriteString(s.out, s.erase()) }

func (s *screen) erase() (codes string) {
	if s.lines > 0 {
		codes = fmt.Sprintf("\r\x1b[%dA\x1b[J", s.lines)
	}
	s.lines = 0
	return codes
}
