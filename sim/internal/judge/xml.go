package judge

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding/ianaindex"
)

var errNotXML = errors.New("not well-formed XML")

// element is an XML element of any kind.
type element struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Children []element  `xml:",any"`
	Text     string     `xml:",chardata"`
}

// maxTags is far above the few dozen of a PIDF-LO, and bounds searches in nested elements.
const maxTags = 1000

func readXML(document []byte) (element, error) {
	var root element
	if bytes.Count(document, []byte("<")) > maxTags {
		return root, fmt.Errorf("%w: over %d tags", errNotXML, maxTags)
	}
	decoder := xml.NewDecoder(bytes.NewReader(document))
	decoder.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		encoding, err := ianaindex.IANA.Encoding(charset)
		if err != nil || encoding == nil {
			return nil, errors.New("unknown character set")
		}
		return encoding.NewDecoder().Reader(r), nil
	}
	if err := decoder.Decode(&root); err != nil {
		return root, fmt.Errorf("%w: %w", errNotXML, err)
	}
	return root, nil
}

func (e element) attr(name string) string {
	for _, attr := range e.Attrs {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}

func (e element) descendants() []element {
	found := slices.Clone(e.Children)
	for i := 0; i < len(found); i++ {
		found = append(found, found[i].Children...)
	}
	return found
}

// find returns the elements of that name at any depth.
func (e element) find(space, local string) []element {
	is := named(space, local)
	return slices.DeleteFunc(e.descendants(), func(d element) bool { return !is(d) })
}

func named(space, local string) func(element) bool {
	return func(e element) bool { return e.XMLName == xml.Name{Space: space, Local: local} }
}
