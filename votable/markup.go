package votable

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"
)

type tokenKind uint8

const (
	textToken tokenKind = iota
	cdataToken
	startTag
	emptyTag
	endTag
	ignorable // a comment, a processing instruction or a DOCTYPE
)

// token is one piece of XML. Its slices point into the text that was scanned.
type token struct {
	kind tokenKind
	size int
	name []byte // of a tag, without its namespace prefix
	body []byte // text as it is written, or the attributes of a tag
}

func (t token) opens(name string) bool {
	return (t.kind == startTag || t.kind == emptyTag) && string(t.name) == name
}

func (t token) closes(name string) bool { return t.kind == endTag && string(t.name) == name }

// isBlank reports whether the token means nothing between elements.
func (t token) isBlank() bool {
	return t.kind == ignorable || t.kind <= cdataToken && len(trimSpace(t.body)) == 0
}

func (t token) String() string {
	switch t.kind {
	case startTag, emptyTag:
		return "<" + printable(t.name) + ">"
	case endTag:
		return "</" + printable(t.name) + ">"
	}
	return "the text " + quote(trimSpace(t.body))
}

// scanToken returns the token at the start of text, or errTruncated if it does not end there.
func scanToken(text []byte) (token, error) {
	switch {
	case len(text) < 2:
		return token{}, errTruncated
	case text[0] != '<':
		end := bytes.IndexByte(text, '<')
		if end < 0 {
			return token{}, errTruncated
		}
		return token{kind: textToken, size: end, body: text[:end]}, nil
	case text[1] == '?':
		return scanDelimited(text, ignorable, "<?", "?>")
	case text[1] != '!':
		return scanTag(text)
	case mayStart(text, "<!--"):
		return scanDelimited(text, ignorable, "<!--", "-->")
	case mayStart(text, "<![CDATA["):
		return scanDelimited(text, cdataToken, "<![CDATA[", "]]>")
	case mayStart(text, "<!DOCTYPE") || mayStart(text, "<!doctype"):
		return scanDoctype(text)
	}
	return token{}, fmt.Errorf("malformed markup at %s", quote(text[:3]))
}

