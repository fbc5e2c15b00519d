// Package formula keeps text in CSV and TSV from being run by a spreadsheet. An apostrophe before such text makes
// it text again, and a reader takes that one apostrophe off.
package formula

import (
	"bytes"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// Guard goes before text for which NeedsGuard is true.
const Guard = '\''

// signedData is text with a sign that is data, not a formula: a number, a sexagesimal angle, or dashes as a flag.
var signedData = lazy.Pattern(`^([-+ ]+|[-+] ?[0-9.][0-9.:dhms°º'"′″ ]*([eE][-+]?[0-9]+)?)$`)

// NeedsGuard reports whether a spreadsheet would run the text, or a reader would take it for guarded text.
func NeedsGuard(text []byte) bool {
	for len(text) > 0 && (text[0] <= ' ' || text[0] == Guard) {
		text = text[1:]
	}
	switch first, _ := utf8.DecodeRune(text); first {
	case '=', '@', '＝', '＠', '＋', '－': // East Asian spreadsheets take the wide forms too
		return true
	case '+', '-':
		return !signedData().Match(text)
	}
	return false
}

// Unguard returns text as it was before it was guarded.
func Unguard(text []byte) []byte {
	if rest, found := bytes.CutPrefix(text, []byte{Guard}); found && NeedsGuard(rest) {
		return rest
	}
	return text
}
