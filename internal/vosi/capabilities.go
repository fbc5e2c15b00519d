// Package vosi reads what a TAP service says about itself in its VOSI capabilities document.
package vosi

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/beevik/etree"
)

const maxDocumentBytes = 4 << 20

// Capabilities is what a client needs of TAPRegExt. The zero value declares nothing, and a limit of 0 is none.
type Capabilities struct {
	// Geometry is set if CONTAINS, POINT and CIRCLE are all declared, and Q3C if q3c_radial_query is.
	Geometry, Q3C bool
	// Binary2Format is the value of FORMAT that asks for a VOTable in BINARY2.
	Binary2Format string
	// SyncRows and AsyncRows are the greatest MAXREC that is honoured.
	SyncRows, AsyncRows int64
	// Uploads is set if a table may be sent inside a request.
	Uploads                 bool
	UploadRows, UploadBytes int64
}

// ReadCapabilities reads a capabilities document, which must describe a TAP service.
func ReadCapabilities(r io.Reader) (Capabilities, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxDocumentBytes))
	if err != nil {
		return Capabilities{}, err
	}
	doc := etree.NewDocument()
	doc.ReadSettings.Permissive = true
	// Everything that is read here is ASCII, whatever the descriptions around it are in.
	if err := doc.ReadFromString(strings.ToValidUTF8(string(content), "?")); err != nil {
		return Capabilities{}, fmt.Errorf("the document is not XML: %w", err)
	}
	for _, capability := range doc.FindElements("/capabilities/capability") {
		if strings.EqualFold(capability.SelectAttrValue("standardID", ""), "ivo://ivoa.net/std/TAP") {
			return tableAccess(capability), nil
		}
	}
	return Capabilities{}, errors.New("the document declares no TAP capability")
}

func tableAccess(tap *etree.Element) Capabilities {
	functions := map[string]bool{}
	for _, form := range tap.FindElements("language/languageFeatures/feature/form") {
		name, _, _ := strings.Cut(form.Text(), "(")
		functions[strings.ToLower(strings.TrimSpace(name))] = true
	}
	c := Capabilities{
		Geometry:      functions["contains"] && functions["point"] && functions["circle"],
		Q3C:           functions["q3c_radial_query"],
		Binary2Format: binary2Format(tap),
		SyncRows:      hardLimit(tap, "outputLimit", "sync", "row"),
		AsyncRows:     hardLimit(tap, "outputLimit", "async", "row"),
		UploadRows:    hardLimit(tap, "uploadLimit", "sync", "row"),
		UploadBytes:   hardLimit(tap, "uploadLimit", "sync", "byte"),
	}
	for _, method := range tap.SelectElements("uploadMethod") {
		c.Uploads = c.Uploads || hasID(method, "#upload-inline")
	}
	return c
}

func hasID(e *etree.Element, fragment string) bool {
	return strings.HasSuffix(strings.ToLower(e.SelectAttrValue("ivo-id", "")), fragment)
}

func childText(e *etree.Element, tag string) string {
	if child := e.SelectElement(tag); child != nil {
		return strings.TrimSpace(child.Text())
	}
	return ""
}

func binary2Format(tap *etree.Element) string {
	for _, format := range tap.SelectElements("outputFormat") {
		mime := childText(format, "mime")
		if !hasID(format, "#output-votable-binary2") && !strings.Contains(strings.ToLower(mime), "serialization=binary2") {
			continue
		}
		// Several formats may share one media type, so the alias is the surer name.
		if alias := childText(format, "alias"); alias != "" {
			return alias
		}
		return mime
	}
	return ""
}

// hardLimit returns the limit that is declared for a mode, or else the one declared for all modes.
func hardLimit(tap *etree.Element, tag, mode, unit string) (limit int64) {
	for _, e := range tap.SelectElements(tag) {
		var value int64
		if hard := e.SelectElement("hard"); hard != nil && strings.TrimSuffix(hard.SelectAttrValue("unit", "row"), "s") == unit {
			if parsed, err := strconv.ParseInt(strings.TrimSpace(hard.Text()), 10, 64); err == nil {
				value = max(parsed, 0)
			}
		}
		switch e.SelectAttrValue("forMode", "") {
		case mode:
			return value
		case "":
			limit = value
		}
	}
	return limit
}
