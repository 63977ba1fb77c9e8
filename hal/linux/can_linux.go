package linux

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

// The layout of struct can_frame and struct canfd_frame in linux/can.h.
const (
	canLengthAt = 4
	canDataAt   = 8
	canSize     = canDataAt + hal.MaxCANData
	canFDSize   = canDataAt + hal.MaxCANFDData
)

// CAN opens SocketCAN interfaces such as "can0", for classic and FD frames. The
// host sets the bit rate and brings the interface up. It implements hal.CAN.
type CAN struct{}

// Open implements hal.CAN. The kernel keeps all other frames from the process.
func (CAN) Open(name string, ids []hal.CANID) (hal.CANPort, error) {
	fd, err := unix.Socket(unix.AF_CAN, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.CAN_RAW)
	if err != nil {
		return nil, fmt.Errorf("%s: no SocketCAN: %w", name, err)
	}
	if err := bindCAN(fd, name, ids); err != nil {
		unix.Close(fd)
		return nil, canError(name, err)
	}
	return &canPort{name: name, socket: newSocket(fd)}, nil
}

func bindCAN(fd int, name string, ids []hal.CANID) error {
	index, err := askInterface(fd, name, unix.SIOCGIFINDEX)
	if err != nil {
		return err
	}
	flags, err := askInterface(fd, name, unix.SIOCGIFFLAGS)
	if err != nil {
		return err
	}
	if flags.Uint16()&unix.IFF_UP == 0 {
		return unix.ENETDOWN
	}
	filters := make([]unix.CanFilter, len(ids))
	for i, id := range ids {
		filters[i] = unix.CanFilter{Id: uint32(id), Mask: unix.CAN_EFF_FLAG | unix.CAN_RTR_FLAG | unix.CAN_SFF_MASK}
		if id.IsExtended() {
			filters[i].Mask |= unix.CAN_EFF_MASK
		}
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_CAN_RAW, unix.CAN_RAW_FD_FRAMES, 1) // a kernel without FD still has classic frames
	if err := errors.Join(
		unix.SetsockoptCanRawFilter(fd, unix.SOL_CAN_RAW, unix.CAN_RAW_FILTER, filters),
		unix.SetsockoptInt(fd, unix.SOL_CAN_RAW, unix.CAN_RAW_ERR_FILTER, unix.CAN_ERR_BUSOFF),
	); err != nil {
		return err
	}
	return unix.Bind(fd, &unix.SockaddrCAN{Ifindex: int(index.Uint32())})
}

func askInterface(fd int, name string, question uint) (*unix.Ifreq, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, unix.ENODEV // the name is too long to be an interface's
	}
	return request, unix.IoctlIfreq(fd, question, request)
}

func canError(name string, err error) error {
	switch {
	case errors.Is(err, unix.ENODEV):
		return fmt.Errorf("%s: no such CAN interface: %w", name, fs.ErrNotExist)
	case errors.Is(err, unix.ENETDOWN):
		return fmt.Errorf("%s: the interface is down", name)
	}
	return fmt.Errorf("%s: %w", name, err)
}

type canPort struct {
	name   string
	socket socket
	buffer [canFDSize]byte
}

func (p *canPort) Read() (hal.CANFrame, error) {
	n, err := p.socket.Read(p.buffer[:])
	if err != nil {
		return hal.CANFrame{}, canError(p.name, err)
	}
	id, end := binary.NativeEndian.Uint32(p.buffer[:]), canDataAt+int(p.buffer[canLengthAt])
	switch {
	case id&unix.CAN_ERR_FLAG != 0: // the filter lets no other error through
		return hal.CANFrame{}, canError(p.name, hal.ErrBusOff)
	case end > n:
		return hal.CANFrame{}, fmt.Errorf("%s: a frame is cut off after %d bytes", p.name, n)
	}
	return hal.CANFrame{ID: hal.CANID(id), Data: slices.Clone(p.buffer[canDataAt:end])}, nil
}

func (p *canPort) Write(frame hal.CANFrame) error {
	if len(frame.Data) > hal.MaxCANFDData {
		return canError(p.name, unix.EMSGSIZE)
	}
	raw := make([]byte, canFDSize)
	binary.NativeEndian.PutUint32(raw, uint32(frame.ID))
	raw[canLengthAt] = byte(copy(raw[canDataAt:], frame.Data))
	if len(frame.Data) <= hal.MaxCANData {
		raw = raw[:canSize]
	}
	if _, err := p.socket.Write(raw); err != nil {
		return canError(p.name, err)
	}
	return nil
}

// Restart takes an interface that has lost its carrier down and up again, which
// resets the controller with every driver. It needs CAP_NET_ADMIN.
func (p *canPort) Restart() error {
	fd, err := unix.Socket(unix.AF_CAN, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.CAN_RAW)
	if err != nil {
		return canError(p.name, err)
	}
	defer unix.Close(fd)
	request, err := askInterface(fd, p.name, unix.SIOCGIFFLAGS)
	if err != nil {
		return canError(p.name, err)
	}
	flags := request.Uint16()
	if flags&(unix.IFF_UP|unix.IFF_RUNNING) != unix.IFF_UP {
		return nil
	}
	for _, next := range []uint16{flags &^ unix.IFF_UP, flags} {
		request.SetUint16(next)
		if err := unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request); err != nil {
			return canError(p.name, err)
		}
	}
	return nil
}

func (p *canPort) Close() error { return p.socket.Close() }
