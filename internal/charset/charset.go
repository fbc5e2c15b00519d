// Package charset brings text whose encoding is not declared to UTF-8.
package charset

import (
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// UTF8Mark is the byte-order mark in UTF-8.
const UTF8Mark = "\xEF\xBB\xBF"

// Wide recognises UTF-16 and UTF-32 by a byte-order mark or by the zeros in a first ASCII character. It returns nil
// for any other start of a text.
func Wide(prefix []byte) encoding.Encoding {
	if len(prefix) < 4 {
		return nil
	}
	switch mark := string(prefix[:2]); {
	case mark == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case prefix[2] == 0 && prefix[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case mark == "\xFE\xFF" || prefix[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case mark == "\xFF\xFE" || prefix[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// ToUTF8 returns text itself if it is UTF-8. Otherwise the bytes that are not are guessed to be Windows-1252, which
// includes Latin-1.
func ToUTF8(text []byte) (converted []byte, guessed bool) {
	if utf8.Valid(text) {
		return text, false
	}
	converted = make([]byte, 0, len(text)+len(text)/8)
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		converted, text = utf8.AppendRune(converted, r), text[size:]
	}
	return converted, true
}
