package stream

import (
	"context"
	"errors"
	"os"
	"sync/atomic"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/registry"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/table"
	"github.com/sauss-stream/sauss-stream/model"
)

// Record is one event of a log, good or bad.
type Record struct {
	// Event passes [model.Model.Check] unless Rejection is set.
	Event model.Event
	// Rejection is nil for a good event.
	Rejection *model.Rejection
	// Skipped marks a tombstone in a kcat dump: no event and no fault, but its
	// offset has been consumed.
	Skipped bool
	Place   Place
	// Raw holds the event as it was written, without the last line end: a
	// message, a row, or a case's rows. UTF-16 has been turned into UTF-8.
	Raw []byte
	// Converted says that Raw was instead made from a workbook's row, as CSV, or
	// from a record of Parquet or Avro, as CSV or msgpack with no values in the
	// fields that the model does not read.
	Converted bool
	// Header is the header line of the table that Raw came from, and is empty
	// for a message.
	Header []byte
	// Cluster is the text of the column given to [WithCluster].
	Cluster []byte
	// Carried holds the texts of each name given to [WithCarried]: one, or one for
	// each of the event's rows if they differ. It is nil if the record could not be parsed.
	Carried [][]string
	// Note, if not empty, is a doubt to pass on about an event that was read all
	// the same: the last value of a table with no final line end, or the first
	// event of a workbook that has other sheets.
	Note string

	layout *table.Layout // nil for a message
}

// Log reads events from files, one file after another, and finds each one's
// format and compression from its content. It decodes ahead on a goroutine of
// its own, in bounded memory. Only Progress may be called concurrently with the
// other methods.
type Log struct {
	model   *model.Model
	options options
	ctx     context.Context
	stop    context.CancelCauseFunc
	read    atomic.Int64
	total   int64

	full, free chan *batch
	current    *batch
	next       int
}

var errClosed = errors.New("the log is closed")

// OpenLog starts reading the files at paths, where "-" is standard input and a
// folder is the Parquet or Avro parts of one table. It fails at once if a file
// does not exist. The log must be closed.
func OpenLog(ctx context.Context, m *model.Model, paths []string, opts ...Option) (*Log, error) {
	l := &Log{model: m, options: gather(opts), full: make(chan *batch, batches), free: make(chan *batch, batches)}
	if l.options.stdin == nil {
		l.options.stdin = os.Stdin
	}
	files := make([]file, len(paths))
	piped := false
	for i, path := range paths {
		size, err := source.Size(path, l.options.stdin)
		if err != nil {
			return nil, err
		}
		files[i], piped = file{path, size}, piped || size < 0
		l.total += size
	}
	if piped {
		l.total = 0
	}
	l.ctx, l.stop = context.WithCancelCause(ctx)
	go l.produce(files)
	return l, nil
}

// Next returns the next record, which is valid until the following call. After
// the last it returns [io.EOF], and once the context ends, the context's error.
// Any other error names a file that cannot be read further, and the remedy.
func (l *Log) Next() (*Record, error) {
	for l.ctx.Err() == nil {
		if b := l.current; b != nil {
			if l.next < b.used {
				l.next++
				return &b.records[l.next-1], nil
			}
			if b.err != nil {
				return nil, b.err
			}
			l.free <- b
		}
		l.current, l.next = nil, 0
		select {
		case l.current = <-l.full:
		case <-l.ctx.Done():
		}
	}
	if errors.Is(context.Cause(l.ctx), errClosed) {
		return nil, errClosed
	}
	return nil, l.ctx.Err()
}

// Explain sets the fields found in one of the log's records beside those that
// the model wants, as [Decoder.Explain] does.
func (l *Log) Explain(r *Record) string {
	if r.layout != nil {
		return r.layout.Comparison
	}
	data := r.Raw
	if envelope := new(message.Envelope); envelope.Open(data) {
		data = envelope.Payload
	}
	return message.NewDecoder(l.newBuilder()).Explain(registry.NewReader(l.options.registry).Known(data))
}

func (l *Log) newBuilder() *fields.Builder {
	return fields.NewBuilder(l.model, !l.options.noOutcome, l.options.cluster, l.options.carries()...)
}

// Progress returns the bytes read from the files so far, and their total size,
// which is 0 if one is a pipe.
func (l *Log) Progress() (read, total int64) { return l.read.Load(), l.total }

// Close stops the reading and closes the files. It does not wait for a read of
// standard input, which nothing can interrupt.
func (l *Log) Close() error {
	l.stop(errClosed)
	return nil
}
