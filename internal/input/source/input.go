// Package source reads a file as people have it: it undoes compression and wide
// text encodings, finds the format, and cuts a log into messages. Parquet, Avro
// and workbooks come out of it as a table or as messages too.
package source

import (
	"bytes"
	"errors"
	"io"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// bufferSize is also how far a reader can look ahead to learn a file's habits.
const bufferSize = 256 << 10

// Input is a buffered file that can be looked into before it is consumed.
// Offsets count from the first unread byte.
type Input struct {
	// Line is the line of the first unread byte. Its readers keep it.
	Line int64
	// Origin says whether the lines are the file's own, or were spelled from typed values.
	Origin Origin
	// Note, if not empty, is something to tell of the whole file.
	Note string

	format      Format
	nextMessage func() ([]byte, error)      // for the format Records
	locate      func(int64) (string, int64) // for parts

	r          io.Reader
	seekable   bool // reading never waits for a writer
	beforeRead func() error
	releases   []func()
	buf        []byte
	pos        int
	err        error
	cutTold    bool
}

// Origin is what an input's lines or messages were made from.
type Origin int

// The origins.
const (
	Text   Origin = iota // they are as the file has them
	Sheet                // a workbook's cells, as CSV
	Schema               // records with a schema, as CSV or msgpack
)

// Format returns how the input holds its events.
func (in *Input) Format() Format { return in.format }

// Locate returns a line's place: in a folder, its part and its row there, and otherwise "" and the line.
func (in *Input) Locate(line int64) (part string, row int64) {
	if in.locate == nil {
		return "", line
	}
	return in.locate(line)
}

// Read consumes bytes as they come, for a format with a buffer of its own.
func (in *Input) Read(p []byte) (int, error) {
	if !in.need(1) {
		return 0, in.err
	}
	n := copy(p, in.Bytes())
	in.Skip(n)
	return n, nil
}

// Bytes returns what has been read and not consumed. It is valid until More,
// or a method that may call More, is called.
func (in *Input) Bytes() []byte { return in.buf[in.pos:] }

// Skip consumes n of those bytes.
func (in *Input) Skip(n int) { in.pos += n }

// More reads at least one more byte, waiting if need be, or returns false at the end.
func (in *Input) More() bool {
	if in.err == nil && in.beforeRead != nil {
		in.err = in.beforeRead()
	}
	if in.err != nil {
		return false
	}
	if in.pos > 0 {
		in.buf, in.pos = in.buf[:copy(in.buf, in.Bytes())], 0
	}
	if len(in.buf) == cap(in.buf) {
		in.buf = append(make([]byte, 0, max(bufferSize, 2*cap(in.buf))), in.buf...)
	}
	for in.err == nil {
		var n int
		n, in.err = in.r.Read(in.buf[len(in.buf):cap(in.buf)])
		if in.buf = in.buf[:len(in.buf)+n]; n > 0 {
			return true
		}
	}
	return false
}

// need reads until n bytes are at hand, and reports whether they are.
func (in *Input) need(n int) bool {
	for len(in.Bytes()) < n {
		if !in.More() {
			return false
		}
	}
	return true
}

// Fill reads well ahead if that cannot mean waiting.
func (in *Input) Fill() {
	if in.seekable {
		in.need(bufferSize)
	}
}

// Ended reports whether Bytes holds all that is left.
func (in *Input) Ended() bool { return in.err != nil }

// Cut reports whether the input is known to have ended before its proper end.
func (in *Input) Cut() bool { return in.err != nil && !errors.Is(in.err, io.EOF) }

// TakeCut returns the rejection for compressed data that end too soon, once.
func (in *Input) TakeCut() *model.Rejection {
	if !in.Cut() || in.cutTold || in.Origin != Text {
		return nil
	}
	in.cutTold = true
	return fields.Reject(model.Malformed, "the compressed file is cut short here, and whatever followed is lost; copy it again, or wait until it is complete")
}

// Err returns what stopped the reading, unless that was an end of the file.
func (in *Input) Err() error {
	if errors.Is(in.err, io.EOF) || in.Origin == Text && errors.Is(in.err, io.ErrUnexpectedEOF) {
		return nil
	}
	return in.err
}

// Close frees the decompressors, and closes the files that an [Opener] opened.
func (in *Input) Close() {
	for _, release := range in.releases {
		release()
	}
	in.releases = nil
}

// LineEnd finds the end of the line that holds offset from, and the start of
// the next. They are equal for a last line with no line end. If the end lies
// beyond limit or, unless wait is true, has not been read yet, next is -1.
func (in *Input) LineEnd(from, limit int, wait bool) (end, next int) {
	// A window keeps the search for a line feed short in a file that has none.
	const window = 4096
	for end = from; end <= limit; {
		b := in.Bytes()
		if end == len(b) {
			if !wait && !in.Ended() {
				return end, -1
			} else if !in.More() {
				return end, end
			}
			continue
		}
		part := b[end:min(end+window, len(b))]
		feed := bytes.IndexByte(part, '\n')
		if feed >= 0 {
			part = part[:feed]
		}
		if i := bytes.IndexByte(part, '\r'); i >= 0 {
			return end + i, in.afterReturn(end+i+1, wait)
		}
		if end += len(part); feed >= 0 {
			return end, end + 1
		}
	}
	return end, -1
}

// afterReturn steps over the rest of "\r\n", or of the "\r\r\n" that comes of
// converting line ends twice.
func (in *Input) afterReturn(start int, wait bool) int {
	for i := start; i < start+2; i++ {
		if wait {
			in.need(i + 1)
		}
		if b := in.Bytes(); i < len(b) && b[i] == '\n' {
			return i + 1
		} else if i >= len(b) || b[i] != '\r' {
			break
		}
	}
	return start
}

// kept is how much is kept of a record that is too large to hold.
const kept = 1 << 10

// DropLine consumes a line of any length, and returns a copy of its start.
func (in *Input) DropLine() []byte {
	head := bytes.Clone(in.Bytes()[:min(kept, len(in.Bytes()))])
	for {
		end, next := in.LineEnd(0, bufferSize/2, true)
		if in.Skip(max(end, next)); next >= 0 {
			in.Line++
			return head
		}
	}
}
