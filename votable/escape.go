package votable

import "unicode/utf8"

// appendEscaped appends text as XML content or, if inAttribute, as a value between double quotes. It reports
// whether it had to put U+FFFD for something that XML 1.0 cannot hold, even as a reference.
func appendEscaped(dst, text []byte, inAttribute bool) (_ []byte, replaced bool) {
	copied := 0
	for i := 0; i < len(text); {
		c, size := text[i], 1
		var escaped string
		switch {
		case c > '>' && c < utf8.RuneSelf:
		case c == '<':
			escaped = "&lt;"
		case c == '>':
			escaped = "&gt;"
		case c == '&':
			escaped = "&amp;"
		case c == '\r':
			escaped = "&#13;"
		case c == '"' && inAttribute:
			escaped = "&quot;"
		case c == '\n' && inAttribute:
			escaped = "&#10;"
		case c == '\t' && inAttribute:
			escaped = "&#9;"
		case c < ' ' && !isSpace(c):
			escaped, replaced = string(utf8.RuneError), true
		case c >= utf8.RuneSelf:
			var r rune
			if r, size = utf8.DecodeRune(text[i:]); size == 1 || r == 0xFFFE || r == 0xFFFF {
				escaped, replaced = string(utf8.RuneError), true
			}
		}
		if escaped != "" {
			dst, copied = append(append(dst, text[copied:i]...), escaped...), i+size
		}
		i += size
	}
	return append(dst, text[copied:]...), replaced
}

// markup builds the parts of a document around the rows. These are fragments, which etree cannot write.
type markup []byte

func (m *markup) raw(text string) { *m = append(*m, text...) }

// tag starts a tag and adds those attributes, given as names and values in turn, that are not empty.
func (m *markup) tag(name string, attributes ...string) {
	m.raw("<" + name)
	for i := 0; i < len(attributes); i += 2 {
		if attributes[i+1] != "" {
			m.attribute(attributes[i], attributes[i+1])
		}
	}
}

func (m *markup) attribute(name, value string) {
	m.raw(" " + name + `="`)
	*m, _ = appendEscaped(*m, []byte(value), true)
	m.raw(`"`)
}

// closeWith ends the tag that was started, and with it the element.
func (m *markup) closeWith(name, text string) {
	if text == "" {
		m.raw("/>\n")
		return
	}
	m.raw(">")
	*m, _ = appendEscaped(*m, []byte(text), false)
	m.raw("</" + name + ">\n")
}

func (m *markup) info(name, value, text string) {
	m.tag("INFO")
	m.attribute("name", name)
	m.attribute("value", value)
	m.closeWith("INFO", text)
}

func (m *markup) description(text string) {
	if text != "" {
		m.tag("DESCRIPTION")
		m.closeWith("DESCRIPTION", text)
	}
}
