package uds

import (
	"maps"
	"slices"
	"sync"

	"github.com/ecall/ecall/api"
)

// dtc is a diagnostic trouble code of three bytes. Ours are in the manufacturer's
// range for the body: 0x9E0100 is shown as B1E01, with no failure type.
type dtc uint32

const (
	allDTCs    dtc = 0xFFFFFF
	otherFault dtc = 0x9EFF00
)

// dtcs gives each item of the self-test its code. A code is never given to another.
var dtcs = map[string]dtc{
	"modem": 0x9E0100, "sim": 0x9E0200, "modem_power": 0x9E0300, "modem_reset": 0x9E0400, "gnss": 0x9E0500, "qmi": 0x9E0600,
	"microphone": 0x9E1000, "speaker": 0x9E1100, "acoustic_loop": 0x9E1200, "prompts": 0x9E1300, "codecs": 0x9E1400,
	"sos_button": 0x9E2000, "crash": 0x9E2100, "ignition": 0x9E2200, "status_lamp": 0x9E2300, "fault_lamp": 0x9E2400, "radio_mute": 0x9E2500,
	"can": 0x9E3000, "crash_controller": 0x9E3100, "battery": 0x9E3200, "vin": 0x9E3300,
	"config": 0x9E4000, "storage": 0x9E4100, "control_socket": 0x9E4200, "trigger_fifo": 0x9E4300,
	"ipsec": 0x9E5000, "pcscf": 0x9E5100, "sip_port": 0x9E5200, "route": 0x9E5300,
	"modem_audio": 0x9E8000, "modem_uplink": 0x9E8100, "modem_downlink": 0x9E8200, "call_audio": 0x9E8300, "speech": 0x9E8400,
	"bearer": 0x9E8500, "msd": 0x9E8600, "record": 0x9E8700, "no_media": 0x9E8800, "evs": 0x9E8900,
}

// firstOfACall begins the codes of faults that a call may have shown. They are not
// remembered, since that would be a record of the call.
const firstOfACall dtc = 0x9E8000

func dtcOf(item string) dtc {
	if code, known := dtcs[item]; known {
		return code
	}
	return otherFault
}

// The bits of a code's status.
const (
	testFailed       = 0x01
	confirmed        = 0x08
	warningIndicator = 0x80
	supportedStatus  = testFailed | confirmed | warningIndicator
)

// FaultMemory remembers faults that have healed, until a tester clears them. The zero
// value is empty. It is safe for concurrent use.
type FaultMemory struct {
	mu     sync.Mutex
	stored map[dtc]byte
}

// Note takes the faults that the unit has now.
func (m *FaultMemory) Note(faults []api.Fault) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stored == nil {
		m.stored = map[dtc]byte{}
	}
	for _, fault := range faults {
		if code := dtcOf(fault.Item); code < firstOfACall {
			m.stored[code] = confirmed
		}
	}
}

// report lists each code whose status meets the mask, and that status.
func (m *FaultMemory) report(faults []api.Fault, mask byte) (records []byte) {
	m.Note(faults)
	m.mu.Lock()
	status := maps.Clone(m.stored)
	m.mu.Unlock()
	for _, fault := range faults {
		status[dtcOf(fault.Item)] = supportedStatus
	}
	for _, code := range slices.Sorted(maps.Keys(status)) {
		if status[code]&mask != 0 {
			records = append(records, byte(code>>16), byte(code>>8), byte(code), status[code])
		}
	}
	return records
}

// clear forgets one code or all, and reports whether there is such a code. A fault
// that lasts is reported again at once.
func (m *FaultMemory) clear(group dtc) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.stored, func(code dtc, _ byte) bool { return group == allDTCs || group == code })
	return group == allDTCs || group == otherFault || slices.Contains(slices.Collect(maps.Values(dtcs)), group)
}
