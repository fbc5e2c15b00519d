package votable

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/charset"
)

// document grows a tree of the metadata as the input streams by. Rows never enter the tree.
type document struct {
	in     *input
	root   *etree.Element
	open   []*etree.Element // from the root inwards
	tables []*etree.Element // those begun so far
	ids    map[string]*etree.Element
	// prose counts the open elements whose text is kept. Inside them, tags are only formatting.
	prose          int
	memory         int
	guessedCharset bool
	producer       producer
}

// at adds the current line to an error.
func (d *document) at(err error) error { return fmt.Errorf("line %d: %w", d.in.line, err) }

// openRoot reads up to and including the VOTABLE tag.
func (d *document) openRoot() error {
	for {
		t, err := d.in.peek()
		rest := trimSpace(d.in.window)
		switch {
		case len(rest) > 0 && rest[0] != '<':
			return fmt.Errorf("not a VOTable: it begins with %s", quote(rest))
		case len(rest) == 0 && errors.Is(err, errTruncated):
			return errors.New("not a VOTable: the document is empty")
		case err != nil:
			return d.at(err)
		case t.isBlank():
			d.noteProducer(t)
			d.in.advance(t.size)
		case t.opens("VOTABLE"):
			return d.step()
		case bytes.EqualFold(t.name, []byte("html")) || bytes.EqualFold(t.name, []byte("head")) ||
			bytes.EqualFold(t.name, []byte("body")):
			return errors.New("not a VOTable but an HTML page" + htmlTitle(d.in.window))
		default:
			return fmt.Errorf("not a VOTable: it begins with %v", t)
		}
	}
}

func htmlTitle(page []byte) string {
	for _, tag := range []string{"<title>", "<TITLE>"} {
		if _, rest, found := bytes.Cut(page, []byte(tag)); found {
			title, _, _ := bytes.Cut(rest, []byte{'<'})
			return ", titled " + quote(trimSpace(title))
		}
	}
	return ""
}

func (d *document) innermost() *etree.Element { return d.open[len(d.open)-1] }

// atRows reports whether the innermost open element holds a table's rows.
func (d *document) atRows() bool {
	if len(d.open) == 0 || d.prose > 0 {
		return false
	}
	return d.innermost().Tag == "TABLEDATA" || d.innermost().Tag == "STREAM"
}

// step takes one token into the tree, or passes over rows. The root must not be closed yet.
func (d *document) step() error {
	if d.atRows() {
		if err := d.skipRows(); err != nil {
			return d.at(err)
		}
	}
	t, err := d.in.peek()
	if err == nil {
		err = d.take(t)
	}
	if err != nil {
		return d.at(err)
	}
	d.in.advance(t.size)
	return nil
}

// skipRows moves to the end tag of the innermost element.
func (d *document) skipRows() error {
	for name := d.innermost().Tag; ; {
		if err := d.in.skipText(); err != nil {
			return err
		}
		t, err := d.in.peek()
		if err != nil || t.closes(name) {
			return err
		}
		d.in.advance(t.size)
	}
}

func (d *document) take(t token) error {
	switch t.kind {
	case startTag:
		return d.openElement(t)
	case emptyTag:
		if err := d.openElement(t); err != nil {
			return err
		}
		d.closeElement()
	case endTag:
		if name := d.innermost().Tag; string(t.name) != name {
			return fmt.Errorf("found %v where </%s> belongs", t, printable([]byte(name)))
		}
		d.closeElement()
	case ignorable:
		d.noteProducer(t)
	case textToken, cdataToken:
		if d.prose == 0 {
			return d.checkBetweenElements(t)
		}
		text, err := d.keep(t)
		if err != nil {
			return err
		}
		d.innermost().CreateText(text)
	}
	return nil
}

// checkBetweenElements refuses what may be rows out of place, which would otherwise be lost unnoticed.
func (d *document) checkBetweenElements(t token) error {
	parent := d.innermost().Tag
	switch {
	case t.isBlank() || d.prose > 0:
		return nil
	case bytes.EqualFold(t.name, []byte("TR")) || bytes.EqualFold(t.name, []byte("TD")):
	case t.opens("TABLE") && slices.ContainsFunc(d.open, func(e *etree.Element) bool { return e.Tag == "TABLE" }):
	case t.opens("DATA") && (parent != "TABLE" || d.innermost().SelectElement("DATA") != nil):
	case (t.opens("TABLEDATA") || t.opens("BINARY") || t.opens("BINARY2") || t.opens("FITS")) &&
		(parent != "DATA" || len(d.innermost().Child) > 0):
	case t.opens("STREAM") && (!isStreamed(parent) || len(d.innermost().Child) > 0):
	case t.kind <= cdataToken && (parent == "DATA" || isStreamed(parent)):
	default:
		return nil
	}
	return fmt.Errorf("%v does not belong here, inside <%s>", t, printable([]byte(parent)))
}

