package parquet

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/rle"
)

// measureRuns returns the start of src that holds count values in the hybrid of
// repeated and bit-packed runs. The library would expand all that the runs claim.
func measureRuns(src []byte, width, count int) ([]byte, error) {
	// A bit-packed run comes in groups of 8, and some writers pad the last to a whole block of them.
	const group, mostPadding = 8, 1 << 16
	at := 0
	for left := count; left > 0; {
		header, n := binary.Uvarint(src[at:])
		if n <= 0 || header>>1 > uint64(left+mostPadding) {
			return nil, errCount
		}
		run, size := int(header>>1), (width+7)/8
		if header&1 == 1 {
			run, size = group*run, width*run
		}
		if at, left = at+n+size, left-run; at > len(src) || run == 0 || -left > mostPadding {
			return nil, errCount
		}
	}
	return src[:at], nil
}

// decodeLevels overwrites dst with count levels, none above most.
func decodeLevels(dst, src []byte, most uint8, count int) ([]byte, error) {
	width := bits.Len8(most)
	src, err := measureRuns(src, width, count)
	if err == nil {
		dst, err = (&rle.Encoding{BitWidth: width}).DecodeLevels(dst[:0], src)
	}
	if err != nil {
		return nil, err
	}
	if dst = dst[:count]; count > 0 && slices.Max(dst) > most {
		return nil, errOutOfStep
	}
	return dst, nil
}

// decodeIndexes overwrites dst with count indexes into a dictionary of some size.
func decodeIndexes(dst []int32, src []byte, count, size int) ([]int32, error) {
	if count == 0 {
		return dst[:0], nil
	}
	if len(src) == 0 {
		return nil, errCount
	}
	width := int(src[0])
	src, err := measureRuns(src[1:], width, count)
	if err == nil {
		dst, err = (&rle.Encoding{BitWidth: width}).DecodeInt32(dst[:0], src)
	}
	if err != nil {
		return nil, err
	}
	if dst = dst[:count]; slices.Min(dst) < 0 || int(slices.Max(dst)) >= size {
		return nil, errors.New("a value is not in its dictionary")
	}
	return dst, nil
}
