package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sauss-stream/sauss-stream/internal/input/avro"
	"github.com/sauss-stream/sauss-stream/internal/input/parquet"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/xlsx"
)

// Opener starts on files. The zero value reads every column, and a workbook's first sheet.
type Opener struct {
	// Stdin is what the path [Stdin] reads.
	Stdin io.Reader
	// Sheet is the name or the number of a workbook's sheet.
	Sheet string
	// Select, if not nil, says which fields are needed of a file with these
	// columns, and whether to give its records as messages even if they could be rows.
	Select func(columns []record.Column) (_ record.Selection, asMessages bool)
	// BeforeRead, if not nil, is called whenever reading might wait, and stops it with an error.
	BeforeRead func() error
	// AfterRead, if not nil, is told of the bytes taken from a file.
	AfterRead func(n int)

	// stopped stands in for BeforeRead between the records that are made from a file, where nothing waits.
	stopped func() error
}

// Open starts on a file, a folder of parts or standard input, and finds its format.
// seekable says that reading never waits for a writer. The input must be closed.
func (o Opener) Open(ctx context.Context, path string, seekable bool) (*Input, error) {
	if o.stopped = ctx.Err; path == Stdin {
		return o.openReader(o.Stdin, seekable)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return o.openFolder(path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Closing also ends a read that waits on a named pipe.
	release := func() { _ = f.Close() }
	forget := context.AfterFunc(ctx, release)
	in, err := o.openReader(f, seekable)
	if err != nil {
		forget()
		release()
		return nil, err
	}
	in.releases = append(in.releases, func() { forget() }, release)
	return in, nil
}

func (o Opener) openReader(r io.Reader, seekable bool) (*Input, error) {
	text := &Input{Line: 1, r: counted{r, o}, seekable: seekable, beforeRead: o.BeforeRead}
	compressed := text.decompress()
	text.need(len(parquetStart))
	in := text
	var err error
	switch head := text.Bytes(); {
	case bytes.HasPrefix(head, []byte(avro.Magic)):
		in, err = o.single(avro.Open(text))
	case !bytes.HasPrefix(head, []byte(parquetStart)) && !bytes.HasPrefix(head, []byte(xlsx.Magic)):
		if in.format, err = in.sniff(); err == nil && in.format == Empty {
			err = in.Err()
		}
	case compressed:
		err = errors.New("this is a Parquet file or an Excel workbook inside another compression; unpack it first")
	default:
		in, err = o.openWhole(r, text)
	}
	if err != nil {
		text.Close()
		return nil, err
	}
	if in != text {
		in.releases = append(in.releases, text.Close)
	}
	return in, nil
}

// parquetStart includes the first byte of a page's or a footer's Thrift, since a table's first column could be called PAR1.
const parquetStart = parquet.Magic + "\x15"

// openWhole opens a format whose index is at its end. text has begun on r.
func (o Opener) openWhole(r io.Reader, text *Input) (*Input, error) {
	isParquet := bytes.HasPrefix(text.Bytes(), []byte(parquetStart))
	whole, size, err := o.randomAccess(r, text)
	if err != nil {
		return nil, err
	}
	if isParquet {
		return o.single(parquet.Open(whole, size))
	}
	sheet, err := xlsx.Open(whole, size, o.Sheet)
	if err != nil {
		return nil, err
	}
	w := &record.Writer{Row: true}
	return &Input{Line: 1, Origin: Sheet, Note: sheet.Note, format: Table, seekable: true, beforeRead: o.stopped, r: &rows{next: func() ([]byte, error) {
		w.Reset()
		err := sheet.Next(w)
		return w.Bytes(), err
	}}}, nil
}

// randomAccess returns a regular file itself, and copies a pipe to a temporary one.
func (o Opener) randomAccess(r io.Reader, text *Input) (io.ReaderAt, int64, error) {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return countedAt{f, o}, info.Size(), nil
		}
	}
	f, err := os.CreateTemp("", "sauss-stream-*")
	var size int64
	if err == nil {
		// Where an open file can be removed, not even a crash leaves it behind.
		_ = os.Remove(f.Name())
		text.releases = append(text.releases, func() { _, _ = f.Close(), os.Remove(f.Name()) })
		size, err = io.Copy(f, text)
	}
	if err != nil {
		return nil, 0, fmt.Errorf("copying it to a temporary file, since this format is read from its end: %w; name the file itself, or set TMPDIR", err)
	}
	return f, size, nil
}

// single returns the input of a file that is in no folder.
func (o Opener) single(r record.Reader, err error) (*Input, error) {
	if err != nil {
		return nil, err
	}
	return o.fromRecords(&parts{columns: r.Columns(), list: []part{{open: func() (record.Reader, error) { return r, nil }}}}), nil
}

func (o Opener) count(n int, err error) (int, error) {
	if o.AfterRead != nil {
		o.AfterRead(n)
	}
	return n, err
}

type counted struct {
	r      io.Reader
	opener Opener
}

func (c counted) Read(p []byte) (int, error) { return c.opener.count(c.r.Read(p)) }

type countedAt struct {
	r      io.ReaderAt
	opener Opener
}

func (c countedAt) ReadAt(p []byte, at int64) (int, error) { return c.opener.count(c.r.ReadAt(p, at)) }
