package adql

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

type tokenKind uint8

const (
	endToken       tokenKind = iota
	wordToken                // a keyword or a regular identifier
	delimitedToken           // an identifier in double quotes
	numberToken
	stringToken
	symbolToken
)

type token struct {
	place
	kind tokenKind
	text string // without quotes
	key  string // a symbol, or a word in upper case; else empty
}

func (t token) String() string {
	switch t.kind {
	case endToken:
		return "the end"
	case stringToken:
		return Enclose(excerpt(t.text), "'")
	}
	return Enclose(excerpt(t.text), `"`)
}

func (t token) identifier() identifier { return identifier{t.text, t.kind == delimitedToken} }

// numeral is the form of an unsigned number, in the syntax that Go, PostgreSQL and MySQL share.
const numeral = `([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?`

var (
	leadingNumeral = lazy.Pattern(`^` + numeral)
	symbols        = strings.Fields(`<= >= <> != || < > = + - * / ( ) , . ; !`)

	// foreignSymbols are the habits of other languages, with what to write instead.
	foreignSymbols = [][2]string{
		{"==", "write ="}, {"&&", "write AND"}, {"**", "write POWER(x, y)"}, {"^", "write POWER(x, y)"},
		{"%", "write MOD(x, y)"}, {"~", "write NOT"}, {"::", "write CAST(x AS type)"},
		{"&", "write AND, or MOD(flags / 4, 2) = 1 to test the bit of value 4"}, {"|", "write OR"},
		{"`", "put names in double quotes"}, {"/*", "comments start with --"},
	}
)

type lexer struct {
	*faults
	offset int
}

func (l *lexer) rest() string { return l.source[l.offset:] }

// next returns the next token. After a fault it returns only the end.
func (l *lexer) next() token {
	l.skipSeparators()
	t := token{place: place(l.offset)}
	if l.err != nil || l.rest() == "" {
		return t
	}
	switch first, _ := utf8.DecodeRuneInString(l.rest()); {
	case first == '\'':
		t.kind, t.text = stringToken, l.stringLiteral()
	case first == '"':
		if t.kind, t.text = delimitedToken, l.quoted(`"`, "name"); t.text == "" {
			l.fail(t.place, "a name in double quotes cannot be empty: text goes in single quotes")
		}
	case first == '_' || unicode.IsLetter(first):
		t.kind, t.text = wordToken, l.word()
		t.key = string(changeCase(nil, []byte(t.text), 'a'))
	case leadingNumeral().MatchString(l.rest()):
		t.kind, t.text = numberToken, leadingNumeral().FindString(l.rest())
		l.offset += len(t.text)
		if tail := l.word(); tail != "" {
			l.fail(t.place, "%s is not a number: a name that starts with a digit needs double quotes", excerpt(t.text+tail))
		}
	default:
		t.kind, t.text = symbolToken, l.symbol()
		t.key = t.text
	}
	if l.err != nil {
		return token{place: t.place}
	}
	return t
}

func (l *lexer) skipSeparators() {
	for {
		rest := strings.TrimLeftFunc(l.rest(), unicode.IsSpace)
		l.offset = len(l.source) - len(rest)
		if !strings.HasPrefix(rest, "--") {
			return
		}
		l.take(func(r rune) bool { return r != '\n' && r != '\r' })
	}
}

func (l *lexer) take(belongs func(rune) bool) string {
	start := l.offset
	l.offset = len(l.source) - len(strings.TrimLeftFunc(l.rest(), belongs))
	return l.source[start:l.offset]
}

func (l *lexer) word() string {
	return l.take(func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) })
}

// stringLiteral joins parts that a line break separates. On one line, they are more likely a list short of a comma.
func (l *lexer) stringLiteral() string {
	var text strings.Builder
	for {
		text.WriteString(l.quoted("'", "string"))
		end := l.offset
		l.skipSeparators()
		if !strings.HasPrefix(l.rest(), "'") || !strings.Contains(l.source[end:l.offset], "\n") {
			return text.String()
		}
	}
}

func (l *lexer) quoted(quote, what string) string {
	start := l.offset
	for strings.HasPrefix(l.rest(), quote) {
		length := strings.Index(l.rest()[1:], quote)
		if length < 0 {
			l.fail(place(start), "this %s has no closing %s", what, quote)
			l.offset = len(l.source)
			return ""
		}
		l.offset += length + 2
	}
	return strings.ReplaceAll(l.source[start+1:l.offset-1], quote+quote, quote)
}

func (l *lexer) symbol() string {
	var found string
	for _, symbol := range symbols {
		if strings.HasPrefix(l.rest(), symbol) {
			found = symbol
			break
		}
	}
	for _, foreign := range foreignSymbols {
		if len(foreign[0]) > len(found) && strings.HasPrefix(l.rest(), foreign[0]) {
			l.fail(place(l.offset), "ADQL has no %s: %s", foreign[0], foreign[1])
		}
	}
	if found == "" {
		first, _ := utf8.DecodeRuneInString(l.rest())
		l.fail(place(l.offset), "unexpected character %q", first)
	}
	l.offset += len(found)
	return found
}

// checkEncoding refuses what a database would cut short or reinterpret.
func (l *lexer) checkEncoding() {
	for offset, r := range l.source {
		if r == 0 {
			l.fail(place(offset), "the text holds a NUL character")
		} else if r == utf8.RuneError && !strings.HasPrefix(l.source[offset:], string(utf8.RuneError)) {
			l.fail(place(offset), "the text is not valid UTF-8")
		}
	}
}
