package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/bytestreamsplit"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/plain"
	"github.com/parquet-go/parquet-go/format"
)

var (
	errEncoding = errors.New("is not read; write the file with plain or dictionary encoding")
	errCount    = errors.New("a page does not hold the number of values that it declares")
)

func unknownEncoding(e format.Encoding) error {
	return fmt.Errorf("the encoding %v %w", e, errEncoding)
}

// values holds decoded values as the plain encoding spells them, but with a byte for each boolean.
type values struct {
	data    []byte
	offsets []uint32 // one more than the values, if their width varies
	count   int
}

func (v *values) memory() int { return cap(v.data) + 4*cap(v.offsets) }

func (v *values) at(i, width int) []byte {
	if width == 0 {
		return v.data[v.offsets[i]:v.offsets[i+1]]
	}
	return v.data[i*width:][:width]
}

// decodeValues overwrites v with count values.
func (c *column) decodeValues(v *values, e format.Encoding, src []byte, count int) (err error) {
	if count*c.width > maxPage {
		return errPageTooLarge
	}
	v.data, v.offsets, v.count = v.data[:0], v.offsets[:0], 0
	switch isInteger := c.physical == format.Int32 || c.physical == format.Int64; {
	case count <= 0:
		return nil
	case c.physical == format.Boolean:
		v.data, err = decodeBooleans(v.data, e, src, count)
	case e == format.Plain && c.width > 0:
		v.data = append(v.data, src...)
	case e == format.Plain:
		v.data, v.offsets, err = new(plain.Encoding).DecodeByteArray(v.data, slices.Clip(src), v.offsets)
	case e == format.ByteStreamSplit && c.width > 0:
		v.data, err = new(bytestreamsplit.Encoding).DecodeFixedLenByteArray(v.data, src, c.width)
	case e == format.DeltaBinaryPacked && isInteger:
		v.data, err = decodeDeltas(v.data, src, count, c.physical)
	case e == format.DeltaLengthByteArray && c.width == 0:
		if _, err = measureDeltas(src, count); err == nil {
			v.data, v.offsets, err = new(delta.LengthByteArrayEncoding).DecodeByteArray(v.data, src, v.offsets)
		}
	case e == format.DeltaByteArray:
		if err = measurePrefixed(src, count); err == nil {
			v.data, v.offsets, err = new(delta.ByteArrayEncoding).DecodeByteArray(v.data, src, v.offsets)
		}
	default:
		return unknownEncoding(e)
	}
	if err != nil {
		return err
	}
	if len(v.data) < count*c.width || c.width == 0 && (len(v.offsets) <= count || !slices.IsSorted(v.offsets) || int(v.offsets[count]) > len(v.data)) {
		return errCount
	}
	v.count = count
	return nil
}

func decodeBooleans(dst []byte, e format.Encoding, src []byte, count int) ([]byte, error) {
	switch e {
	case format.RLE:
		runs, _, err := cutPrefixed(src)
		if err != nil {
			return nil, err
		}
		return decodeLevels(dst, runs, 1, count)
	case format.Plain:
		for i := range min(count, 8*len(src)) {
			dst = append(dst, src[i/8]>>(i%8)&1)
		}
		return dst, nil
	}
	return nil, unknownEncoding(e)
}

func decodeDeltas(dst, src []byte, count int, physical format.Type) ([]byte, error) {
	if _, err := measureDeltas(src, count); err != nil {
		return nil, err
	}
	var numbers any
	var err error
	if physical == format.Int32 {
		numbers, err = new(delta.BinaryPackedEncoding).DecodeInt32(nil, src)
	} else {
		numbers, err = new(delta.BinaryPackedEncoding).DecodeInt64(nil, src)
	}
	if err != nil {
		return nil, err
	}
	return binary.Append(dst, binary.LittleEndian, numbers)
}

// measureDeltas returns the length of the delta-encoded numbers that start src,
// having checked that they are count, since the library allocates what they claim.
func measureDeltas(src []byte, count int) (int, error) {
	at, broken := 0, false
	next := func() uint64 {
		x, n := binary.Uvarint(src[min(at, len(src)):])
		at, broken = at+max(n, 0), broken || n <= 0
		return x
	}
	blockSize, miniBlocks, total := next(), next(), next()
	next() // the first value
	if broken || total != uint64(count) || miniBlocks == 0 || miniBlocks > blockSize || blockSize > maxPage {
		return 0, errCount
	}
	each := int(blockSize / miniBlocks)
	for left := count - 1; left > 0; {
		if next(); broken || at+int(miniBlocks) > len(src) { // after the block's least delta come its bit widths
			return 0, errCount
		}
		widths := src[at : at+int(miniBlocks)]
		at += len(widths)
		for i := 0; i < len(widths) && left > 0; i++ {
			at, left = at+each*int(widths[i])/8, left-each
		}
	}
	return min(at, len(src)), nil
}

// measurePrefixed checks text that repeats a prefix of each value in the next, which can multiply its size.
func measurePrefixed(src []byte, count int) error {
	length, err := measureDeltas(src, count)
	if err == nil {
		_, err = measureDeltas(src[length:], count)
	}
	if err != nil {
		return err
	}
	prefixes, err := new(delta.BinaryPackedEncoding).DecodeInt32(nil, src[:length])
	size := int64(len(src))
	for _, n := range prefixes {
		size += int64(max(n, 0))
	}
	if size > maxPage {
		return errPageTooLarge
	}
	return err
}
