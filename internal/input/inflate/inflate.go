// Package inflate decompresses the blocks of Avro and Parquet files, and never
// past a limit, whatever a block claims or holds.
package inflate

import (
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// Codec is a way of compressing.
type Codec int

// The codecs.
const (
	None Codec = iota
	Snappy
	Deflate
	Gzip
	Zstd
	Brotli
	Bzip2
	XZ
	LZ4       // a bare block, for which the limit is all allocated
	HadoopLZ4 // blocks, each after its two lengths
)

// ZstdWindow is the zstd command's own limit on the history that a file may ask for.
const ZstdWindow = 128 << 20

// usualBlock has room for what most writers make.
const usualBlock = 1 << 20

// ErrTooLarge is the error for a block that holds more than the limit.
var ErrTooLarge = errors.New("it inflates past its limit")

// Inflater keeps the decompressors' tables from block to block. The zero value
// is ready, and must be closed. It is not safe for concurrent use.
type Inflater struct {
	src    bytes.Reader
	flate  io.ReadCloser
	gzip   gzip.Reader
	brotli brotli.Reader
	zstd   *zstd.Decoder
	chunk  [32 << 10]byte // what io.Copy would allocate for each block
}

// Close frees the decompressors.
func (f *Inflater) Close() {
	if f.zstd != nil {
		f.zstd.Close()
	}
}

// Inflate overwrites dst with what src holds.
func (f *Inflater) Inflate(codec Codec, dst, src []byte, limit int) ([]byte, error) {
	switch codec {
	case Snappy:
		if n, err := snappy.DecodedLen(src); err == nil && n > limit {
			return nil, ErrTooLarge
		}
		return snappy.Decode(dst[:cap(dst)], src)
	case LZ4, HadoopLZ4:
		dst = slices.Grow(dst[:0], limit)[:limit]
		// Some writers gave bare blocks the name of Hadoop's.
		if codec == HadoopLZ4 && hadoopLZ4(dst, src) {
			return dst, nil
		}
		n, err := lz4.UncompressBlock(src, dst)
		return dst[:n], err
	}
	// A block that does not fit dst is first measured, so that one past the limit takes no memory.
	for dst = slices.Grow(dst[:0], min(limit, usualBlock)); ; {
		r, err := f.open(codec, src)
		if err != nil {
			return nil, err
		}
		out := filling{room: dst[:cap(dst)]}
		if _, err = io.CopyBuffer(&out, io.LimitReader(r, int64(limit)+1), f.chunk[:]); out.size > limit {
			return nil, ErrTooLarge
		} else if err != nil {
			return nil, err
		} else if out.size <= cap(dst) {
			return dst[:out.size], nil
		}
		dst = make([]byte, 0, out.size+out.size/4) // with room for the next to be a little larger
	}
}

// filling keeps what it has room for, and counts all.
type filling struct {
	room []byte
	size int
}

func (f *filling) Write(p []byte) (int, error) {
	f.room, f.size = f.room[copy(f.room, p):], f.size+len(p)
	return len(p), nil
}

func (f *Inflater) open(codec Codec, src []byte) (r io.Reader, err error) {
	f.src.Reset(src)
	switch codec {
	case Deflate:
		if f.flate == nil {
			f.flate = flate.NewReader(&f.src)
		}
		return f.flate, f.flate.(flate.Resetter).Reset(&f.src, nil)
	case Gzip:
		return &f.gzip, f.gzip.Reset(&f.src)
	case Brotli:
		return &f.brotli, f.brotli.Reset(&f.src)
	case Zstd:
		if f.zstd == nil {
			if f.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(ZstdWindow)); err != nil {
				return nil, err
			}
		}
		return f.zstd, f.zstd.Reset(&f.src)
	case Bzip2:
		return bzip2.NewReader(&f.src), nil
	case XZ:
		return xz.NewReader(&f.src)
	}
	return &f.src, nil
}

// hadoopLZ4 reports whether src is framed as Hadoop does, and has filled dst exactly.
func hadoopLZ4(dst, src []byte) bool {
	const lengths = 8
	for len(src) >= lengths {
		size, packed := int64(binary.BigEndian.Uint32(src)), int64(binary.BigEndian.Uint32(src[4:]))
		if src = src[lengths:]; size > int64(len(dst)) || packed > int64(len(src)) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:size]); err != nil || int64(n) != size {
			return false
		}
		dst, src = dst[size:], src[packed:]
	}
	return len(dst) == 0 && len(src) == 0
}
