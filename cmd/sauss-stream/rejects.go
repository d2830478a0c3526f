package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

// rejectionsShown is the number of rejections listed on standard error, beside
// the first of each reason.
const rejectionsShown = 10

// rejectLog lists the first rejections for a person, and all of them in the --rejects file.
type rejectLog struct {
	stderr       io.Writer
	counts       map[model.Reason]int64
	total, shown int64

	file    *os.File // nil without --rejects
	encoder *json.Encoder
	header  []byte // the last that originOf copied
}

// rejectLine is a line of the --rejects file.
type rejectLine struct {
	Place     string       `json:"place"`
	File      string       `json:"file"`
	Line      int64        `json:"line"`
	Topic     string       `json:"topic,omitempty"`
	Partition *int         `json:"partition,omitempty"`
	Offset    *int64       `json:"offset,omitempty"`
	Reason    model.Reason `json:"reason"`
	Message   string       `json:"message"`
	// Each of the event and its table's header is text if it is UTF-8, and otherwise base64.
	Raw          *string `json:"raw,omitempty"`
	RawBase64    []byte  `json:"raw_base64,omitempty"`
	Header       *string `json:"header,omitempty"`
	HeaderBase64 []byte  `json:"header_base64,omitempty"`
}

func openRejectLog(path string, stderr io.Writer) (*rejectLog, error) {
	l := &rejectLog{stderr: stderr, counts: map[model.Reason]int64{}}
	if path == "" {
		return l, nil
	}
	var err error
	if l.file, err = os.Create(path); err != nil {
		return nil, fmt.Errorf("--rejects: %w", err)
	}
	// Without a buffer, the file is whole while a pipe is still being read.
	l.encoder = json.NewEncoder(l.file)
	l.encoder.SetEscapeHTML(false)
	return l, nil
}

// add records that r was rejected. It fails if the file cannot be written.
func (l *rejectLog) add(r *stream.Record, why *model.Rejection) error {
	l.total++
	l.counts[why.Reason]++
	if l.total <= rejectionsShown || l.counts[why.Reason] == 1 {
		l.shown++
		say(l.stderr, "%s: rejected (%s): %s", display.Text(r.Place.String()), why.Reason, display.Text(why.Message))
	}
	if l.file == nil {
		return nil
	}
	at := r.Place
	line := rejectLine{Place: at.String(), File: at.File, Line: at.Line, Topic: at.Topic, Reason: why.Reason, Message: why.Message}
	if at.Topic != "" {
		line.Partition, line.Offset = &at.Partition, &at.Offset
	}
	line.Raw, line.RawBase64 = textOrBytes(r.Raw)
	if len(r.Header) > 0 {
		line.Header, line.HeaderBase64 = textOrBytes(r.Header)
	}
	if err := l.encoder.Encode(line); err != nil {
		return fmt.Errorf("--rejects: %w", err)
	}
	return nil
}

func textOrBytes(b []byte) (*string, []byte) {
	if utf8.Valid(b) {
		return new(string(b)), nil
	}
	return nil, b
}

// close finishes the file, and says how many rejections were not shown.
func (l *rejectLog) close() error {
	if hidden := l.total - l.shown; hidden > 0 {
		where := "--rejects FILE keeps them all"
		if l.file != nil {
			where = l.file.Name() + " holds them all"
		}
		say(l.stderr, "%s not shown; %s", display.Counted(hidden, "more rejection"), where)
	}
	if l.file == nil {
		return nil
	}
	if err := l.file.Close(); err != nil {
		return fmt.Errorf("--rejects: %w", err)
	}
	return nil
}

// origin is what a rejection needs of an event that was read earlier.
type origin struct {
	place       stream.Place
	raw, header []byte // kept only for --rejects
}

// originOf copies what a later rejection of r would need. Events share their header's copy.
func (l *rejectLog) originOf(r *stream.Record) origin {
	if l.file == nil {
		return origin{place: r.Place}
	}
	if !bytes.Equal(l.header, r.Header) {
		l.header = bytes.Clone(r.Header)
	}
	return origin{r.Place, bytes.Clone(r.Raw), l.header}
}

// addEarlier records the rejection of an event that was read earlier, or, if o is nil, by an earlier command.
func (l *rejectLog) addEarlier(o *origin, why *model.Rejection) error {
	if o == nil {
		say(l.stderr, "an event in the resumed state's pilot: rejected (%s): %s", why.Reason, display.Text(why.Message))
		return nil
	}
	return l.add(&stream.Record{Place: o.place, Raw: o.raw, Header: o.header}, why)
}
