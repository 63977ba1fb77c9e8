package hal

import (
	"errors"
	"fmt"
)

// ErrBusOff is matched by the error of a CAN controller that has left the bus
// after too many errors.
var ErrBusOff = errors.New("the controller is bus-off")

// CAN opens ports to CAN buses.
type CAN interface {
	// Open opens the named port for data frames with the given identifiers. A port
	// that does not exist gives an error matching fs.ErrNotExist.
	Open(name string, ids []CANID) (CANPort, error)
}

// CANPort is an open port. Write, Restart and Close may be called while one
// goroutine is in Read.
type CANPort interface {
	// Read blocks until a frame arrives. After ErrBusOff it can be called again;
	// after any other error the port must be opened anew.
	Read() (CANFrame, error)
	Write(CANFrame) error
	// Restart puts a controller that has left the bus back on it.
	Restart() error
	// Close releases a blocked Read.
	Close() error
}

// CANID is a frame's identifier: 11 bits, or 29 bits and CANExtended.
type CANID uint32

// CANExtended marks an identifier of 29 bits, as in SocketCAN and DBC files.
const CANExtended CANID = 1 << 31

// The highest identifiers of 11 and of 29 bits.
const (
	MaxCANID         = 1<<11 - 1
	MaxExtendedCANID = 1<<29 - 1
)

// Number returns the identifier without its mark.
func (id CANID) Number() uint32 { return uint32(id & MaxExtendedCANID) }

// IsExtended reports whether the identifier has 29 bits.
func (id CANID) IsExtended() bool { return id&CANExtended != 0 }

// String returns three hexadecimal digits, or eight if the identifier is extended.
func (id CANID) String() string {
	if id.IsExtended() {
		return fmt.Sprintf("%08X", id.Number())
	}
	return fmt.Sprintf("%03X", id.Number())
}

// The most bytes in a frame of classic CAN and of CAN FD.
const (
	MaxCANData   = 8
	MaxCANFDData = 64
)

// CANFrame is a data frame. One of more than MaxCANData bytes is CAN FD.
type CANFrame struct {
	ID   CANID
	Data []byte
}

// String returns the frame as cansend takes it, such as "050#01A2".
func (f CANFrame) String() string {
	if len(f.Data) > MaxCANData {
		return fmt.Sprintf("%s##0%X", f.ID, f.Data)
	}
	return fmt.Sprintf("%s#%X", f.ID, f.Data)
}
