package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"reflect"
	"testing"
)

func sample() *Checkpoint {
	return &Checkpoint{
		State: []byte("\x00\x01state\xff"), Topic: "choices", TopicID: "abc",
		Offsets: map[int32]int64{1: 5, 3: 1 << 60}, Shard: 1, Shards: 2, Lineage: "l",
	}
}

// reseal makes the checksum of altered bytes right again.
func reseal(data []byte) []byte {
	body := bytes.Clone(data[:len(data)-sumLen])
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, castagnoli))
}

// fullSample has the fields that were added to version 1.
func fullSample() *Checkpoint {
	c := sample()
	c.Group, c.Epochs, c.Conditions = "g", map[int32]int32{1: 0, 3: 7}, Conditions{"events_lost": {3: 30}}
	c.Order = Order{Events: 5, Outcomes: []Outcome{{Seen: 5, Last: 5}, {Absent: 2, Drought: 3}}, Partitions: map[int32][]int64{1: {5}}}
	return c
}

func TestGolden(t *testing.T) {
	for file, want := range map[string]*Checkpoint{"version1.state": sample(), "version1-group.state": fullSample()} {
		golden, err := os.ReadFile("testdata/" + file)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Decode(golden); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: Decode = %+v, %v", file, got, err)
		}
		if !bytes.Equal(want.Encode(), golden) {
			t.Errorf("%s: the encoding changed without a new version", file)
		}
	}
}

func TestEveryFlipAndCutIsNoticed(t *testing.T) {
	data := sample().Encode()
	for i := range data {
		if _, err := Decode(data[:i]); !errors.Is(err, ErrDamaged) {
			t.Errorf("cut at %d: %v", i, err)
		}
		want := ErrDamaged
		if i < len(magic) {
			want = ErrForeign
		}
		for bit := range 8 {
			bad := bytes.Clone(data)
			bad[i] ^= 1 << bit
			if _, err := Decode(bad); !errors.Is(err, want) {
				t.Errorf("bit %d of byte %d: %v", bit, i, err)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(fullSample().Encode())
	f.Add(new(Checkpoint).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) >= sumLen {
			data = reseal(data)
		}
		c, err := Decode(data)
		if err != nil {
			return
		}
		again, err := Decode(c.Encode())
		if err != nil || !bytes.Equal(again.Encode(), c.Encode()) {
			t.Errorf("a second round trip gave %+v, %v", again, err)
		}
	})
}
