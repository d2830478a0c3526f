// Package record turns the typed values of Avro, Protobuf, Parquet and Excel
// into a msgpack map or a row of CSV. The decoders of those then apply the rules
// for events, which therefore exist only once.
package record

import (
	"errors"
	"fmt"
)

// Reader reads a file whose records all follow its schema.
type Reader interface {
	// Columns lists a record's own fields.
	Columns() []Column
	// Select says which fields to read. It is called once, before Next.
	Select(Selection)
	// Next writes a key and a value for each column, in order, or marks it as
	// unread. After the last record it returns [io.EOF].
	Next(*Writer) error
	// Close frees the reader's buffers. It leaves the file open.
	Close()
}

// Column is a field at the top of a record.
type Column struct {
	Name string
	// Nested is false if every record has the field, and it holds a single value.
	Nested bool
}

// Selection says whether a field is needed and, if it holds records or lists of
// them, which of their fields are. Nil needs everything.
type Selection func(name string) (within Selection, needed bool)

// Field applies the selection, which may be nil.
func (s Selection) Field(name string) (within Selection, needed bool) {
	if s == nil {
		return nil, true
	}
	return s(name)
}

// MaxSize is where a record is given up. It is far above the limit on an event,
// so that one that is merely too large costs only itself, and not its file.
const MaxSize = 16 << 20

// MaxDepth bounds the recursion over a schema or a record. It is above the limit
// on an event's nesting, since a union or a list's wrapper takes a level too.
const MaxDepth = 128

// ErrTooLarge is the error for a record beyond MaxSize or MaxDepth.
var ErrTooLarge = fmt.Errorf("a record inflates past the limit of %d MiB, or nests deeper than %d; leave out the fields that the model does not use", MaxSize>>20, MaxDepth)

// Damaged returns the error for a file that breaks its format. It wraps nothing,
// so that no caller can take a decompressor's end of input for the file's.
func Damaged(format string, args ...any) error {
	return errors.New("the file is cut short or damaged: " + fmt.Sprintf(format, args...) + "; copy it again, or wait until it is complete")
}

// Survive, when deferred, turns a panic into an error. It is for the calls into
// libraries that have been seen to panic on damaged input.
func Survive(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}