func isStreamed(tag string) bool { return tag == "BINARY" || tag == "BINARY2" || tag == "FITS" }

func holdsProse(e *etree.Element) bool { return e.Tag == "DESCRIPTION" || e.Tag == "INFO" }

func (d *document) openElement(t token) error {
	if len(d.open) >= maxNesting {
		return fmt.Errorf("elements are nested deeper than the limit of %d", maxNesting)
	}
	name, err := d.keep(token{kind: cdataToken, body: t.name})
	if err != nil {
		return err
	}
	e := etree.NewElement(name)
	err = eachAttribute(t.body, func(key, escaped []byte) error {
		if len(e.Attr) == maxAttributes {
			return fmt.Errorf("%v has more attributes than the limit of %d", t, maxAttributes)
		}
		d.memory += len(key)
		value, err := d.keep(token{kind: textToken, body: escaped})
		e.Attr = append(e.Attr, etree.Attr{Key: string(key), Value: value})
		return err
	})
	if err != nil {
		return err
	}
	if d.root == nil {
		d.root = e
	} else {
		if err := d.checkBetweenElements(t); err != nil {
			return err
		}
		d.innermost().AddChild(e)
	}
	d.open = append(d.open, e)
	if id := attribute(e, "ID"); id != "" && d.ids[id] == nil {
		d.ids[id] = e
	}
	if holdsProse(e) {
		d.prose++
	} else if e.Tag == "TABLE" && d.prose == 0 {
		d.tables = append(d.tables, e)
	}
	return nil
}

func (d *document) closeElement() {
	if holdsProse(d.innermost()) {
		d.prose--
	}
	d.open = d.open[:len(d.open)-1]
}

// keep returns the characters of a token and charges them to the limit on metadata.
func (d *document) keep(t token) (string, error) {
	if d.memory += nodeBytes + len(t.body); d.memory > maxMetadataBytes {
		return "", fmt.Errorf("the metadata need more than the limit of %d MiB", maxMetadataBytes>>20)
	}
	var guessed bool
	t.body, guessed = charset.ToUTF8(t.body)
	d.guessedCharset = d.guessedCharset || guessed
	text, err := appendContent(nil, t)
	return string(text), err
}

// finish reads to the very end of the input, where a decompressor checks its sum.
func (d *document) finish() error {
	for len(d.open) > 0 {
		if err := d.step(); err != nil {
			return err
		}
	}
	for {
		t, err := d.in.peek()
		const padding = " \t\r\n\x00\x1a" // with the end-of-file marks of block devices and DOS
		switch {
		case errors.Is(err, errTruncated) && len(bytes.Trim(d.in.window, padding)) == 0:
			return nil
		case err != nil && !errors.Is(err, errTruncated):
			return d.at(err)
		case err != nil || !t.isBlank():
			return d.at(fmt.Errorf("the document goes on after </VOTABLE> with %s", quote(trimSpace(d.in.window))))
		}
		d.in.advance(t.size)
	}
}

// attribute returns the value of an attribute without the space around it, or "".
func attribute(e *etree.Element, key string) string {
	return strings.TrimSpace(e.SelectAttrValue(key, ""))
}

// prose returns the text inside an element, which may be nil, without any formatting tags.
func prose(e *etree.Element) string {
	if e == nil {
		return ""
	}
	var text strings.Builder
	var gather func(*etree.Element)
	gather = func(e *etree.Element) {
		for _, child := range e.Child {
			switch child := child.(type) {
			case *etree.CharData:
				text.WriteString(child.Data)
			case *etree.Element:
				gather(child)
			}
		}
	}
	gather(e)
	return strings.TrimSpace(text.String())
}

// descendants returns the elements below e that have one of the tags, in document order.
func descendants(e *etree.Element, tags ...string) []*etree.Element {
	var found []*etree.Element
	var visit func(*etree.Element)
	visit = func(e *etree.Element) {
		for _, child := range e.ChildElements() {
			if slices.Contains(tags, child.Tag) {
				found = append(found, child)
			}
			visit(child)
		}
	}
	visit(e)
	return found
}

// appliesTo reports whether e is declared in a table or around it, rather than in another table or resource.
func appliesTo(e, table *etree.Element) bool {
	scope := e.Parent()
	for scope.Tag != "TABLE" && scope.Tag != "RESOURCE" && scope.Parent() != nil {
		scope = scope.Parent()
	}
	for around := table; around != nil; around = around.Parent() {
		if around == scope {
			return true
		}
	}
	return false
}
