package modem

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/qmi"
)

// This file has Probe's look at what an IMS call needs of the module and the host.

// Check is a thing that an IMS call needs, as Probe found it.
type Check struct {
	Item string // "modem_ims", "modem_usb", "qmi" or "bearer"
	What string
	Cure string // empty if all is well
}

const topicQMI, topicBearer = "qmi", "bearer"

// checkStoredSettings leaves out a setting that the module will not show.
func (m *module) checkStoredSettings() (checks []Check) {
	for _, s := range m.dialect.storedSettings() {
		switch f, err := m.port.query(s.query, s.name); {
		case err != nil:
		case s.isRight(f):
			checks = append(checks, Check{s.topic, s.right, ""})
		default:
			checks = append(checks, Check{s.topic, s.wrong.what, s.wrong.cure})
		}
	}
	if m.dialect.needsQMI() && m.config.QMI == "" {
		checks = append(checks, Check{topicBearer, "on AT commands alone, this module passes no packet of a bearer to the host", `set modem.qmi = "auto"`})
	}
	return checks
}

// checkQMI only reads, and sends no Sync: the clients of a running unit stay.
func checkQMI(ctx context.Context, serial hal.Serial, config *Config) []Check {
	failed := func(err error) []Check {
		a := qmiProblems[qmiStateOf(err)]
		return []Check{{topicQMI, a.what + ": " + err.Error(), a.cure}}
	}
	s, err := openQMISession(serial, config, nil)
	if err != nil {
		return failed(err)
	}
	defer s.close()
	if _, err := s.hello(ctx); err != nil {
		return failed(err)
	}
	profiles := qmiProfiles{config: config}
	var profile *qmi.Profile
	if profiles.client, err = s.allocate(ctx, qmi.WDS); err == nil {
		profile, err = profiles.find(ctx, EmergencyBearer)
	}
	device := Check{Item: topicQMI, What: "QMI answers; the module has no emergency profile, so the unit will make one"}
	if err != nil {
		device.What, device.Cure = "the module's profiles cannot be read: "+err.Error(), qmiProblems[QMINoData].cure
	} else if profile != nil {
		device.What = fmt.Sprintf("QMI answers; the emergency profile is number %d", profile.Index)
	}
	return []Check{device, checkDataLink(s.device.DataLink(), config)}
}

func checkDataLink(link hal.DataLink, config *Config) Check {
	switch name := cmp.Or(link.Interface, config.EmergencyInterface); {
	case name == "":
		return Check{topicBearer, "modem.interface is not set and cannot be found, so something else must give the host each bearer's address", ""}
	case link.Interface == "":
		return Check{topicBearer, "the bearers go to " + name + ", whose framing cannot be checked", ""}
	case !link.RawIP:
		return Check{topicBearer, name + " expects Ethernet frames, and cannot carry a bearer", rawIPCure(name)}
	default:
		return Check{topicBearer, name + " carries raw IP", ""}
	}
}

func rawIPCure(name string) string {
	return fmt.Sprintf("as root: ip link set %[1]s down; echo Y > /sys/class/net/%[1]s/qmi/raw_ip (the package's udev rule does this)", name)
}
