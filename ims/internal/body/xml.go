package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"regexp"
	"strings"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/internal/textenc"
)

const xmlHeader = `<?xml version="1.0" encoding="UTF-8"?>` + "\r\n"

// ErrXML does not quote the document, as the XML package's errors do.
var ErrXML = errors.New("malformed XML body")

// declaration may name a version or an encoding that the XML package refuses.
var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*>`)

// decode reads a document in any encoding. Every name and value that matters
// here is ASCII, so letters of a legacy code page are just replaced.
func decode(data []byte, root string) (element, error) {
	document, err := contain.Get(func() (element, error) { return parseXML(data) })
	if err != nil || !strings.EqualFold(document.XMLName.Local, root) {
		return element{}, ErrXML
	}
	return document, nil
}

func parseXML(data []byte) (document element, err error) {
	text, err := textenc.Decode(data)
	if err != nil {
		text = string(bytes.ToValidUTF8(data, []byte("?")))
	}
	decoder := xml.NewDecoder(strings.NewReader(declaration.ReplaceAllString(text, "")))
	err = decoder.Decode(&document)
	return document, err
}

// element is any XML element. Unlike struct tags, it tells an attribute from one
// of the same name in a foreign namespace.
type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Children   []element  `xml:",any"`
	Text       string     `xml:",chardata"`
}

// all returns the children with a name, in the element's own namespace or none.
func (e element) all(name string) []element {
	var found []element
	for _, child := range e.Children {
		if strings.EqualFold(child.XMLName.Local, name) && (child.XMLName.Space == e.XMLName.Space || child.XMLName.Space == "") {
			found = append(found, child)
		}
	}
	return found
}

// first returns the first child with a name, or an empty element.
func (e element) first(name string) element {
	if found := e.all(name); len(found) > 0 {
		return found[0]
	}
	return element{}
}

func (e element) attribute(name string) string {
	for _, a := range e.Attributes {
		if strings.EqualFold(a.Name.Local, name) && (a.Name.Space == "" || a.Name.Space == e.XMLName.Space) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (e element) text() string { return strings.TrimSpace(e.Text) }

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}
