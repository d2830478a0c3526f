package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/table"
	"github.com/sauss-stream/sauss-stream/model"
)

// A log has a few batches, each bounded in records, in values and in text.
const (
	batches      = 4
	batchRecords = 1024
	batchValues  = 1 << 16
	batchText    = 512 << 10
)

// batch carries records from the producer to Next, and goes back to be refilled.
type batch struct {
	records []Record
	used    int
	text    []byte
	err     error // what follows the records
}

// keep returns a copy of text that lasts as long as the batch's records.
func (b *batch) keep(text []byte) []byte {
	start := len(b.text)
	b.text = append(b.text, text...)
	return b.text[start:len(b.text):len(b.text)]
}

type file struct {
	path     string
	seekable bool
}

// producer is the goroutine that reads and decodes.
type producer struct {
	*Log
	builder  *fields.Builder
	decoder  *message.Decoder
	tables   *table.Events
	envelope message.Envelope
	name     string // of the file in hand
	batch    *batch
	made     int
}

func (l *Log) produce(files []file) {
	p := &producer{Log: l, builder: l.newBuilder()}
	p.decoder, p.tables = message.NewDecoder(p.builder), table.NewEvents(p.builder, l.options.anyOrder, p.emitItem)
	p.takeBatch()
	var err error
	for i := 0; i < len(files) && err == nil; i++ {
		p.name = source.Name(files[i].path)
		err = p.readFile(files[i])
	}
	if p.batch.err = cmp.Or(err, io.EOF); l.ctx.Err() == nil {
		l.full <- p.batch
	}
}

func (p *producer) readFile(f file) error {
	r := p.options.stdin
	if f.path != source.Stdin {
		opened, err := os.Open(f.path)
		if err != nil {
			return err
		}
		// Closing also ends a read that waits on a named pipe.
		release := func() { _ = opened.Close() }
		defer release()
		defer context.AfterFunc(p.ctx, release)()
		r = opened
	}
	in, format, err := source.Open(counter{r, &p.read}, f.seekable, func() error {
		// No event waits in a batch while a pipe is silent.
		if !f.seekable {
			p.flush()
		}
		return p.ctx.Err()
	})
	if err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	defer in.Close()
	if format == source.Table {
		err = p.tables.Read(in)
	} else {
		p.readMessages(source.NewMessages(in, format), format != source.Msgpack)
	}
	if in.Err() != nil {
		return fmt.Errorf("%s: cannot be read beyond line %d: %w; check that the file is not damaged", p.name, in.Line, in.Err())
	}
	if located, ok := errors.AsType[*table.Error](err); ok {
		return fmt.Errorf("%s:%d: %s", p.name, located.Line, strings.TrimSpace(located.Message))
	}
	return err
}

func (p *producer) readMessages(messages *source.Messages, enveloped bool) {
	for f := messages.Next(); f != nil; f = messages.Next() {
		r, data := p.start(f.Data, f.Line), f.Data
		if r.Rejection = f.Rejection; r.Rejection != nil {
			continue
		}
		if e := &p.envelope; enveloped && e.Open(data) {
			r.Place.Topic, r.Place.Partition, r.Place.Offset = e.Topic, e.Partition, e.Offset
			if data, r.Skipped = e.Payload, e.Payload == nil; r.Skipped {
				continue
			}
		}
		r.Rejection = p.decoder.Decode(data, &r.Event)
		p.keepCluster(r)
	}
}

func (p *producer) emitItem(item *table.Item) {
	r := p.start(item.Raw, item.Line)
	r.Header, r.layout, r.Note = item.Layout.Header, item.Layout, item.Note
	if r.Rejection = item.Rejection; r.Rejection == nil {
		r.Rejection = p.builder.Finish(&r.Event)
		p.keepCluster(r)
	}
}

func (p *producer) keepCluster(r *Record) {
	if p.options.carried != nil && (r.Rejection == nil || r.Rejection.Reason != model.Malformed && r.Rejection.Reason != model.TooLarge) {
		r.Carried = p.builder.Carried()
	}
	if p.builder.Cluster != nil && r.Rejection == nil {
		r.Cluster = p.batch.keep(p.builder.ClusterText())
	}
}

// start adds a record to the batch. It must be finished before any more is read.
func (p *producer) start(raw []byte, line int64) *Record {
	if p.batch.used == len(p.batch.records) || len(p.batch.text)+len(raw) > batchText {
		p.flush()
	}
	b := p.batch
	r := &b.records[b.used]
	b.used++
	*r = Record{Event: r.Event, Place: Place{File: p.name, Line: line}, Raw: b.keep(raw)}
	return r
}

// flush hands over the records so far. Once the log has stopped, it drops them.
func (p *producer) flush() {
	if p.batch.used > 0 && p.ctx.Err() == nil {
		p.full <- p.batch // which has room for every batch
		p.takeBatch()
	}
	p.batch.used, p.batch.text = 0, p.batch.text[:0]
}

func (p *producer) takeBatch() {
	if p.made < batches && len(p.free) == 0 {
		p.batch = p.newBatch(batchRecords)
		p.made++
		return
	}
	select {
	case p.batch = <-p.free:
	case <-p.ctx.Done():
		p.batch = p.newBatch(1)
	}
}

func (p *producer) newBatch(most int) *batch {
	e := p.model.NewEvent()
	values, size := len(e.Values), len(e.Values)+len(e.Outcome)
	b := &batch{records: make([]Record, max(1, min(most, batchValues/size)))}
	numbers := make([]float64, len(b.records)*size)
	for i := range b.records {
		own := numbers[i*size:]
		b.records[i].Event.Values, b.records[i].Event.Outcome = own[:values:values], own[values:size:size]
	}
	return b
}
