// Package saved is the format of an estimator's state, apart from the types that
// the estimator runs on.
//
// A state is the magic, the version in 2 bytes, a msgpack [State], and the
// CRC-32C of all that in 4 bytes. A released version's types never change, and
// nor does the meaning of its working parameters. To change either: add the
// types of the next version, make State name them, have Decode migrate each
// older version to the next, and add golden files to recursion/testdata.
package saved

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
)

const (
	magic   = "SAUSSEST"
	version = 2

	headLength, sumLength = len(magic) + 2, 4
)

// State is the latest version.
type State = V2

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Encode returns s's bytes. Equal states give equal bytes.
func Encode(s *State) ([]byte, error) {
	var content any = s
	written := uint16(version)
	if old := s.inFirst(); old != nil {
		content, written = old, 1
	}
	out := bytes.NewBuffer(binary.BigEndian.AppendUint16([]byte(magic), written))
	out.Grow(len(s.Held) + 1<<14)
	if err := msgpack.NewEncoder(out).Encode(content); err != nil {
		return nil, fmt.Errorf("saving the state: %w", err)
	}
	return binary.BigEndian.AppendUint32(out.Bytes(), crc32.Checksum(out.Bytes(), castagnoli)), nil
}

// Starts reports whether data starts as a state does.
func Starts(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// Decode returns the state in data. Its error wraps checkpoint.ErrDamaged or checkpoint.ErrNewer.
func Decode(data []byte) (*State, error) {
	if len(data) < headLength+sumLength || !Starts(data) {
		return nil, fmt.Errorf("%w: it does not start as a saved state does", checkpoint.ErrDamaged)
	}
	body := data[:len(data)-sumLength]
	if crc32.Checksum(body, castagnoli) != binary.BigEndian.Uint32(data[len(body):]) {
		return nil, fmt.Errorf("%w: its checksum is wrong", checkpoint.ErrDamaged)
	}
	v := binary.BigEndian.Uint16(data[len(magic):])
	if v > version {
		return nil, fmt.Errorf("%w: its format is %d, and this program reads up to %d", checkpoint.ErrNewer, v, version)
	}
	// Skipping first checks every length against the bytes, before any is allocated.
	s := new(State)
	err := msgpack.NewDecoder(bytes.NewReader(body[headLength:])).Skip()
	if old := new(annotated); err == nil && v < version {
		err = msgpack.Unmarshal(body[headLength:], old)
		s = old.migrated()
	} else if err == nil {
		err = msgpack.Unmarshal(body[headLength:], s)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", checkpoint.ErrDamaged, err)
	}
	return s, nil
}
