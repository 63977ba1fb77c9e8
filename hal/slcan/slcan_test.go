package slcan

import (
	"bytes"
	"io"
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

var wanted = []hal.CANID{0x050, hal.CANExtended | 0x18FF1021}

// recording is a serial port that gives a text, and keeps what is written to it.
type recording struct {
	io.Reader
	bytes.Buffer
}

func (r *recording) Open(string, int) (hal.Port, error) { return r, nil }
func (r *recording) Read(p []byte) (int, error)         { return r.Reader.Read(p) }
func (r *recording) Close() error                       { return nil }

func open(tb testing.TB, text string) (hal.CANPort, *recording) {
	serial := &recording{Reader: strings.NewReader(text)}
	port, err := CAN{Serial: serial, Bitrate: 500_000}.Open("tty", wanted)
	require.NoError(tb, err)
	return port, serial
}

func readAll(port hal.CANPort) (frames []string) {
	for {
		frame, err := port.Read()
		if err != nil {
			return frames
		}
		frames = append(frames, frame.String())
	}
}

func TestRead(t *testing.T) {
	twelve := strings.Repeat("0C", 12)
	for text, want := range map[string][]string{
		"t0502A1B2\r":                                        {"050#A1B2"},
		"t0502a1b2\r\nt0500\n":                               {"050#A1B2", "050#"},
		"T18FF10211FF\r":                                     {"18FF1021#FF"},
		"t0502A1B2EA5F\r":                                    {"050#A1B2"},
		"\a\r\rz\r\at050101\r":                               {"050#01"},
		"d0509" + twelve + "\r":                              {"050##0" + twelve},
		"B18FF10219" + twelve + "\r":                         {"18FF1021##0" + twelve},
		"t050F0102030405060708\r":                            {"050#0102030405060708"},
		"t051101\rT00000050101\rr0501\r":                     nil,
		"t0502A1\rt0501A1B2\rt0501ZZ\rt\r":                   nil,
		"t0502A1t050101\rt050101":                            nil,
		"d050F" + strings.Repeat("00", 5000) + "\rt050102\r": {"050#02"},
	} {
		port, _ := open(t, text)
		assert.Equal(t, want, readAll(port), "%.40q", text)
	}
}

func TestOpensTheChannelAndWrites(t *testing.T) {
	port, serial := open(t, "")
	require.NoError(t, port.Write(hal.CANFrame{ID: 0x7A8, Data: []byte{2, 0x7E, 0}}))
	require.NoError(t, port.Write(hal.CANFrame{ID: wanted[1], Data: make([]byte, 12)}))
	require.Error(t, port.Write(hal.CANFrame{Data: make([]byte, 9)}))
	assert.Equal(t, "C\rS6\rO\rt7A83027E00\rD18FF10219"+strings.Repeat("00", 12)+"\r", serial.String())
}

func TestBusOffLeavesThePortOpen(t *testing.T) {
	port, _ := open(t, "sb256256\rt050101\r")
	_, err := port.Read()
	require.ErrorIs(t, err, hal.ErrBusOff)
	assert.Equal(t, []string{"050#01"}, readAll(port))
}

func TestOpenFails(t *testing.T) {
	_, err := CAN{Serial: new(mock.Serial), Bitrate: 500_000}.Open("tty", wanted)
	require.ErrorIs(t, err, fs.ErrNotExist)
	_, err = CAN{Bitrate: 33_333}.Open("tty", wanted)
	require.EqualError(t, err, "tty: slcan has no bit rate of 33333")
}

func FuzzRead(f *testing.F) {
	f.Add("t0502A1B2EA5F\r\aT18FF10211FF\rd0509000102030405060708090A0B\r")
	f.Fuzz(func(t *testing.T, text string) {
		port, _ := open(t, text)
		for frame, err := port.Read(); err == nil; frame, err = port.Read() {
			line, err := formatFrame(frame)
			require.NoError(t, err)
			again, _ := open(t, line)
			require.Equal(t, []string{frame.String()}, readAll(again))
		}
	})
}
