package pcap

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/sockets"
)

func TestATappedSocketIsRecordedAndStillMarks(t *testing.T) {
	var file bytes.Buffer
	w := NewWriter(&file)
	socket, err := Tap{sockets.Host{}, func(write func(*Writer)) { write(w) }}.ListenUDP(netip.MustParseAddrPort("127.0.0.1:0"))
	require.NoError(t, err)
	defer socket.Close()
	require.NoError(t, socket.WriteTo([]byte("to itself"), socket.LocalAddr()))
	assert.Contains(t, file.String(), "to itself")
	assert.NoError(t, socket.(interface{ SetDSCP(uint8) error }).SetDSCP(46))
}
