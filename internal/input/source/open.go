package source

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/sauss-stream/sauss-stream/internal/input/inflate"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// Format is how a file holds its events.
type Format int

// The formats.
const (
	Empty      Format = iota
	Table             // delimited text
	JSONLines         // an object on each line
	JSONValues        // objects over any number of lines, perhaps in an array
	Msgpack           // maps, one after another
	Records           // messages that come already apart
)

// MayBeEnveloped reports whether the format is one that kcat -J prints.
func (f Format) MayBeEnveloped() bool { return f == JSONLines || f == JSONValues }

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Name returns a path as messages show it.
func Name(path string) string {
	if path == Stdin {
		return "standard input"
	}
	return path
}

// Size checks that a path can hold a log, and returns its size, or -1 for a pipe.
// stdin is what [Stdin] reads.
func Size(path string, stdin io.Reader) (int64, error) {
	var info fs.FileInfo
	var err error
	if path != Stdin {
		info, err = os.Stat(path)
	} else if f, ok := stdin.(*os.File); ok {
		info, err = f.Stat()
	} else {
		return -1, nil
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return 0, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	case err != nil:
		return 0, err
	case info.IsDir() && path == Stdin:
		return 0, errors.New("standard input is a folder; name it instead")
	case info.IsDir():
		_, size, err := listParts(path)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", path, err)
		}
		return size, nil
	case !info.Mode().IsRegular():
		return -1, nil
	}
	return info.Size(), nil
}

// Open is [Opener.Open] for a reader. If that is an input already, it is returned as it is.
func Open(r io.Reader, seekable bool, beforeRead func() error) (*Input, Format, error) {
	in, opened := r.(*Input)
	if !opened {
		var err error
		if in, err = (Opener{BeforeRead: beforeRead}).openReader(r, seekable); err != nil {
			return nil, Empty, err
		}
	}
	return in, in.format, nil
}

// rest returns a reader of all that has not been consumed.
func (in *Input) rest() io.Reader {
	tail := in.r
	if in.err != nil {
		tail = failing{in.err}
	}
	return io.MultiReader(bytes.NewReader(bytes.Clone(in.Bytes())), tail)
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

func (in *Input) restart(r io.Reader, err error) {
	in.r, in.err, in.buf, in.pos = r, err, in.buf[:0], 0
}

// decompress reports whether the input is compressed.
func (in *Input) decompress() bool {
	in.need(4)
	switch head := in.Bytes(); {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		in.restart(gzip.NewReader(in.rest()))
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) || len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18":
		d, err := zstd.NewReader(in.rest(), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(inflate.ZstdWindow))
		if in.restart(d, err); err == nil {
			in.releases = append(in.releases, d.Close)
		}
	case bytes.HasPrefix(head, []byte("BZh")) && in.need(10) && string(in.Bytes()[4:10]) == "1AY&SY":
		in.restart(bzip2.NewReader(in.rest()), nil)
	default:
		return false
	}
	return true
}

// foreign lists the starts of files that cannot be read, with what to do about each.
var foreign = []struct{ start, what string }{
	{"\xd0\xcf\x11\xe0", "an Excel workbook of the old .xls kind, or one with a password; save it as .xlsx without a password, or as CSV"},
	{"PARE\x1c", "an encrypted Parquet file; write a copy without encryption"},
	{"ARROW1", "an Arrow file; export it as Parquet, CSV or JSON Lines"},
	{"<stata_dta>", "a Stata data set; save it with export delimited"},
	{"$FL2", "an SPSS data set; save it as CSV"},
	{"X\n\x00\x00", "an R data file; save the table with write.csv"},
	{"RDX3\nX", "an R data file; save the table with write.csv"},
	{"\xfd7zXZ", "compressed with xz; pipe it through xzcat and give - as the file"},
	{"\x04\x22\x4d\x18", "compressed with lz4; pipe it through lz4cat and give - as the file"},
	{"\x1f\x8b", "compressed twice; unpack it once first"},
}

