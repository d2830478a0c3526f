package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/input/inputtest"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

func read(data []byte, sheet string) (lines []string, err error) {
	s, err := Open(bytes.NewReader(data), int64(len(data)), sheet)
	for w := (record.Writer{Row: true}); err == nil && len(lines) < 1000; w.Reset() {
		if err = s.Next(&w); err == nil {
			lines = append(lines, string(w.Bytes()))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return lines, err
}

func TestCellsReadAsOpenpyxlWroteThem(t *testing.T) {
	for name, day := range map[string]string{"kinds.xlsx": "2023-03-15", "kinds-1904.xlsx": "2027-03-16"} {
		want := []string{
			"2026-03-01,2026-03-01T08:30:00.25Z,08:30:00,30:00:00,true,formula never calculated,#DIV/0!",
			"0.125,1234.5,3," + day + `,"a ""b"", c",1e-09,`,
		}
		if got, err := read(inputtest.Read(t, name), ""); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestASheetIsChosenByNameOrNumber(t *testing.T) {
	data := inputtest.Read(t, "trips.xlsx")
	for sheet, header := range map[string]string{"": ",mode,", "long ": ",trip,", "3": ",trip,"} {
		if lines, err := read(data, sheet); err != nil || !strings.HasPrefix(lines[2], header) {
			t.Errorf("sheet %q: %v", sheet, err)
		}
	}
	if _, err := read(data, "Trips"); err == nil || !strings.Contains(err.Error(), `must be one of "Lookups", "Wide", "Long"`) {
		t.Error(err)
	}
}

// withPart returns a workbook with one part replaced.
func withPart(t testing.TB, name, content string) []byte {
	data := inputtest.Read(t, "kinds.xlsx")
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range archive.File {
		if f.Name != name {
			err = errors.Join(err, w.Copy(f))
		}
	}
	part, _ := w.CreateHeader(&zip.FileHeader{Name: name})
	_, writeErr := io.WriteString(part, content)
	if err := errors.Join(err, writeErr, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

const sheetPart = "xl/worksheets/sheet1.xml"

// Other writers leave out positions, use prefixes, and put text in runs.
const otherSheet = `<x:worksheet xmlns:x="x"><x:sheetData><x:row><x:c t="inlineStr"><x:is><x:r><x:t>a_x000D_</x:t></x:r><x:r><x:t>b</x:t></x:r>` +
	`<x:rPh><x:t>c</x:t></x:rPh></x:is></x:c><x:c><x:f>1+1</x:f><x:v>2</x:v></x:c></x:row><x:row r="3"><x:c r="C3" t="str"><x:v>z</x:v></x:c><x:c r="XFD3" s="1"/></x:row>` +
	`</x:sheetData></x:worksheet>`

func TestOtherWritersHabits(t *testing.T) {
	if got, err := read(withPart(t, sheetPart, otherSheet), ""); err != nil || !slices.Equal(got, []string{`"a b",2`, "", ",,z"}) {
		t.Errorf("%q, %v", got, err)
	}
}

func TestABrokenSheetIsNotAShortOne(t *testing.T) {
	flipped := withPart(t, sheetPart, otherSheet)
	flipped[bytes.Index(flipped, []byte("<x:v>2"))+len("<x:v>")] = '3'
	for what, data := range map[string][]byte{
		"cut after a row":    withPart(t, sheetPart, otherSheet[:strings.Index(otherSheet, `<x:row r="3"`)]),
		"empty":              withPart(t, sheetPart, ""),
		"a changed digit":    flipped,
		"rows out of order":  withPart(t, sheetPart, strings.Replace(otherSheet, `r="3"`, `r="1"`, 1)),
		"text that it lacks": withPart(t, sheetPart, strings.Replace(otherSheet, `t="str"><x:v>z`, `t="s"><x:v>99`, 1)),
	} {
		if _, err := read(data, ""); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: %v", what, err)
		}
	}
}

func TestWhichFormatsAreDates(t *testing.T) {
	for code, want := range map[string]display{
		"General": number, "0.00E+00": number, `#,##0.00 [$DKK-406]`: number, `0 "days"`: number, `[Red]0.0\h`: number, `_-* #,##0_-`: number, "0.0 s": number, "@": number,
		"dd/mm/yyyy": date, "mmm": date, `[$-409]d\-mmm\-yy;@`: date, "[h]:mm": clock, "mm:ss.0": clock, "h:mm AM/PM": clock, "yyyy-mm-dd hh:mm:ss.000": dateAndClock,
	} {
		if got := displayOf(code); got != want {
			t.Errorf("%s is %d, want %d", code, got, want)
		}
	}
}

func FuzzParts(f *testing.F) {
	names := []string{sheetPart, "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}
	f.Add(uint8(0), otherSheet)
	f.Add(uint8(1), `<sst><si><t>a</t></si></sst>`)
	f.Add(uint8(2), `<s><numFmts><numFmt numFmtId="1" formatCode="[h]"/></numFmts><cellXfs><xf numFmtId="1"/></cellXfs></s>`)
	f.Fuzz(func(t *testing.T, part uint8, content string) {
		lines, _ := read(withPart(t, names[int(part)%len(names)], content), "")
		for _, line := range lines {
			if strings.ContainsAny(line, "\r\n") || strings.Count(line, `"`)%2 == 1 {
				t.Errorf("a row is not one line of CSV: %q", line)
			}
		}
	})
}
