package hal

// QMIHost is a Serial that can also reach a cellular module's QMI control device. With
// any other Serial, that device is opened by name as a serial port.
type QMIHost interface {
	// OpenQMI opens the named device or, if name is empty, that of the module which has
	// atPort. Its errors are those of Serial.Open.
	OpenQMI(name, atPort string) (QMIDevice, error)
}

// QMIDevice is an open control device. Each Write is one whole frame.
type QMIDevice interface {
	Port
	// DataLink describes the network interface that belongs to the device.
	DataLink() DataLink
	// Multiplex gives that interface one QMAP link for each mux id and no other, lets it
	// take frames of frameSize bytes, and returns the links' names in the order of ids.
	Multiplex(ids []uint8, frameSize int) ([]string, error)
}

// DataLink is a module's network interface on the host. It is the zero value if the
// host knows of none, as for a pty.
type DataLink struct {
	Interface    string
	USBInterface int
	RawIP        bool // or else the driver expects Ethernet frames
}