func startsWith(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

// mayStart is like startsWith, but also holds if text ends before it differs.
func mayStart(text []byte, prefix string) bool {
	return startsWith(text, prefix[:min(len(prefix), len(text))])
}

func scanDelimited(text []byte, kind tokenKind, opening, closing string) (token, error) {
	body := text[min(len(opening), len(text)):]
	end := bytes.Index(body, []byte(closing))
	if end < 0 {
		return token{}, errTruncated
	}
	return token{kind: kind, size: len(opening) + end + len(closing), body: body[:end]}, nil
}

// scanDoctype passes over a DOCTYPE and the declarations inside it, none of which is ever applied.
func scanDoctype(text []byte) (token, error) {
	depth := 0
	for i := 0; i < len(text); i++ {
		var opening, closing string
		switch c := text[i]; {
		case c == '"' || c == '\'':
			opening, closing = string(c), string(c)
		case startsWith(text[i:], "<!--"):
			opening, closing = "<!--", "-->"
		case c == '<':
			depth++
		case c == '>':
			if depth--; depth == 0 {
				return token{kind: ignorable, size: i + 1}, nil
			}
		}
		if opening != "" {
			inner, err := scanDelimited(text[i:], ignorable, opening, closing)
			if err != nil {
				return token{}, err
			}
			i += inner.size - 1
		}
	}
	return token{}, errTruncated
}

func scanTag(text []byte) (token, error) {
	t, start := token{kind: startTag}, 1
	if text[1] == '/' {
		t.kind, start = endTag, 2
	}
	end := start
	for ; end < len(text) && isNameByte(text[end]); end++ {
		if text[end] == ':' {
			start = end + 1
		}
	}
	var quoted byte
	for i := end; i < len(text); i++ {
		switch c := text[i]; {
		case c == '<' || start == end || i == end && !isSpace(c) && c != '/' && c != '>':
			return token{}, fmt.Errorf("malformed tag %s", quote(text[:i+1]))
		case quoted != 0:
			if c == quoted {
				quoted = 0
			}
		case c == '"' || c == '\'':
			quoted = c
		case c == '>':
			t.size, t.name, t.body = i+1, text[start:end], text[end:i]
			if t.kind == startTag && text[i-1] == '/' {
				t.kind, t.body = emptyTag, text[end:i-1]
			}
			if t.kind == endTag && len(trimSpace(t.body)) > 0 {
				return token{}, fmt.Errorf("malformed tag %s", quote(text[:i+1]))
			}
			return t, nil
		}
	}
	return token{}, errTruncated
}

func isNameByte(c byte) bool {
	return (c|0x20)-'a' < 26 || c-'0' < 10 || c == ':' || c == '_' || c == '-' || c == '.' || c >= utf8.RuneSelf
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func skipSpace(text []byte, at int) int {
	for at < len(text) && isSpace(text[at]) {
		at++
	}
	return at
}

func trimSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text[skipSpace(text, 0):]
}

// eachAttribute calls visit with the name and the still escaped value of each attribute in a tag's body.
func eachAttribute(body []byte, visit func(name, value []byte) error) error {
	for body = trimSpace(body); len(body) > 0; body = trimSpace(body) {
		name, rest, _ := bytes.Cut(body, []byte{'='})
		name, rest = trimSpace(name), trimSpace(rest)
		end := -1
		if len(rest) > 0 && (rest[0] == '"' || rest[0] == '\'') {
			end = bytes.IndexByte(rest[1:], rest[0])
		}
		if end < 0 || len(name) == 0 || bytes.ContainsAny(name, " \t\r\n\"'") {
			return fmt.Errorf("malformed attribute at %s", quote(body))
		}
		if err := visit(name, rest[1:1+end]); err != nil {
			return err
		}
		body = rest[end+2:]
	}
	return nil
}

func needsUnescaping(text []byte) bool {
	return bytes.IndexByte(text, '&') >= 0 || bytes.IndexByte(text, '\r') >= 0
}

// appendContent appends the characters that a text or CDATA token stands for. As XML requires, every kind of
// line end becomes a line feed.
func appendContent(dst []byte, t token) ([]byte, error) {
	for i := 0; i < len(t.body); i++ {
		switch c := t.body[i]; {
		case c == '&' && t.kind == textToken:
			r, size, err := scanReference(t.body[i:])
			if err != nil {
				return dst, err
			}
			dst = utf8.AppendRune(dst, r)
			i += size - 1
		case c != '\r':
			dst = append(dst, c)
		case !startsWith(t.body[i:], "\r\n"):
			dst = append(dst, '\n')
		}
	}
	return dst, nil
}

// maxReferenceBytes leaves room for leading zeros in a character reference.
const maxReferenceBytes = 32

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "quot": '"', "apos": '\''}

// scanReference reads the entity or character reference at the start of text.
func scanReference(text []byte) (r rune, size int, err error) {
	text = text[:min(len(text), maxReferenceBytes)]
	end := bytes.IndexByte(text, ';')
	if end < 0 {
		return 0, 0, fmt.Errorf("the & in %s must be written &amp;", quote(text))
	}
	if r, ok := entities[string(text[1:end])]; ok {
		return r, end + 1, nil
	}
	digits, isNumber := bytes.CutPrefix(text[1:end], []byte{'#'})
	if !isNumber {
		return 0, 0, fmt.Errorf("unknown entity %s: only XML's own five are expanded", quote(text[:end+1]))
	}
	base := 10
	if startsWith(digits, "x") {
		digits, base = digits[1:], 16
	}
	code, err := strconv.ParseUint(string(digits), base, 31)
	if err != nil || !utf8.ValidRune(rune(code)) {
		return 0, 0, fmt.Errorf("%s is not a character", quote(text[:end+1]))
	}
	return rune(code), end + 1, nil
}

// quote shows a bounded piece of the input in a message.
func quote(text []byte) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(string(text[:most])) + "..."
	}
	return strconv.Quote(string(text))
}

func printable(name []byte) string {
	return string(bytes.Trim([]byte(quote(name)), `"`))
}
