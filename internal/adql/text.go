package adql

import (
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// The text that CAST reads as a number.
const (
	integerText = `^ *[+-]?[0-9]+ *$`
	realText    = `^ *[+-]?` + numeral + ` *$`
)

var realPattern = lazy.Pattern(realText)

// changeCase appends text with the 26 letters from first on, which is 'A' or 'a', in the other case.
func changeCase(dst, text []byte, first byte) []byte {
	for _, b := range text {
		if b-first < 26 {
			b ^= 'a' - 'A'
		}
		dst = append(dst, b)
	}
	return dst
}

func characterLength(text []byte) int {
	_, size := utf8.DecodeRune(text)
	return size
}

// firstCharacters returns at most count characters of text.
func firstCharacters(text []byte, count int64) []byte {
	end := 0
	for ; count > 0 && end < len(text); count-- {
		end += characterLength(text[end:])
	}
	return text[:end]
}

// matchesPattern implements LIKE. Only the latest % is ever tried again, so the time is at worst the product of
// the lengths.
func matchesPattern(text, pattern []byte) bool {
	var retryText, retryPattern []byte
	for canRetry := false; len(text) > 0; {
		switch {
		case len(pattern) > 0 && pattern[0] == '%':
			pattern = pattern[1:]
			canRetry, retryText, retryPattern = true, text, pattern
		case len(pattern) > 0 && pattern[0] == '_':
			text, pattern = text[characterLength(text):], pattern[1:]
		case len(pattern) > 0 && pattern[0] == text[0]:
			text, pattern = text[1:], pattern[1:]
		case canRetry:
			retryText = retryText[characterLength(retryText):]
			text, pattern = retryText, retryPattern
		default:
			return false
		}
	}
	for len(pattern) > 0 && pattern[0] == '%' {
		pattern = pattern[1:]
	}
	return len(pattern) == 0
}
