package body

import (
	"strings"

	"github.com/ecall/ecall/ims/internal/message"
)

// AlternativeService returns the type and action in the 3GPP XML body of m
// (TS 24.229 7.6), or empty texts if there is no valid one.
func AlternativeService(m *message.Message) (kind, action string) {
	for _, part := range Find(m, Type3GPP) {
		root, err := decode(part.Data, "ims-3gpp")
		if err == nil && root.attribute("version") != "" {
			service := root.first("alternative-service")
			return word(service.first("type")), word(service.first("action"))
		}
	}
	return "", ""
}

// word reads <type>emergency</type>, and <type><emergency/></type> as the schema
// had it before Release 8.
func word(e element) string {
	if e.text() == "" && len(e.Children) > 0 {
		return strings.ToLower(e.Children[0].XMLName.Local)
	}
	return strings.ToLower(e.text())
}

// Contact is the state of a registered contact (RFC 3680 5.1).
type Contact struct {
	URI     string
	Active  bool
	Event   string // what brought that state about
	Expires uint32 // seconds; 0 if not given
}

// Contacts returns the contacts of every registration in a reg event document.
func Contacts(m *message.Message) []Contact {
	var contacts []Contact
	for _, part := range Find(m, TypeRegInfo) {
		root, _ := decode(part.Data, "reginfo")
		for _, registration := range root.all("registration") {
			for _, c := range registration.all("contact") {
				expires, _ := message.ParseNumber(c.attribute("expires"))
				contacts = append(contacts, Contact{
					URI:     strings.Trim(c.first("uri").text(), "<>"),
					Active:  strings.EqualFold(c.attribute("state"), "active"),
					Event:   strings.ToLower(c.attribute("event")),
					Expires: expires,
				})
			}
		}
	}
	return contacts
}
