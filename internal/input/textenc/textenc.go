// Package textenc turns text as editors and spreadsheets save it into UTF-8.
package textenc

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Mark is UTF-8's byte-order mark.
const Mark = "\xef\xbb\xbf"

// Decode returns a whole file as UTF-8 without a byte-order mark. It reads
// UTF-16 and UTF-32, and takes whatever else is not UTF-8 for Windows-1252.
func Decode(data []byte) []byte {
	if enc := Wide(data); enc != nil {
		// These decoders replace what they cannot read, and do not fail.
		data, _ = enc.NewDecoder().Bytes(data)
	}
	data = bytes.TrimPrefix(data, []byte(Mark))
	if utf8.Valid(data) {
		return data
	}
	return AppendUTF8(nil, data)
}

// AppendUTF8 appends text to dst, reading each byte that is not part of a UTF-8
// character as Windows-1252.
func AppendUTF8(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := decodeRune(text)
		dst, text = utf8.AppendRune(dst, r), text[size:]
	}
	return dst
}

func decodeRune(text []byte) (r rune, size int) {
	if r, size = utf8.DecodeRune(text); r == utf8.RuneError && size == 1 {
		r = charmap.Windows1252.DecodeByte(text[0])
	}
	return r, size
}

// Wide returns the encoding of a file that starts with head if that is UTF-16 or
// UTF-32, and otherwise nil. It goes by a byte-order mark, which the encoding
// keeps, or by the zero bytes on one side of UTF-16's ASCII characters.
func Wide(head []byte) encoding.Encoding {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return little
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return big
	}
	var first, second int // pairs with an ASCII character on that side and zero on the other
	pairs := min(len(head), 512) / 2
	for i := range pairs {
		a, b := head[2*i], head[2*i+1]
		switch {
		case isText(a) && b == 0:
			first++
		case a == 0 && isText(b):
			second++
		}
	}
	switch {
	case 2*first > pairs:
		return little
	case 2*second > pairs:
		return big
	}
	return nil
}

func isText(c byte) bool { return c >= ' ' && c < 0x7f || c == '\t' || c == '\n' || c == '\r' }
