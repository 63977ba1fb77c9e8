package modem

import (
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
)

// networkNumbers collects the network's emergency numbers (TS 27.007 8.67).
type networkNumbers struct {
	list      NumberList
	announced bool // the list came in unsolicited lines, which a reply need not repeat
}

// add takes a line of a list. +CEN1 begins one.
func (n *networkNumbers) add(line at.Line) {
	switch f := line.Fields(); line.Name {
	case "+CEN1":
		n.list = NumberList{}
	case "+CEN2":
		n.list = NewNumberList(append(n.list.All(), EmergencyNumber{f.Text(1), Category(max(f.Int(0), 0))})...)
	case "+CEN4": // the extended list, where the number comes first
		n.list = NewNumberList(append(n.list.All(), EmergencyNumber{f.Text(0), categoryOfSubServices(f.Text(1))})...)
	}
}

// takeReply reads the reply to +CEN?.
func (n *networkNumbers) takeReply(lines []at.Line) {
	var read networkNumbers
	for _, line := range lines {
		read.add(line)
	}
	if read.list != (NumberList{}) || !n.announced {
		*n = read
	}
}

// categoryOfSubServices reads what follows "urn:service:sos." in an emergency URN.
func categoryOfSubServices(subServices string) Category {
	for category := Police; category <= Mountain; category <<= 1 {
		if strings.EqualFold(category.URN(), "urn:service:sos."+subServices) {
			return category
		}
	}
	return 0
}
