// Package stream reads and writes events: single messages, and logs and tables
// as people have them. docs/input.md and docs/formats.md describe every form.
package stream

import (
	"io"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
)

// Option changes how events are read. A [Decoder] heeds only [WithoutOutcome] and [WithRegistry].
type Option func(*options)

type options struct {
	noOutcome bool
	anyOrder  bool
	cluster   string
	carried   *[]fields.Carry // a pointer, as the released type is comparable
	stdin     io.Reader
	sheet     string
	registry  *Registry
}

func gather(opts []Option) options {
	var o options
	for _, opt := range opts {
		opt(&o)
	}
	return o
}

// WithoutOutcome reads events whose outcome is unknown, as for prediction. An
// outcome that is sent is ignored, and the event gets a placeholder.
func WithoutOutcome() Option { return func(o *options) { o.noOutcome = true } }

// WithAnyOrder lets the rows of a long table's case lie anywhere in their file,
// which is then held in memory. By default they must be adjacent.
func WithAnyOrder() Option { return func(o *options) { o.anyOrder = true } }

// WithCluster fills [Record.Cluster] from a column or field, which every event
// must then have.
func WithCluster(column string) Option { return func(o *options) { o.cluster = column } }

func (o *options) carries() []fields.Carry {
	if o.carried == nil {
		return nil
	}
	return *o.carried
}

// WithCarried fills [Record.Carried] from columns or fields that the model need
// not read. A table must have them, unless they are optional. It may be repeated.
func WithCarried(optional bool, names ...string) Option {
	return func(o *options) {
		for _, name := range names {
			o.carried = new(append(o.carries(), fields.Carry{Name: name, Optional: optional}))
		}
	}
}

// WithStdin sets what the path "-" reads. The default is standard input.
func WithStdin(r io.Reader) Option { return func(o *options) { o.stdin = r } }

// WithSheet names the sheet to read in a workbook, or gives its number from 1.
// The default is the first that is not hidden.
func WithSheet(sheet string) Option { return func(o *options) { o.sheet = sheet } }

// WithRegistry reads the messages that are framed for a Schema Registry, which
// are otherwise rejected. Reading waits while the registry is down.
func WithRegistry(r *Registry) Option { return func(o *options) { o.registry = r } }
