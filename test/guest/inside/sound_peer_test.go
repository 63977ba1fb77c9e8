//go:build linux

package inside

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/ecall/ecall/internal/wav"
)

const (
	peerRate  = 8000
	peerFrame = peerRate / 50
)

type packet struct {
	at      time.Time
	samples []int16
}

// barePeer answers one call with A-law. It has no jitter buffer, so it adds no delay.
type barePeer struct {
	media *net.UDPConn

	mu       sync.Mutex
	toSay    []int16
	finished chan struct{} // closed when that has been sent
	sent     []time.Time
	heard    []packet
}

func startBarePeer(t *testing.T) *barePeer {
	signalling, err := net.Listen("tcp", "127.0.0.1:5060")
	require.NoError(t, err)
	media, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { signalling.Close(); media.Close() })
	p := &barePeer{media: media}
	go p.listen()
	go func() {
		if conn, err := signalling.Accept(); err == nil {
			defer conn.Close()
			p.answer(conn)
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	return p
}

var mediaPort = regexp.MustCompile(`m=audio (\d+)`)

func (p *barePeer) answer(conn net.Conn) {
	reader := textproto.NewReader(bufio.NewReader(conn))
	_, _ = reader.ReadLine()
	header, _ := reader.ReadMIMEHeader()
	length, _ := strconv.Atoi(header.Get("Content-Length"))
	body, _ := io.ReadAll(io.LimitReader(reader.R, int64(length)))
	offer := mediaPort.FindSubmatch(body)
	if offer == nil {
		return
	}
	port, _ := strconv.Atoi(string(offer[1]))
	sdp := fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP 8\r\n", p.media.LocalAddr().(*net.UDPAddr).Port)
	fmt.Fprint(conn, strings.Join([]string{
		"SIP/2.0 200 OK", "Via: " + header.Get("Via"), "From: " + header.Get("From"), "To: " + header.Get("To") + ";tag=peer",
		"Call-ID: " + header.Get("Call-ID"), "CSeq: " + header.Get("CSeq"), "Contact: <sip:127.0.0.1:5060;transport=tcp>",
		"Content-Type: application/sdp", fmt.Sprint("Content-Length: ", len(sdp)), "", sdp,
	}, "\r\n"))
	go p.speak(&net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
}

func (p *barePeer) speak(to *net.UDPAddr) {
	for n, start := 0, time.Now(); ; n++ {
		time.Sleep(time.Until(start.Add(time.Duration(n) * 20 * time.Millisecond)))
		header := rtp.Header{Version: 2, PayloadType: 8, SequenceNumber: uint16(n), Timestamp: uint32(n * peerFrame), SSRC: 1}
		data, _ := header.Marshal()
		if _, err := p.media.WriteToUDP(append(data, g711.EncodeAlaw(wav.AppendPCM(nil, p.nextFrame()))...), to); err != nil {
			return
		}
	}
}

func (p *barePeer) nextFrame() []int16 {
	p.mu.Lock()
	defer p.mu.Unlock()
	frame := make([]int16, peerFrame)
	if len(p.toSay) > 0 {
		p.sent = append(p.sent, time.Now())
		if p.toSay = p.toSay[copy(frame, p.toSay):]; len(p.toSay) == 0 {
			close(p.finished)
		}
	}
	return frame
}

func (p *barePeer) listen() {
	for data := make([]byte, 1500); ; {
		n, err := p.media.Read(data)
		if err != nil {
			return
		}
		var received rtp.Packet
		if at := time.Now(); received.Unmarshal(data[:n]) == nil && received.PayloadType == 8 {
			p.mu.Lock()
			p.heard = append(p.heard, packet{at, wav.AppendSamples(nil, g711.DecodeAlaw(received.Payload))})
			p.mu.Unlock()
		}
	}
}

// exchange sends sound, and returns when each of its packets left, and what came meanwhile.
func (p *barePeer) exchange(sound []int16) (sent []time.Time, heard []packet) {
	finished := make(chan struct{})
	p.mu.Lock()
	p.toSay, p.finished, p.sent, p.heard = sound, finished, nil, nil
	p.mu.Unlock()
	<-finished
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sent, slices.Clone(p.heard)
}
