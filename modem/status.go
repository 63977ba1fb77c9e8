package modem

// Status is the event that says all that is known of the modem, its SIM and the
// network. A whole one is sent whenever any of it changes. It can be compared
// with ==. While the modem is out of order, it shows no service and keeps what
// was read from the modem and the SIM.
type Status struct {
	Health  Health
	Dialect Dialect // empty until it is known
	Model   string  // maker and model, for people
	IMEI    string
	QMI     QMIState

	SIM        SIMState
	Subscriber Subscriber // set in the same snapshot as SIMReady

	// ECallOnly says that the SIM is for eCalls alone. The numbers and URIs are
	// the SIM's, and empty where it has none.
	ECallOnly                                 bool
	TestNumber, TestURI                       string
	ReconfigurationNumber, ReconfigurationURI string

	// The emergency numbers of the SIM and of the network. See Classify.
	SIMNumbers, NetworkNumbers NumberList

	// The names of TS 23.167 annex H. PS is service on LTE or NR.
	CS, PS Level
	VoIMS  bool // IMS voice is supported
	EMS    bool // IMS emergency calls are; assumed if the modem cannot tell
	ESFB   bool // 5GS emergency services fallback is
	ECL    bool // eCall over IMS is, by Config.ECallIndication

	Visited bool // the network's MCC and MNC are not those of the IMSI
	Cell    Cell
}

// Health says whether the modem can be used, or why not.
type Health string

// The states of health. All but the first two are faults.
const (
	Starting   Health = "starting" // also after the modem has restarted by itself
	Healthy    Health = "healthy"
	NoPort     Health = "no_port"     // the port does not exist, or has vanished
	Forbidden  Health = "forbidden"   // no permission to open it
	PortBusy   Health = "port_busy"   // another program holds it
	PortFailed Health = "port_failed" // it cannot be opened, for any other reason
	Silent     Health = "silent"      // nothing answers AT: hung, off, or another kind of port
	WrongPort  Health = "wrong_port"  // the port sends NMEA
	WrongBaud  Health = "wrong_baud"  // it answers at another rate; only Probe tells
)

// QMIState says whether the QMI device can be used, or why not.
type QMIState string

// The states of QMI. All but the first two are faults.
const (
	QMIUnknown   QMIState = "" // not in use, or not tried yet
	QMIReady     QMIState = "ready"
	QMINoDevice  QMIState = "no_device"
	QMIForbidden QMIState = "forbidden"
	QMISilent    QMIState = "silent"     // it cannot be opened or set up, for any other reason
	QMINotRawIP  QMIState = "not_raw_ip" // the host's driver expects Ethernet frames
	QMINoData    QMIState = "no_data"    // the data format or the data service is refused
)

// SIMState is the state of the card.
type SIMState string

// The states of a SIM. All but the first two are faults.
const (
	SIMUnknown   SIMState = "" // not read yet
	SIMReady     SIMState = "ready"
	SIMAbsent    SIMState = "absent"
	SIMNeedsPIN  SIMState = "needs_pin" // and none is set
	SIMWrongPIN  SIMState = "wrong_pin" // Config.PIN was refused
	SIMLastTry   SIMState = "last_try"  // Config.PIN was withheld: a wrong one would block the SIM
	SIMBlocked   SIMState = "blocked"   // it needs the PUK, or another code
	SIMDefective SIMState = "defective" // the modem cannot read it
)

// Subscriber holds the identities on the SIM.
type Subscriber struct {
	IMSI      string
	MNCLength int  // 2 or 3
	ISIM      ISIM // the zero value if the card has none
}

// ISIM holds the identities of TS 31.103.
type ISIM struct {
	Private string // IMPI
	Public  string // the first IMPU that is a SIP URI
	Domain  string // the home network's domain name
}

// Level is how much service a domain gives.
type Level uint8

// The levels of service.
const (
	Unavailable Level = iota // no cell, or not known
	Limited                  // a cell, for emergency calls only
	Attached                 // normal service
)

