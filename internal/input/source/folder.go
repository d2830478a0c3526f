package source

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/avro"
	"github.com/sauss-stream/sauss-stream/internal/input/parquet"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// tableLogs are the folders in which a table format says which of its files are current.
var tableLogs = map[string]string{"_delta_log": "Delta Lake", ".hoodie": "Hudi"}

// listParts returns the paths within a folder of its data files, in order, and their total size.
func listParts(folder string) (names []string, size int64, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		base := entry.Name()
		if kind := tableLogs[base]; kind != "" || strings.HasSuffix(base, ".metadata.json") {
			return fmt.Errorf("this folder is a table of %s, whose files include rows that were since changed or deleted; export it as plain Parquet", cmp.Or(kind, "Iceberg"))
		}
		// Writers keep their markers, checksums and unfinished work under such names.
		if base[0] == '.' || base[0] == '_' && !strings.Contains(base, "=") {
			if entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		info, err := os.Stat(filepath.Join(folder, name))
		switch {
		case err != nil || entry.IsDir():
		case !info.Mode().IsRegular():
			err = fmt.Errorf("%s is neither a file nor a real folder; name it by itself", name)
		default:
			names, size = append(names, name), size+info.Size()
		}
		return err
	})
	if err == nil && len(names) == 0 {
		err = errors.New("the folder holds no Parquet or Avro files; name a file, or a folder of such parts")
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(strings.Compare(padded(a), padded(b)), strings.Compare(a, b)) })
	return names, size, err
}

var number = regexp.MustCompile(`\d+`)

// padded gives a name's numbers one length, so that part-2 sorts before part-10.
func padded(name string) string {
	return number.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%020s", digits) })
}

// constantsOf returns the columns that folders such as region=north stand for, in Hive's layout.
func constantsOf(name string) (constants []constant) {
	folders := strings.Split(name, "/")
	for _, folder := range folders[:len(folders)-1] {
		key, value, ok := strings.Cut(folder, "=")
		if !ok {
			continue
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			value = ""
		}
		constants = append(constants, constant{unescaped(key), unescaped(value)})
	}
	return constants
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// openFolder reads every part's schema first, so that the table has all their
// columns, and a stray or cut file is found before any event is used.
func (o Opener) openFolder(folder string) (*Input, error) {
	names, _, err := listParts(folder)
	if err != nil {
		return nil, err
	}
	all := new(parts)
	for _, name := range names {
		path := filepath.Join(folder, name)
		p := part{name: filepath.FromSlash(name), constants: constantsOf(name), open: func() (record.Reader, error) { return o.openPart(path) }}
		r, err := Opener{}.openPart(path)
		if err != nil {
			return nil, p.named(err)
		}
		for _, c := range p.columnsWith(r) {
			if i := indexOf(all.columns, c.Name); i < 0 || len(all.list) == 0 {
				all.columns = append(all.columns, c)
			} else if c.Nested {
				all.columns[i] = c
			}
		}
		r.Close()
		all.list = append(all.list, p)
	}
	return o.fromRecords(all), nil
}

func (o Opener) openPart(path string) (r record.Reader, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	var head [len(parquet.Magic)]byte
	if err == nil {
		_, err = f.ReadAt(head[:], 0)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
	case string(head[:]) == parquet.Magic:
		r, err = parquet.Open(countedAt{f, o}, info.Size())
	case string(head[:]) == avro.Magic:
		r, err = avro.Open(counted{f, o})
	default:
		err = errors.New("this is not a Parquet or Avro file, and a folder is read only as such parts; move it away, or name the folder's files")
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return closing{r, f}, nil
}

// closing is a reader that owns its file.
type closing struct {
	record.Reader
	file *os.File
}

func (c closing) Close() {
	c.Reader.Close()
	_ = c.file.Close() // it was only read
}
