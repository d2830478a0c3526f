// Package xlsx reads the rows of a sheet in an Excel workbook (ECMA-376).
//
// It uses archive/zip and encoding/xml directly. The row iterator of excelize
// takes broken XML for the sheet's end, and gives no cell's style, without which
// a date is a number.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
)

// Magic starts a workbook, as it does any zip archive.
const Magic = "PK\x03\x04"

const (
	// A part beyond smallPart may inflate to mostRatio times its size. Deflate can reach 1,000, but a
	// sheet's cells each name their place, which keeps even one of zeros far below this.
	smallPart, mostRatio = 16 << 20, 100
	// maxHeld bounds a part that is kept in memory, as the shared text is. A sheet is not.
	maxHeld = 256 << 20
)

// workbook is an archive, and what its main part says.
type workbook struct {
	parts map[string]*zip.File // by name in lower case, since case does not count in them
	links []link

	Properties struct {
		Date1904 string `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Sheets []tab `xml:"sheets>sheet"`
}

// tab is a sheet as the workbook lists it.
type tab struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	Link  string `xml:"id,attr"`
}

// link leads from one part to another.
type link struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

func openWorkbook(r io.ReaderAt, size int64) (*workbook, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, errors.New("this Excel workbook or zip archive is cut short or damaged; copy it again, or save the sheet as CSV")
	}
	b := &workbook{parts: map[string]*zip.File{}}
	for _, f := range archive.File {
		b.parts[strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))] = f
	}
	if b.parts[linksOf("")] != nil {
		if err := b.readLinks(""); err != nil {
			return nil, err
		}
	}
	main := b.linked("officeDocument")
	if strings.HasSuffix(main, ".xml") && b.parts[linksOf(main)] != nil {
		if err := errors.Join(b.unmarshal(main, b), b.readLinks(main)); err != nil {
			return nil, err
		}
	}
	// A chart has a tab too.
	if b.Sheets = slices.DeleteFunc(b.Sheets, func(t tab) bool { return b.partOf(t) == "" }); len(b.Sheets) == 0 {
		return nil, errors.New("this is a zip archive, but no Excel workbook of the .xlsx kind; unpack it, or save the sheet as .xlsx or CSV")
	}
	return b, nil
}

func linksOf(part string) string {
	folder, name := path.Split(part)
	return folder + "_rels/" + name + ".rels"
}

// readLinks replaces b.links with a part's.
func (b *workbook) readLinks(part string) error {
	var file struct {
		Links []link `xml:"Relationship"`
	}
	err := b.unmarshal(linksOf(part), &file)
	for i, l := range file.Links {
		if !path.IsAbs(l.Target) {
			l.Target = path.Join(path.Dir(part), l.Target)
		}
		// The type is a URL, whose start differs between the standard's two editions.
		file.Links[i] = link{l.ID, path.Base(l.Type), strings.ToLower(strings.TrimPrefix(l.Target, "/"))}
	}
	b.links = file.Links
	return err
}

// linked returns the part of a type, or "".
func (b *workbook) linked(kind string) string {
	return b.find(func(l link) bool { return l.Type == kind })
}

func (b *workbook) partOf(t tab) string {
	return b.find(func(l link) bool { return l.ID == t.Link && l.Type == "worksheet" })
}

func (b *workbook) find(fits func(link) bool) string {
	if i := slices.IndexFunc(b.links, fits); i >= 0 {
		return b.links[i].Target
	}
	return ""
}

// open starts on a part. archive/zip holds it to the size that it declares, and checks its sum at its end.
func (b *workbook) open(part string, held bool) (*xml.Decoder, error) {
	f := b.parts[part]
	switch {
	case f == nil:
		return nil, record.Damaged("the workbook lacks its part %s", part)
	case f.UncompressedSize64 > smallPart && f.UncompressedSize64/mostRatio > f.CompressedSize64:
		return nil, fmt.Errorf("the workbook's part %s inflates to %d MiB, past the limit of %d times its size; save the sheet as CSV", part, f.UncompressedSize64>>20, mostRatio)
	case held && f.UncompressedSize64 > maxHeld:
		return nil, fmt.Errorf("the workbook's part %s inflates past the limit of %d MiB; save the sheet as CSV", part, maxHeld>>20)
	}
	r, err := f.Open() // which holds nothing that needs closing
	if err != nil {
		return nil, damaged(part, err)
	}
	return xml.NewDecoder(r), nil
}

func (b *workbook) unmarshal(part string, into any) error {
	d, err := b.open(part, true)
	if err != nil {
		return err
	}
	if err = d.Decode(into); err == nil {
		err = drain(d)
	}
	return damaged(part, err)
}

// drain reads to the end of a part, where its checksum is.
func drain(d *xml.Decoder) error {
	for {
		if _, err := d.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func damaged(part string, err error) error {
	if err == nil {
		return nil
	}
	return record.Damaged("the workbook's part %s cannot be read (%.200v)", part, err)
}

// choose returns the sheet with a name or a number, or the first that is not hidden.
func (b *workbook) choose(name string) (tab, error) {
	for _, fits := range []func(i int, t tab) bool{
		func(_ int, t tab) bool { return name == "" && t.visible() },
		func(_ int, t tab) bool { return strings.EqualFold(strings.TrimSpace(t.Name), strings.TrimSpace(name)) },
		func(i int, _ tab) bool { return name == "" || name == strconv.Itoa(i+1) },
	} {
		for i, t := range b.Sheets {
			if fits(i, t) {
				return t, nil
			}
		}
	}
	return tab{}, fmt.Errorf("the workbook has no sheet %q; %s must be one of %s", name, setting.Sheet, listed(b.Sheets))
}

func (t tab) visible() bool { return t.State == "" || t.State == "visible" }

func listed(tabs []tab) string {
	names := make([]string, len(tabs))
	for i, t := range tabs {
		names[i] = strconv.Quote(t.Name)
	}
	return strings.Join(names, ", ")
}
