// Package xmldoc builds the small XML documents of the Virtual Observatory, in which what is empty is left out.
package xmldoc

import (
	"io"

	"github.com/beevik/etree"
)

// SchemaInstance is the namespace of xsi:type and xsi:nil.
const SchemaInstance = "http://www.w3.org/2001/XMLSchema-instance"

// Root returns an element without a parent. Attributes are as in Add.
func Root(tag string, attributes ...string) *etree.Element {
	e := etree.NewElement(tag)
	for i := 0; i < len(attributes); i += 2 {
		if attributes[i+1] != "" {
			e.CreateAttr(attributes[i], attributes[i+1])
		}
	}
	return e
}

// Add appends an element. Attributes are names and values in turn, and those with no value are left out.
func Add(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	e := Root(tag, attributes...)
	parent.AddChild(e)
	return e
}

// Text appends an element that holds text, unless there is none.
func Text(parent *etree.Element, tag, text string, attributes ...string) {
	if text != "" {
		Add(parent, tag, attributes...).SetText(text)
	}
}

// Write writes a document. Characters that XML cannot hold become U+FFFD.
func Write(w io.Writer, root *etree.Element) error {
	document := etree.NewDocument()
	document.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	document.SetRoot(root)
	document.WriteSettings.CanonicalText = true // or a carriage return would be read as a line feed
	document.IndentWithSettings(&etree.IndentSettings{Spaces: 1, PreserveLeafWhitespace: true})
	_, err := document.WriteTo(w)
	return err
}
