package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/inflate"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

const (
	// maxPage bounds a page and what it decodes to. Most writers aim at 1 MiB, but some put a whole chunk in one page.
	maxPage = 128 << 20
	// maxHeld bounds the pages of all the columns together.
	maxHeld = 512 << 20
	// A header is tens of bytes, unless its statistics quote long values.
	usualHeader, maxHeader = 1 << 10, 16 << 20
)

var (
	errPageTooLarge  = fmt.Errorf("a page inflates past the limit of %d MiB; write the file with smaller pages or row groups", maxPage>>20)
	errPagesTooLarge = fmt.Errorf("the columns' pages together inflate past the limit of %d MiB; write the file with smaller pages or row groups", maxHeld>>20)
)

// page is a column's data page in hand, and its chunk's dictionary.
type page struct {
	entries, entry           int
	repetitions, definitions []uint8
	value                    int // the next among the values, or their indexes
	values, dictionary       values
	indexes                  []int32
	indexed                  bool
	inflated                 []byte
}

func (p *page) memory() int {
	return cap(p.repetitions) + cap(p.definitions) + cap(p.inflated) + 4*cap(p.indexes) + p.values.memory() + p.dictionary.memory()
}

func (c *column) readPage() (err error) {
	defer record.Survive(&err) // the library's decoders index past the end of damaged input
	h, stored, err := c.fetch()
	if err != nil {
		return err
	}
	before := c.memory()
	switch size := int(h.UncompressedPageSize); {
	case h.Type == format.DictionaryPage && h.DictionaryPageHeader.Valid:
		if stored, err = c.inflate(stored, size); err == nil {
			err = c.decodeValues(&c.dictionary, format.Plain, stored, int(h.DictionaryPageHeader.V.NumValues))
		}
	case h.Type == format.DataPage && h.DataPageHeader.Valid:
		err = c.readVersion1(&h.DataPageHeader.V, stored, size)
	case h.Type == format.DataPageV2 && h.DataPageHeaderV2.Valid:
		err = c.readVersion2(&h.DataPageHeaderV2.V, stored, size)
	case h.Type != format.IndexPage:
		err = errors.New("a page is of no known kind")
	}
	if c.file.held += c.memory() - before; err == nil && c.file.held > maxHeld {
		return errPagesTooLarge
	}
	return err
}

// fetch reads the next page as it is stored.
func (c *column) fetch() (h format.PageHeader, stored []byte, err error) {
	var length int
	for window := int64(usualHeader); ; window *= 4 {
		if stored, err = c.file.read(c.at, min(window, c.end-c.at)); err != nil {
			return h, nil, err
		}
		if length, err = unmarshal(stored, &h); err == nil {
			break
		} else if window >= min(maxHeader, c.end-c.at) {
			return h, nil, fmt.Errorf("a page's header: %w", err)
		}
	}
	start, size := c.at+int64(length), int64(h.CompressedPageSize)
	switch c.at = start + size; {
	case size < 0 || h.UncompressedPageSize < 0 || c.at > c.end:
		return h, nil, errors.New("a page runs past the end of its column")
	case size > maxPage || h.UncompressedPageSize > maxPage:
		return h, nil, errPageTooLarge
	}
	if stored, err = c.file.read(start, size); err == nil && h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(stored) {
		err = errors.New("a page's checksum is wrong")
	}
	return h, stored, err
}

// read returns some of the file, which is valid until the next read.
func (f *File) read(at, n int64) ([]byte, error) {
	if at < 0 || n < 0 {
		return nil, io.ErrUnexpectedEOF
	}
	f.stored = slices.Grow(f.stored[:0], int(n))[:n]
	_, err := f.r.ReadAt(f.stored, at)
	return f.stored, err
}

func (c *column) inflate(stored []byte, size int) (_ []byte, err error) {
	if c.codec == inflate.None || size == 0 {
		return stored[:min(size, len(stored))], nil
	}
	c.inflated, err = c.file.inflater.Inflate(c.codec, slices.Grow(c.inflated[:0], size), stored, size)
	if errors.Is(err, inflate.ErrTooLarge) || err == nil && len(c.inflated) != size {
		err = fmt.Errorf("a page does not inflate to the %d bytes that it declares", size)
	}
	return c.inflated, err
}

// readVersion1 reads a page whose levels are compressed with its values, each after its length.
func (c *column) readVersion1(h *format.DataPageHeader, stored []byte, size int) error {
	data, err := c.inflate(stored, size)
	var levels [2][]byte
	for i, present := range []bool{c.maxRepetition > 0, c.maxDefinition > 0} {
		if !present || err != nil {
			continue
		}
		if e := []format.Encoding{h.RepetitionLevelEncoding, h.DefinitionLevelEncoding}[i]; e != format.RLE {
			return unknownEncoding(e)
		}
		levels[i], data, err = cutPrefixed(data)
	}
	if err != nil {
		return err
	}
	return c.decodePage(int(h.NumValues), levels[0], levels[1], h.Encoding, data)
}

// cutPrefixed splits off the bytes that data starts by counting.
func cutPrefixed(data []byte) (counted, rest []byte, err error) {
	const prefix = 4
	if len(data) < prefix || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-prefix) {
		return nil, nil, io.ErrUnexpectedEOF
	}
	end := prefix + int(binary.LittleEndian.Uint32(data))
	return data[prefix:end], data[end:], nil
}

// readVersion2 reads a page whose levels come first, and are never compressed.
func (c *column) readVersion2(h *format.DataPageHeaderV2, stored []byte, size int) (err error) {
	middle := int(h.RepetitionLevelsByteLength)
	end := middle + int(h.DefinitionLevelsByteLength)
	if middle < 0 || end < middle || end > min(len(stored), size) {
		return io.ErrUnexpectedEOF
	}
	data := stored[end:]
	if !h.IsCompressed.Valid || h.IsCompressed.V {
		if data, err = c.inflate(data, size-end); err != nil {
			return err
		}
	}
	return c.decodePage(int(h.NumValues), stored[:middle], stored[middle:end], h.Encoding, data)
}

func (c *column) decodePage(entries int, repetitions, definitions []byte, e format.Encoding, data []byte) (err error) {
	if entries < 0 || int64(entries) > c.unopened {
		return errors.New("a page has more values than its column")
	}
	if entries > maxPage/4 { // each may take an index or an offset of 4 bytes
		return errPageTooLarge
	}
	count := entries
	if c.maxRepetition > 0 {
		if c.repetitions, err = decodeLevels(c.repetitions, repetitions, c.maxRepetition, entries); err != nil {
			return err
		}
	}
	if c.maxDefinition > 0 {
		if c.definitions, err = decodeLevels(c.definitions, definitions, c.maxDefinition, entries); err != nil {
			return err
		}
		count = bytes.Count(c.definitions, []byte{c.maxDefinition})
	}
	if c.indexed = e == format.PlainDictionary || e == format.RLEDictionary; c.indexed { //nolint:staticcheck // older files have the deprecated name
		c.indexes, err = decodeIndexes(c.indexes, data, count, c.dictionary.count)
	} else {
		err = c.decodeValues(&c.values, e, data, count)
	}
	c.entries, c.entry, c.value, c.unopened = entries, 0, 0, c.unopened-int64(entries)
	return err
}
