package sipmsg_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const (
	sdp = "v=0\r\nc=IN IP6 2001:db8::1\r\nm=audio 4000 RTP/AVP 96 8\r\na=rtpmap:96 amr/8000/1\r\na=fmtp:96 octet-align=1; max-red=0\r\n"
	// unusual has compact names, a folded line, and separators inside quotes.
	unusual = "INVITE urn:service:sos SIP/2.0\r\n" +
		"v: SIP / 2.0 / tcp [2001:db8::1]:5062 ;branch=z9hG4bK1;rport,\r\n\tSIP/2.0/UDP proxy.invalid\r\n" +
		`f: "A, \"B\" <;>" <sip:a%40b@Host.invalid;lr>;TAG=1` + "\r\n" +
		"t: urn:service:sos\r\ni: id\r\nCSeq: 7  INVITE\r\nc: application/SDP\r\n" +
		"Security-Client: digest, IPsec-3gpp;alg=hmac-sha-1-96;spi-c=1;spi-s=4294967296;port-c=3;port-s=4\r\n\r\n" + sdp
)

func TestUnusualSpellings(t *testing.T) {
	m, err := sipmsg.Parse([]byte(unusual))
	require.NoError(t, err)
	assert.Empty(t, m.Incomplete())
	assert.Len(t, m.List("Via"), 2)
	assert.Equal(t, "TCP", m.Via().Transport)
	assert.Equal(t, netip.MustParseAddrPort("[2001:db8::1]:5062"), m.Via().AddrPort())
	assert.Equal(t, "id z9hG4bK1 7 INVITE", m.Transaction())
	assert.Equal(t, `A, "B" <;>`, m.Address("From").Display)
	assert.Equal(t, "1", m.Tag("From"))
	assert.Equal(t, "a@b", sipmsg.ParseURI(m.Address("From").URI).User)
	assert.True(t, sipmsg.SameURI(m.Address("To").URI, "URN:service:SOS"))
	assert.Equal(t, []sipmsg.Mechanism{{Integrity: "hmac-sha-1-96", Cipher: "null", SPIC: 1, PortC: 3, PortS: 4}}, m.Mechanisms("Security-Client"))
	assert.Equal(t, netip.MustParseAddrPort("[2001:db8::1]:4000"), m.SDP().AudioAddr())
	assert.Equal(t, []sipmsg.Format{
		{PayloadType: 96, Name: "AMR", Rate: 8000, Channels: "1", Params: sipmsg.Params{"octet-align": "1", "max-red": "0"}},
		{PayloadType: 8, Name: "PCMA", Rate: 8000, Params: sipmsg.Params{}},
	}, m.SDP().Audio().Formats())
}

func TestRefusals(t *testing.T) {
	for text, cause := range map[string]string{
		"BYE sip:a SIP/2.0\r\n":                                       "no empty line",
		"GET / HTTP/1.1\r\n\r\n":                                      "first line",
		"SIP/2.0 700 No\r\n\r\n":                                      "first line",
		"BYE sip:a SIP/2.0\r\nno colon\r\n\r\n":                       "line 2",
		"BYE sip:a SIP/2.0" + strings.Repeat("\na: b", 600) + "\n\n":  "header lines",
		"BYE sip:a SIP/2.0\n\n" + strings.Repeat("x", sipmsg.MaxSize): "bytes",
	} {
		_, err := sipmsg.Parse([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
}

func multipartMessage() (*sipmsg.Message, []byte) {
	binary := []byte("\x00\r\n--part\r\n\r\n\xff\r\n")
	m := &sipmsg.Message{Status: 200, Reason: "OK"}
	m.Add("Subject", "one\r\nInjected: line")
	m.SetParts(sipmsg.NewPart(sipmsg.TypeSDP, []byte(sdp)), sipmsg.NewPart(sipmsg.TypeMSD, binary))
	return m, binary
}

func TestAStreamCutAnywhereKeepsBinaryPartsAndPings(t *testing.T) {
	sent, binary := multipartMessage()
	var stream sipmsg.Stream
	var frames [][]byte
	for _, b := range []byte("\r\n" + string(sent.Bytes()) + sipmsg.Ping) {
		stream.Add([]byte{b})
		frame, err := stream.Next()
		if require.NoError(t, err); frame != nil {
			frames = append(frames, frame)
		}
	}
	require.Len(t, frames, 2)
	m, err := sipmsg.Parse(frames[0])
	require.NoError(t, err)
	assert.Equal(t, binary, m.Part(sipmsg.TypeMSD).Body)
	assert.False(t, m.Has("Injected"))
	assert.Equal(t, sipmsg.Ping, string(frames[1]))

	stream.Add([]byte("BYE sip:a SIP/2.0\r\nl: 2000000000\r\n\r\n"))
	_, err = stream.Next()
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func FuzzParse(f *testing.F) {
	m, _ := multipartMessage()
	f.Add(m.Bytes())
	f.Add([]byte(unusual))
	f.Fuzz(func(t *testing.T, data []byte) {
		var stream sipmsg.Stream
		stream.Add(data)
		frame, _ := stream.Next()
		sipmsg.Salvage(data).Identity()
		require.LessOrEqual(t, len(frame), len(data))
		m, err := sipmsg.Parse(data)
		if err != nil || len(m.Header) > 500 || len(data) > sipmsg.MaxSize/2 {
			return
		}
		for _, field := range m.Header {
			sipmsg.ParseURI(m.Address(field.Name).URI).AddrPort()
			sipmsg.ParseDigest(field.Value)
			m.Mechanisms(field.Name)
		}
		if sdp := m.SDP(); sdp != nil {
			sdp.AudioAddr()
			sdp.Audio().Formats()
		}
		m.Transaction()
		if !strings.Contains(m.URI, "\r") {
			again, err := sipmsg.Parse(m.Bytes())
			require.NoError(t, err)
			require.Equal(t, m.Body, again.Body)
		}
	})
}
