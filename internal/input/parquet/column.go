package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/inflate"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

var codecs = map[format.CompressionCodec]inflate.Codec{
	format.Uncompressed: inflate.None, format.Snappy: inflate.Snappy, format.Gzip: inflate.Gzip, format.Brotli: inflate.Brotli,
	format.Zstd: inflate.Zstd, format.Lz4Raw: inflate.LZ4, format.Lz4: inflate.HadoopLZ4,
}

var errOutOfStep = errors.New("its levels do not fit its values, or the other columns'")

// column steps through a leaf's entries, each of which is a value or stands for
// something absent. After a fault it has none left.
type column struct {
	path                         string
	index                        int
	maxDefinition, maxRepetition uint8
	physical                     format.Type
	width                        int // of a value, or 0 if that varies
	write                        func(w *record.Writer, value []byte)

	file     *File
	codec    inflate.Codec
	at, end  int64 // the part of the chunk in hand that is not yet read
	unopened int64 // the entries in that part
	page
	err error
}

// start begins on the column's chunk of a row group.
func (c *column) start(f *File, chunk *format.ColumnChunk) error {
	meta := &chunk.MetaData
	codec, known := codecs[meta.Codec]
	switch {
	case chunk.CryptoMetadata.Value != nil:
		return errEncrypted
	case chunk.FilePath != "":
		return errors.New("this Parquet file only lists the data of others; name their folder")
	case !known:
		return fmt.Errorf("the column %q has the codec %v, which is not read; write the file with snappy or zstd", c.path, meta.Codec)
	}
	c.file, c.codec, c.at, c.unopened = f, codec, meta.DataPageOffset, meta.NumValues
	if first := meta.DictionaryPageOffset; first > 0 && first < c.at {
		c.at = first
	}
	c.end = min(c.at+meta.TotalCompressedSize, f.size)
	c.dictionary.count = 0
	return nil
}

func (c *column) fail(err error) {
	if c.entry, c.entries, c.unopened = 0, 0, 0; c.err == nil {
		c.err = err
	}
}

// more reports whether the chunk has another entry.
func (c *column) more() bool { return c.entry < c.entries || c.turnPage() }

func (c *column) turnPage() bool {
	for c.entry == c.entries && c.unopened > 0 {
		if err := c.readPage(); err != nil {
			c.fail(err)
		}
	}
	return c.entry < c.entries
}

// repetition returns the next entry's level. There must be one, or a fault.
func (c *column) repetition() uint8 {
	if c.maxRepetition == 0 || c.err != nil {
		return 0
	}
	return c.repetitions[c.entry]
}

func (c *column) definition() uint8 {
	if !c.more() {
		c.fail(errOutOfStep)
		return 0
	}
	if c.maxDefinition == 0 {
		return 0
	}
	return c.definitions[c.entry]
}

// skip passes the entry that stands for an absent field of the given level.
func (c *column) skip(absent uint8) {
	if c.definition() >= absent {
		c.fail(errOutOfStep)
	} else if c.err == nil {
		c.entry++
	}
}

func (c *column) writeValue(w *record.Writer) {
	if c.definition() != c.maxDefinition || c.err != nil {
		c.fail(errOutOfStep)
		w.Null()
		return
	}
	if c.indexed {
		c.write(w, c.dictionary.at(int(c.indexes[c.value]), c.width))
	} else {
		c.write(w, c.values.at(c.value, c.width))
	}
	c.entry++
	c.value++
}