func (in *Input) sniff() (Format, error) {
	in.need(4)
	in.Fill()
	head := in.Bytes()
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.start)) {
			return Empty, fmt.Errorf("this is %s", f.what)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" && bytes.IndexByte(head[:257], 0) >= 0 {
		return Empty, errors.New("this is a tar archive; unpack it, and name the files in it")
	}
	if in.startsMsgpack() {
		return Msgpack, nil
	}
	if enc := textenc.Wide(in.Bytes()); enc != nil {
		in.restart(enc.NewDecoder().Reader(in.rest()), nil)
		in.need(4)
		in.Fill()
	}
	if bytes.HasPrefix(in.Bytes(), []byte(textenc.Mark)) {
		in.Skip(len(textenc.Mark))
	}
	return in.sniffText()
}

func (in *Input) startsMsgpack() bool {
	start := message.MsgpackArrayHeader(in.Bytes())
	if len(in.Bytes()) <= start || !message.IsMap(in.Bytes()[start]) {
		return false
	}
	for len(in.Bytes()) < kept && message.MsgpackSize(in.Bytes()[start:]) == 0 && in.More() {
	}
	rest := in.Bytes()[start:]
	key, _ := message.MsgpackOpening(rest)
	if n := message.MsgpackSize(rest); key == nil && n > 0 { // a bad first message, such as an empty map
		key, _ = message.MsgpackOpening(rest[n:])
	}
	if key == nil {
		return false
	}
	in.Skip(start)
	return true
}

// significant returns the first byte from an offset on that is not a space, and
// its offset, or 0 at the end.
func (in *Input) significant(from int) (byte, int) {
	for i := from; in.need(i + 1); i++ {
		if c := in.Bytes()[i]; i >= largestFrame || c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c, i
		}
	}
	return 0, -1
}

// jsonBelow finds JSON that starts under a few lines of something else, such as a comment.
var jsonBelow = regexp.MustCompile(`^(.*\n){1,5}(\[\s*\{\s*|\{\s+)"`)

func (in *Input) sniffText() (Format, error) {
	first, at := in.significant(0)
	switch {
	case at < 0:
		return Empty, nil
	case first == recordSeparator:
		return JSONValues, nil
	case first == '[':
		if next, _ := in.significant(at + 1); next == '{' || next == ']' || next == 0 {
			return JSONValues, nil
		}
	case first == '{':
		for b := in.Bytes()[at:]; !bytes.ContainsAny(b, "\r\n") && !bytes.Contains(b, []byte("}{")) && len(b) < largestFrame && in.More(); {
			b = in.Bytes()[at:]
		}
		if end, _ := in.LineEnd(at, largestFrame, false); message.IsJSONObject(in.Bytes()[at:end]) {
			return JSONLines, nil
		}
	}
	end, _ := in.LineEnd(at, kept, false)
	switch line := in.Bytes()[at:end]; {
	case in.mostlyObjects(at):
		return JSONLines, nil
	case first == '{' || jsonBelow.Match(in.Bytes()[at:min(at+kept, len(in.Bytes()))]):
		return JSONValues, nil
	case first == 0:
		return Empty, errors.New("this starts with a zero byte, as a Schema Registry frame does; dump the topic with kcat -J, which keeps its messages apart, and give " + setting.RegistryURL)
	case bytes.IndexByte(line, 0) >= 0:
		return Empty, errors.New("this is binary data of an unknown kind; give Parquet, Avro, .xlsx, or a table, JSON or msgpack, plain or compressed with gzip or zstd")
	}
	return Table, nil
}

// mostlyObjects reports whether the first lines are mostly JSON objects.
func (in *Input) mostlyObjects(from int) bool {
	objects, others := 0, 0
	for objects+others < 100 {
		end, next := in.LineEnd(from, largestFrame, false)
		if line := bytes.TrimSpace(in.Bytes()[from:end]); message.IsJSONObject(line) {
			objects++
		} else if len(line) > 0 && next >= 0 {
			others++
		}
		if next <= end {
			break
		}
		from = next
	}
	return objects > 0 && 2*objects >= others
}
