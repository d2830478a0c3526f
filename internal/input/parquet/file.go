// Package parquet reads a Parquet file's rows, with one page of each needed
// column in memory.
//
// parquet-go decodes the metadata and the values' encodings. Its own page reader
// is not used, because that allocates whatever a page asks for, and doubles its
// buffer without end on a damaged LZ4 page.
package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/inflate"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// Magic starts and ends a file.
const Magic = "PAR1"

// maxFooter has room for about half a million column chunks.
const maxFooter = 64 << 20

var errEncrypted = errors.New("the Parquet file is encrypted; write a copy without encryption")

// File is a [record.Reader].
type File struct {
	r        io.ReaderAt
	size     int64
	root     *node
	groups   []format.RowGroup // those not yet begun
	left     int64             // the rows left in the group in hand
	leaves   []*column         // those selected
	inflater inflate.Inflater
	stored   []byte // a page as it is in the file
	held     int    // the bytes that all the columns' pages take
}

// Open reads a file's footer.
func Open(r io.ReaderAt, size int64) (*File, error) {
	const trailer = int64(4 + len(Magic)) // the footer's length comes first
	var end [trailer]byte
	if _, err := r.ReadAt(end[:], max(size-trailer, 0)); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(end[:]))
	if string(end[4:]) != Magic || length > size-trailer {
		return nil, record.Damaged("it lacks the footer that ends a Parquet file")
	}
	if length > maxFooter {
		return nil, fmt.Errorf("the Parquet footer is past the limit of %d MiB; write the file in parts, or with larger row groups", maxFooter>>20)
	}
	footer := make([]byte, length)
	if _, err := r.ReadAt(footer, size-trailer-length); err != nil {
		return nil, err
	}
	var meta format.FileMetaData
	_, err := unmarshal(footer, &meta)
	f := &File{r: r, size: size, groups: meta.RowGroups}
	if err == nil {
		f.root, err = readSchema(meta.Schema)
	}
	if err != nil {
		return nil, record.Damaged("its Parquet footer cannot be read (%.200v)", err)
	}
	var rows int64
	for _, g := range f.groups {
		if rows += g.NumRows; g.NumRows < 0 {
			return nil, record.Damaged("a Parquet row group has %d rows", g.NumRows)
		}
	}
	if rows != meta.NumRows {
		return nil, record.Damaged("its Parquet footer counts %d rows, and its row groups %d", meta.NumRows, rows)
	}
	return f, nil
}

// unmarshal reads Thrift from the start of data, which the result may point into, and returns its length.
func unmarshal(data []byte, into any) (length int, err error) {
	defer record.Survive(&err)
	r := boundedLists{new(thrift.CompactProtocol).NewReaderFromBytes(data), len(data)}
	err = thrift.NewDecoder(r).Decode(into)
	return r.BytesRead(), err
}

// boundedLists refuses a list with more items than there are bytes left, before the decoder allocates it.
type boundedLists struct {
	thriftReader
	size int
}

type thriftReader = thrift.Reader

func (r boundedLists) ReadList() (thrift.List, error) {
	l, err := r.thriftReader.ReadList()
	if err == nil && int(l.Size) > r.size-r.BytesRead() {
		err = io.ErrUnexpectedEOF
	}
	return l, err
}

// Columns lists the fields at the top of the schema.
func (f *File) Columns() []record.Column {
	columns := make([]record.Column, len(f.root.children))
	for i, n := range f.root.children {
		columns[i] = record.Column{Name: n.name, Nested: n.leaf == nil || n.repeated}
	}
	return columns
}

// Select chooses the columns to read. The others' pages are never touched.
func (f *File) Select(s record.Selection) {
	f.root.choose(s)
	f.leaves = f.root.leaves
}

// Next writes the next row's fields.
func (f *File) Next(w *record.Writer) error {
	for f.left == 0 {
		if err := f.nextGroup(); err != nil {
			return err
		}
	}
	f.left--
	for _, c := range f.leaves {
		if !c.more() || c.repetition() != 0 {
			c.fail(errors.New("it has fewer rows than the footer says, or they are out of step"))
		}
	}
	f.root.writeFields(w)
	if w.Full() {
		return record.ErrTooLarge
	}
	return f.fault()
}

func (f *File) nextGroup() error {
	for _, c := range f.leaves {
		if c.more() {
			c.fail(errors.New("it has more rows than the footer says"))
		}
	}
	if err := f.fault(); err != nil {
		return err
	}
	if len(f.groups) == 0 {
		return io.EOF
	}
	group := &f.groups[0]
	f.groups, f.left = f.groups[1:], group.NumRows
	for _, c := range f.leaves {
		if c.index >= len(group.Columns) {
			return record.Damaged("a Parquet row group lacks the column %q", c.path)
		}
		if err := c.start(f, &group.Columns[c.index]); err != nil {
			return err
		}
	}
	return nil
}

// fault returns the first column's error, if any has one.
func (f *File) fault() error {
	for _, c := range f.leaves {
		switch {
		case c.err == nil:
		case errors.Is(c.err, errPageTooLarge), errors.Is(c.err, errPagesTooLarge), errors.Is(c.err, errEncoding):
			return fmt.Errorf("in the column %q, %w", c.path, c.err)
		default:
			return record.Damaged("the Parquet column %q cannot be read (%.200v)", c.path, c.err)
		}
	}
	return nil
}

// Close frees the decompressor.
func (f *File) Close() { f.inflater.Close() }
