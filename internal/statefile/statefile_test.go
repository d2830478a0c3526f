package statefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
)

func sample() *checkpoint.Checkpoint {
	return &checkpoint.Checkpoint{State: []byte("state"), Topic: "choices", Offsets: map[int32]int64{1: 5}}
}

func TestFileErrorsGiveTheRemedy(t *testing.T) {
	newer := sample().Encode()
	newer[9]++ // the version's low byte
	body := bytes.Clone(newer[:len(newer)-4])
	for remedy, data := range map[string][]byte{
		"upgrade":           binary.BigEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli))),
		"from a copy":       newer,
		"written by --save": []byte("family: mnp\n"),
	} {
		path := filepath.Join(t.TempDir(), "s")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := ReadFile(path); err == nil || !strings.Contains(err.Error(), remedy) || !strings.Contains(err.Error(), path) {
			t.Errorf("want %q and the path in %v", remedy, err)
		}
	}
}

func TestWriteFileReplacesAndLeavesNothingElse(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s")
	if err := errors.Join(WriteFile(path, &checkpoint.Checkpoint{}), CheckWritable(path), WriteFile(path, sample())); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadFile(path); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("ReadFile = %+v, %v", got, err)
	}
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
	for _, bad := range []string{dir, filepath.Join(dir, "absent", "s")} {
		if CheckWritable(bad) == nil {
			t.Errorf("%s passed as writable", bad)
		}
	}
}
