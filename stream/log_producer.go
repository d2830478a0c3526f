package stream

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/registry"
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
	path string
	size int64 // negative for a pipe
}

// producer is the goroutine that reads and decodes.
type producer struct {
	*Log
	builder  *fields.Builder
	decoder  *message.Decoder
	tables   *table.Events
	envelope message.Envelope
	frames   *registry.Reader
	batch    *batch
	made     int

	// The file in hand.
	in             *source.Input
	name           string
	part, partPath string    // of a folder: the last in which a line was placed
	arrived        time.Time // when it was last read from
}

func (l *Log) produce(files []file) {
	p := &producer{Log: l, builder: l.newBuilder(), frames: registry.NewReader(l.options.registry)}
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
	seekable := f.size >= 0
	if seekable { // Parquet is read only in part, and some of it twice
		defer p.read.Store(p.read.Load() + f.size)
	}
	in, err := source.Opener{
		Stdin: p.options.stdin, Sheet: p.options.sheet, Select: p.selectColumns,
		BeforeRead: func() error {
			// No event waits in a batch while a pipe is silent.
			if !seekable {
				p.flush()
			}
			return p.ctx.Err()
		},
		AfterRead: func(n int) {
			p.read.Add(int64(n))
			p.arrived = time.Now()
		},
	}.Open(p.ctx, f.path, seekable)
	if err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	defer in.Close()
	if p.in, p.part, p.partPath = in, "", p.name; in.Format() == source.Table {
		err = p.tables.Read(in)
	} else {
		err = p.readMessages(source.NewMessages(in, in.Format()))
	}
	located, isLocated := errors.AsType[*table.Error](err)
	switch {
	case in.Err() != nil && in.Origin != source.Text:
		return fmt.Errorf("%s: %w", p.name, in.Err())
	case in.Err() != nil:
		return fmt.Errorf("%s: cannot be read beyond line %d: %w; check that the file is not damaged", p.name, in.Line, in.Err())
	case isLocated:
		// A schema's columns are on no line.
		place := strings.TrimSuffix(p.place(located.Line).String(), ":0")
		return errors.New(strings.TrimSpace(place + ": " + strings.TrimSpace(located.Message) + "\n" + in.Note))
	}
	return err
}

func (p *producer) readMessages(messages *source.Messages) error {
	enveloped := p.in.Format().MayBeEnveloped()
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
			// Only an envelope keeps a frame's bytes whole. A zero that starts a line is damage.
			var err error
			if data, r.Rejection, err = p.frames.Unframe(p.ctx, data, p.arrived); err != nil {
				p.batch.used--
				return fmt.Errorf("%s: %w", r.Place, err)
			} else if r.Rejection != nil {
				continue
			}
		}
		if r.Rejection = p.decoder.Decode(data, &r.Event); r.Place.Topic != "" && r.Event.Time.IsZero() {
			r.Event.Time = p.envelope.Time
		}
		p.keepCluster(r)
	}
	return nil
}

// place returns where a line of the file in hand is.
func (p *producer) place(line int64) Place {
	part, line := p.in.Locate(line)
	if part != p.part {
		p.part, p.partPath = part, filepath.Join(p.name, part)
	}
	return Place{File: p.partPath, Line: line}
}

func (p *producer) emitItem(item *table.Item) {
	r := p.start(item.Raw, item.Line)
	r.Header, r.layout, r.Note = item.Layout.Header, item.Layout, cmp.Or(r.Note, item.Note)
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
	*r = Record{Event: r.Event, Place: p.place(line), Raw: b.keep(raw), Converted: p.in.Origin != source.Text, Note: p.in.Note}
	p.in.Note = ""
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
