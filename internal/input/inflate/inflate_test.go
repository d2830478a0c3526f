package inflate

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

var text = bytes.Repeat([]byte("car,bus,rail;"), 100)

// blocks returns the text under some codecs. The readers' tests have the others from real files.
func blocks(t testing.TB) map[Codec][]byte {
	bare := make([]byte, len(text))
	n, err := lz4.CompressBlock(text, bare, nil)
	if err != nil {
		t.Fatal(err)
	}
	lengths := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(len(text))), uint32(n))
	return map[Codec][]byte{
		None: text, Snappy: snappy.Encode(nil, text), Zstd: zstd.EncodeTo(nil, text), LZ4: bare[:n], HadoopLZ4: append(lengths, bare[:n]...),
	}
}

func TestTheLimitIsExact(t *testing.T) {
	var f Inflater
	defer f.Close()
	for codec, block := range blocks(t) {
		if got, err := f.Inflate(codec, nil, block, len(text)); err != nil || !bytes.Equal(got, text) {
			t.Errorf("codec %d gave %d bytes, %v", codec, len(got), err)
		}
		if _, err := f.Inflate(codec, nil, block, len(text)-1); err == nil {
			t.Errorf("codec %d went past its limit", codec)
		}
	}
	if got, err := f.Inflate(HadoopLZ4, nil, blocks(t)[LZ4], len(text)); err != nil || !bytes.Equal(got, text) {
		t.Errorf("a bare block under Hadoop's name gave %d bytes, %v", len(got), err)
	}
}

func FuzzInflate(f *testing.F) {
	for codec, block := range blocks(f) {
		f.Add(uint8(codec), block)
	}
	f.Fuzz(func(t *testing.T, codec uint8, block []byte) {
		var inflater Inflater
		defer inflater.Close()
		if got, _ := inflater.Inflate(Codec(codec)%(HadoopLZ4+1), nil, block, len(text)); len(got) > len(text) {
			t.Errorf("%d bytes", len(got))
		}
	})
}

func TestABlockLargerThanItsBufferIsReadWhole(t *testing.T) {
	var f Inflater
	defer f.Close()
	long := bytes.Repeat(text, 2*usualBlock/len(text))
	if got, err := f.Inflate(Zstd, nil, zstd.EncodeTo(nil, long), 2*len(long)); err != nil || !bytes.Equal(got, long) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}
