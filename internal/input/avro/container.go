package avro

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/sauss-stream/sauss-stream/internal/input/inflate"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// Magic starts a container file.
const Magic = "Obj\x01"

const (
	// maxBlock is a thousand times the block that Avro's own writers make.
	maxBlock = 64 << 20
	// syncSize is the length of the marker that follows the header and each block.
	syncSize = 16
)

var codecs = map[string]inflate.Codec{
	"": inflate.None, "null": inflate.None, "deflate": inflate.Deflate, "snappy": inflate.Snappy,
	"zstandard": inflate.Zstd, "bzip2": inflate.Bzip2, "xz": inflate.XZ,
}

var errBlockTooLarge = fmt.Errorf("a block inflates past the limit of %d MiB; write the file with a smaller sync interval", maxBlock>>20)

// Container reads a container file, a block at a time. It is a [record.Reader].
type Container struct {
	r     *bufio.Reader
	root  *node
	pick  *pick
	codec inflate.Codec
	sync  []byte

	inflater inflate.Inflater
	stored   bytes.Buffer
	inflated []byte
	rest     []byte // of the block in hand,
	left     int64  // and the records in that
}

// Open reads the header of a file that starts with [Magic].
func Open(r io.Reader) (*Container, error) {
	c := &Container{r: bufio.NewReader(r)}
	schema, codec, err := c.readHeader()
	if err != nil {
		return nil, record.Damaged("its Avro header cannot be read (%v)", err)
	}
	var known bool
	if c.codec, known = codecs[codec]; !known {
		return nil, fmt.Errorf("the Avro codec %.40q is not read; write the file with deflate, snappy or zstandard", codec)
	}
	parsed, err := Parse(schema)
	if err != nil {
		return nil, record.Damaged("its Avro schema cannot be read (%.200v)", err)
	}
	if c.root = parsed.root; len(c.Columns()) == 0 {
		return nil, errors.New("the Avro file does not hold records with fields; write a record for each event or row")
	}
	return c, nil
}

func (c *Container) readHeader() (schema, codec string, err error) {
	if _, err := c.read(int64(len(Magic))); err != nil {
		return "", "", err
	}
	for {
		n, err := binary.ReadVarint(c.r)
		if n < 0 && err == nil { // the block's size in bytes follows
			n = -n
			_, err = binary.ReadVarint(c.r)
		}
		if err != nil {
			return "", "", err
		}
		if n == 0 {
			sync, err := c.read(syncSize)
			c.sync = bytes.Clone(sync)
			return schema, codec, err
		}
		for range n {
			key, keyErr := c.readString()
			value, err := c.readString()
			if keyErr != nil || err != nil {
				return "", "", io.ErrUnexpectedEOF
			}
			switch key {
			case "avro.schema":
				schema = value
			case "avro.codec":
				codec = value
			}
		}
	}
}

// read returns the next n bytes. Its buffer grows as they come, whatever n claims.
func (c *Container) read(n int64) ([]byte, error) {
	if n < 0 || n > maxBlock+syncSize {
		return nil, fmt.Errorf("a length of %d bytes is negative or past the limit of %d MiB", n, maxBlock>>20)
	}
	c.stored.Reset()
	_, err := io.CopyN(&c.stored, c.r, n)
	return c.stored.Bytes(), err
}

func (c *Container) readString() (string, error) {
	n, err := binary.ReadVarint(c.r)
	if err != nil {
		return "", err
	}
	b, err := c.read(n)
	return string(b), err
}

// Columns lists the record's fields or, for a union of records, those of them all.
func (c *Container) Columns() (columns []record.Column) {
	for _, n := range append([]*node{c.root}, c.root.branches...) {
		for _, f := range n.fields {
			for _, name := range f.names {
				columns = append(columns, record.Column{Name: name, Nested: n != c.root || f.value.nested()})
			}
		}
	}
	return columns
}

// Select makes Next step over the other fields.
func (c *Container) Select(s record.Selection) { c.pick = newPick(s) }

// Next writes the next record's fields.
func (c *Container) Next(w *record.Writer) error {
	for c.left == 0 {
		if len(c.rest) > 0 {
			return record.Damaged("an Avro block holds more than its records")
		}
		if err := c.readBlock(); err != nil {
			return err
		}
	}
	d, n := decoder{data: c.rest, w: w}, c.root
	if n.kind == union {
		if i, ok := d.index(len(n.branches)); ok {
			n = n.branches[i]
		}
	}
	if n.kind == object {
		d.fields(n, c.pick, 0)
	} else { // it lacks every field, and is rejected for that
		d.skip(n, 0)
	}
	c.rest, c.left = d.data, c.left-1
	if d.err != nil && !errors.Is(d.err, record.ErrTooLarge) {
		return record.Damaged("in an Avro record, %v", d.err)
	}
	return d.err
}

func (c *Container) readBlock() error {
	if _, err := c.r.Peek(1); errors.Is(err, io.EOF) {
		return io.EOF
	}
	count, countErr := binary.ReadVarint(c.r)
	size, err := binary.ReadVarint(c.r)
	if countErr != nil || err != nil || count < 0 || size < 0 {
		return record.Damaged("an Avro block has no count and size")
	}
	if size > maxBlock {
		return errBlockTooLarge
	}
	stored, err := c.read(size + syncSize)
	if err != nil {
		return record.Damaged("an Avro block ends after %d of its %d bytes (%v)", len(stored), size+syncSize, err)
	}
	if !bytes.Equal(stored[size:], c.sync) {
		return record.Damaged("an Avro block does not end with the file's marker")
	}
	switch c.rest, err = c.inflate(stored[:size]); {
	case errors.Is(err, inflate.ErrTooLarge):
		return errBlockTooLarge
	case err != nil:
		return record.Damaged("an Avro block cannot be decompressed (%v)", err)
	case count > int64(len(c.rest)): // only a record of nothing but nulls takes no byte
		return record.Damaged("an Avro block of %d bytes claims %d records", len(c.rest), count)
	}
	c.left = count
	return nil
}

func (c *Container) inflate(stored []byte) (_ []byte, err error) {
	if c.codec == inflate.None {
		return stored, nil
	}
	var sum []byte
	if c.codec == inflate.Snappy {
		end := max(len(stored)-crc32.Size, 0)
		stored, sum = stored[:end], stored[end:]
	}
	if c.inflated, err = c.inflater.Inflate(c.codec, c.inflated, stored, maxBlock); err != nil {
		return nil, err
	}
	if c.codec == inflate.Snappy && !bytes.Equal(sum, binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(c.inflated))) {
		return nil, errors.New("its checksum is wrong")
	}
	return c.inflated, nil
}

// Close frees the decompressor.
func (c *Container) Close() { c.inflater.Close() }
