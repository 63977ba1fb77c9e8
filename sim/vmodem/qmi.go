package vmodem

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	maxQMIClients = 10 // of each service
	// slowSyncTime is how long Sync goes on working with the habit SlowSync.
	slowSyncTime = 300 * time.Millisecond
)

// qmiState is the QMI side of a running modem.
type qmiState struct {
	stream    []byte
	heard     bool // a request has come since the boot
	syncUntil time.Time
	clients   []*qmiClient
	lastID    byte
	rawIP     bool
	qmap      bool
	told      tlvs // the last system info
}

// qmiClient outlives the host's process, as in a real module.
type qmiClient struct {
	service, id byte
	follows     bool // it has asked for its service's indications
	dataCall
}

// qmiMessage is one kind of request. Faults find it by its name, after "QMI:".
type qmiMessage struct {
	name   string
	handle func(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError)
}

var qmiMessages map[byte]map[uint16]qmiMessage

// The handlers lead back to the table, which therefore cannot be an initialiser.
func init() {
	qmiMessages = map[byte]map[uint16]qmiMessage{
		serviceCTL: {0x21: {"VERSIONS", listServices}, 0x22: {"ALLOCATE", allocateClient}, 0x23: {"RELEASE", releaseClient}, 0x27: {"SYNC", syncClients}},
		serviceWDA: {0x20: {"FORMAT", setDataFormat}, 0x21: {"FORMAT", getDataFormat}},
		serviceDMS: {0x25: {"IDENTITIES", readIdentities}},
		serviceNAS: {0x03: {"FOLLOW", follow(0x18)}, 0x4D: {"SYSTEM-INFO", readSystemInfo}},
		serviceWDS: {
			0x2A: {"PROFILE-LIST", listProfiles}, 0x2B: {"PROFILE-READ", readProfile},
			0x27: {"PROFILE-CREATE", createProfile}, 0x28: {"PROFILE-MODIFY", modifyProfile},
			0xA2: {"BIND", bindMux}, 0x4D: {"FAMILY", setFamily}, 0x20: {"START", startData}, 0x02: {"ABORT", abortStart},
			0x21: {"STOP", stopData}, 0x22: {"STATUS", dataStatus}, 0x2D: {"SETTINGS", dataSettings},
		},
		serviceVoice: {0x03: {"FOLLOW", follow(0x13)}, 0x20: {"DIAL", dialByQMI}, 0x21: {"END", endByQMI}, 0x2F: {"CALLS", listByQMI}},
	}
}

// QMIClients returns how many clients the host holds.
func (m *Modem) QMIClients() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.qmi.clients)
}

// hearQMI takes bytes from the control device.
func (m *Modem) hearQMI(data []byte) {
	if !m.running {
		return
	}
	m.qmi.stream = append(m.qmi.stream, data...)
	for {
		var r *qmiRequest
		if r, m.qmi.stream = cutRequest(m.qmi.stream); r == nil {
			return
		}
		first := !m.qmi.heard
		m.qmi.heard = true
		switch fault := m.faultFor("QMI:" + qmiMessages[r.service][r.id].name); {
		case fault.Ignore, first && m.habits.DropsFirstQMI:
		case fault.Reply != "":
			m.after(fault.Delay, func() { m.respond(r, nil, qmiInternal) })
		case fault.Delay > 0:
			m.after(fault.Delay, func() { m.serveQMI(r) })
		default:
			m.serveQMI(r)
		}
	}
}

// isForQMI tells a fault of the control device from one of the AT port.
func isForQMI(text string) bool { return strings.HasPrefix(text, "QMI") }

func (m *Modem) serveQMI(r *qmiRequest) {
	client := m.client(r.service, r.client)
	switch message, known := qmiMessages[r.service][r.id]; {
	case r.transaction == 0:
	case r.tlvs == nil:
		m.respond(r, nil, qmiMalformed)
	case time.Now().Before(m.qmi.syncUntil):
		m.respond(r, nil, qmiInternal)
	case client == nil && r.service != serviceCTL:
		m.respond(r, nil, qmiBadClient)
	case !known:
		m.respond(r, nil, qmiUnknownMessage)
	default:
		if values, code := message.handle(m, client, r); code != qmiLater {
			m.respond(r, values, code)
		}
	}
}

func (m *Modem) respond(r *qmiRequest, values tlvs, code qmiError) {
	if values == nil {
		values = tlvs{}
	}
	values[0x02] = pack(uint16(bit(code != qmiOK)), code)
	m.control.send(r.frame(values))
}

