package textenc

import (
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestDecode(t *testing.T) {
	const text = "city: Zürich – 5 €\n"
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		data, err := e.NewEncoder().Bytes([]byte(text))
		if got := Decode(data); err != nil || string(got) != text {
			t.Errorf("%v gave %q, %v", e, got, err)
		}
	}
}

func TestFoldingAndTrimming(t *testing.T) {
	for _, text := range []string{"zürich hb", " ZÜRICH\u00a0 HB\t", "Z\xfcrich HB\xa0", "\ufeffZu\u0308rich Hb"} {
		if got := AppendFolded([]byte("x"), []byte(text)); string(got) != "xzürich hb" {
			t.Errorf("%q folded to %q", text, got)
		}
	}
	// The last byte of à is Windows-1252's no-break space.
	for text, want := range map[string]string{"\u00a0città ": "città", "\xa05\xa0": "5", " ": ""} {
		if got := Trim([]byte(text)); string(got) != want {
			t.Errorf("%q was trimmed to %q", text, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\x00\xd8"))
	f.Add([]byte("caf\xe9 \xc3\xa9"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if !utf8.Valid(Decode(data)) || !utf8.Valid(AppendFolded(nil, data)) {
			t.Fatalf("%q gave invalid UTF-8", data)
		}
	})
}