func (l Level) String() string {
	switch l {
	case Attached:
		return "attached"
	case Limited:
		return "limited"
	}
	return "unavailable"
}

// Cell is the serving cell. Whatever is not known is zero.
type Cell struct {
	Radio    Radio
	MCC, MNC string
	Area     uint32 // TAC, or LAC on GSM and UMTS
	ID       uint64 // ECI, NCI or CI
	Core5G   bool   // the cell is connected to a 5G core
}

// Radio is a radio access technology. No standard command tells FDD from TDD.
type Radio string

// The radios.
const (
	GSM  Radio = "gsm"
	UMTS Radio = "umts"
	LTE  Radio = "lte"
	NR   Radio = "nr"
)

// Problem is a failed check of the self-test.
type Problem struct {
	Item string // "modem", "sim" or "qmi"
	What string
	Cure string
}

// Problems returns what is wrong with the modem, the SIM or QMI, and how to mend it.
// Having no coverage is not a problem, and neither is starting up.
func (s Status) Problems() []Problem {
	if p, ok := modemProblems[s.Health]; ok {
		return []Problem{{"modem", p.what, p.cure}}
	}
	var problems []Problem
	if p, ok := simProblems[s.SIM]; ok {
		problems = append(problems, Problem{"sim", p.what, p.cure})
	}
	if p, ok := qmiProblems[s.QMI]; ok && s.Health == Healthy {
		problems = append(problems, Problem{topicQMI, p.what, p.cure})
	}
	return problems
}

type advice struct{ what, cure string }

var modemProblems = map[Health]advice{
	NoPort: {"the modem's port does not exist",
		"check the modem's power and cable, and set modem.port to its AT port under /dev/serial/by-id"},
	Forbidden: {"no permission to open the modem's port",
		"add this user to the group that owns the port, usually dialout, and log in again"},
	PortBusy: {"another program holds the modem's port",
		"stop that program; keep ModemManager off the port with the udev tag ID_MM_DEVICE_IGNORE"},
	PortFailed: {"the modem's port cannot be opened",
		"check that modem.port is a serial device and that it supports modem.baud"},
	Silent: {"nothing on the modem's port answers AT",
		"switch the modem on, and check modem.port (USB interface 2 or 3 on Quectel and SIMCom) and modem.baud"},
	WrongPort: {"the modem's port sends NMEA, so it is a GNSS port",
		"set modem.port to the AT port (USB interface 2 or 3 on Quectel and SIMCom)"},
	WrongBaud: {"the modem answers at another baud rate", "change modem.baud"},
}

var qmiProblems = map[QMIState]advice{
	QMINoDevice: {"the QMI device does not exist",
		`check modem.qmi, that the kernel has qmi_wwan, and the module's USB mode, which "ivs doctor" shows`},
	QMIForbidden: {"no permission to open the QMI device", "install the package's udev rule, which gives /dev/cdc-wdm* to the group dialout"},
	QMISilent:    {"the QMI device does not answer", "stop any other program that uses it, such as ModemManager or qmi-proxy, and check modem.qmi"},
	QMINotRawIP:  {"the module's network interface expects Ethernet frames", rawIPCure("wwan0")},
	QMINoData:    {"the module's data path cannot be set up", "restart the module, and remove any QMAP links that it does not take; the log has the cause"},
}

var simProblems = map[SIMState]advice{
	SIMAbsent:   {"there is no SIM", "insert one with the modem switched off"},
	SIMNeedsPIN: {"the SIM needs its PIN", "set modem.pin, or switch the PIN off in a phone"},
	SIMWrongPIN: {"the SIM refused the PIN", "correct modem.pin before starting again; three wrong tries block the SIM"},
	SIMLastTry: {"the SIM has one try left for its PIN, so it was not entered",
		"enter the PIN in a phone, which restores the tries, and check modem.pin"},
	SIMBlocked:   {"the SIM is blocked", "unblock it in a phone, with the PUK from its operator"},
	SIMDefective: {"the modem cannot read the SIM", "clean and reseat the SIM, or replace it"},
}