func (m *Modem) indicate(c *qmiClient, id uint16, values tlvs) {
	if m.running {
		m.control.send((&qmiRequest{service: c.service, client: c.id, id: id}).frame(values))
	}
}

// indicateAll tells the clients of a service that have asked to be told.
func (m *Modem) indicateAll(service byte, id uint16, values tlvs) {
	for _, c := range m.qmi.clients {
		if c.service == service && c.follows {
			m.indicate(c, id, values)
		}
	}
}

func (m *Modem) client(service, id byte) *qmiClient {
	for _, c := range m.qmi.clients {
		if c.service == service && c.id == id {
			return c
		}
	}
	return nil
}

func listServices(*Modem, *qmiClient, *qmiRequest) (tlvs, qmiError) {
	versions := []byte{byte(len(qmiMessages))}
	for _, service := range slices.Sorted(maps.Keys(qmiMessages)) {
		versions = pack(versions, service, uint16(1), uint16(67))
	}
	return tlvs{0x01: versions}, qmiOK
}

func allocateClient(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	service, held := byte(r.tlvs.octet(0x01, 0)), 0
	for _, c := range m.qmi.clients {
		held += bit(c.service == service)
	}
	switch {
	case qmiMessages[service] == nil || service == serviceCTL:
		return nil, qmiMissingTLV
	case held == maxQMIClients:
		return nil, qmiNoClientsLeft
	}
	for taken := true; taken; taken = m.client(service, m.qmi.lastID) != nil {
		m.qmi.lastID = m.qmi.lastID%254 + 1
	}
	m.qmi.clients = append(m.qmi.clients, &qmiClient{service: service, id: m.qmi.lastID})
	return tlvs{0x01: {service, m.qmi.lastID}}, qmiOK
}

func releaseClient(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	c := m.client(byte(r.tlvs.octet(0x01, 0)), byte(r.tlvs.octet(0x01, 1)))
	if c == nil {
		return nil, qmiBadClient
	}
	m.free(c)
	return tlvs{0x01: {c.service, c.id}}, qmiOK
}

// free ends the client's bearer too.
func (m *Modem) free(c *qmiClient) {
	m.qmi.clients = slices.DeleteFunc(m.qmi.clients, func(other *qmiClient) bool { return other == c })
	m.endData(c, Released)
}

func syncClients(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	for len(m.qmi.clients) > 0 {
		m.free(m.qmi.clients[0])
	}
	if m.habits.SlowSync {
		m.qmi.syncUntil = time.Now().Add(slowSyncTime)
	}
	return nil, qmiOK
}

const formatRawIP, formatQMAP = 2, 5

// setDataFormat succeeds even where it chooses something else, as real modules do.
func setDataFormat(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	if link := r.tlvs.number(0x11, 0, 4); link >= 0 {
		m.qmi.rawIP = link == formatRawIP
	}
	m.qmi.qmap = r.tlvs.number(0x12, 0, 4) == formatQMAP && r.tlvs.number(0x13, 0, 4) == formatQMAP && !m.habits.NoQMAP
	return getDataFormat(m, c, r)
}

func getDataFormat(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	aggregation, size := pack(uint32(formatQMAP*bit(m.qmi.qmap))), pack(uint32(4096*bit(m.qmi.qmap)))
	return tlvs{0x10: {0}, 0x11: pack(uint32(1 + bit(m.qmi.rawIP))), 0x12: aggregation, 0x13: aggregation, 0x16: size}, qmiOK
}

func follow(id byte) func(*Modem, *qmiClient, *qmiRequest) (tlvs, qmiError) {
	return func(_ *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
		c.follows = r.tlvs.octet(id, 0) == 1
		return nil, qmiOK
	}
}

func readIdentities(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	return tlvs{0x11: []byte(m.config.IMEI)}, qmiOK
}

func readSystemInfo(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	return m.systemInfo(0x29, 0x39, 0x3E), qmiOK
}

// systemInfo takes the types of three values, which differ in the indication.
func (m *Modem) systemInfo(voice, emergency, barred byte) tlvs {
	if m.air().Packet != LTE {
		return tlvs{0x14: {0, 0, 0}}
	}
	service := byte(1 + bit(m.normalService()))
	return tlvs{0x14: {service, service, 0}, voice: {byte(bit(m.voiceOverIMS()))}, emergency: pack(uint32(bit(m.air().EMS))), barred: pack(uint32(0))}
}

func (m *Modem) tellSystemInfo() {
	if info := m.systemInfo(0x2A, 0x3A, 0x3F); !maps.EqualFunc(info, m.qmi.told, bytes.Equal) {
		m.qmi.told = info
		m.indicateAll(serviceNAS, 0x4E, info)
	}
}
