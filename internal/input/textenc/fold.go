package textenc

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Trim removes the spaces around text, invisible ones and byte-order marks included.
func Trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' < 0x5e && text[n-1]-'!' < 0x5e {
		return text
	}
	text = bytes.TrimFunc(text, isSpace)
	if !utf8.Valid(text) {
		for len(text) > 0 && text[0] == 0xa0 { // Windows-1252's no-break space
			text = text[1:]
		}
		for len(text) > 0 && text[len(text)-1] == 0xa0 {
			text = text[:len(text)-1]
		}
	}
	return text
}

// AppendFolded appends text to dst in a form that is the same however it was
// typed and saved: in lower case, composed, trimmed, and with single spaces.
func AppendFolded(dst, text []byte) []byte {
	start, gap, ascii := len(dst), false, true
	for len(text) > 0 {
		r, size := decodeRune(text)
		text = text[size:]
		if isSpace(r) {
			gap = len(dst) > start
			continue
		}
		if gap {
			dst, gap = append(dst, ' '), false
		}
		if r == '\u2019' { // the apostrophe that word processors put in
			r = '\''
		}
		ascii = ascii && r < utf8.RuneSelf
		dst = utf8.AppendRune(dst, unicode.ToLower(unicode.ToUpper(r)))
	}
	if !ascii && norm.NFC.QuickSpan(dst[start:]) < len(dst)-start {
		dst = append(dst[:start], norm.NFC.Bytes(dst[start:])...)
	}
	return dst
}

func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }
