package modem

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/uicc"
)

// errNotHex does not quote the text, which may be part of a key.
var errNotHex = errors.New("the SIM's answer is not hexadecimal")

func (s *simCard) usimFiles(trouble *error) uicc.Files {
	return stopAtTrouble(func(instruction byte, file uint16, p1, p2, p3 byte) (uicc.Response, error) {
		f, err := s.port.query(fmt.Sprintf("AT+CRSM=%d,%d,%d,%d,%d", instruction, file, p1, p2, p3), "+CRSM")
		if err != nil {
			return uicc.Response{}, err
		}
		data, err := hex.DecodeString(f.Text(2))
		if err != nil {
			return uicc.Response{}, errNotHex
		}
		return uicc.Response{Data: data, SW1: byte(f.Int(0)), SW2: byte(f.Int(1))}, nil
	}, trouble)
}

// transmitter sends APDUs by +CSIM, or by +CGLA with its session first.
func (s *simCard) transmitter(name, session string) func([]byte) (uicc.Response, error) {
	return func(apdu []byte) (uicc.Response, error) {
		f, err := s.port.query(apduCommand(name, session, apdu), name)
		if err != nil {
			return uicc.Response{}, err
		}
		answer, err := hex.DecodeString(f.Text(1))
		if err != nil {
			return uicc.Response{}, errNotHex
		}
		return uicc.SplitResponse(answer)
	}
}

func apduCommand(name, session string, apdu []byte) string {
	return fmt.Sprintf(`AT%s=%s%d,"%X"`, name, session, 2*len(apdu), apdu)
}

func (s *simCard) basicChannel() uicc.Channel {
	return uicc.Channel{Transmit: s.transmitter("+CSIM", "")}
}

// openChannel selects an application on a logical channel, by +CCHO or else by
// +CSIM. A card has few channels, so closeChannel must follow.
func (s *simCard) openChannel(aid []byte) (uicc.Channel, error) {
	s.closeChannel()
	lines, err := s.port.do(at.Command{Text: fmt.Sprintf(`AT+CCHO="%X"`, aid), Reply: "+CCHO"})
	if err != nil && (refusalOf(err) == nil || mayPass(err)) {
		return uicc.Channel{}, err
	}
	for _, line := range lines {
		f := line.Fields()
		if id := f.Text(0); id != "" && strings.Trim(id, "0123456789ABCDEFabcdef") == "" {
			s.reading.closeChannel = "AT+CCHC=" + id
			channel := uicc.Channel{Transmit: s.transmitter("+CGLA", id+",")}
			if n := f.Int(0); n >= 1 && n <= 3 { // otherwise the modem fills it in
				channel.Number = byte(n)
			}
			return channel, nil
		}
	}
	channel, err := s.basicChannel().OpenChannel()
	if err != nil {
		return channel, err
	}
	s.reading.closeChannel = apduCommand("+CSIM", "", channel.CloseCommand())
	return channel, channel.SelectApplication(aid)
}

func (s *simCard) closeChannel() {
	if s.reading.closeChannel == "" {
		return
	}
	if _ = s.port.set(s.reading.closeChannel); s.port.interrupted {
		s.port.soon(taskCloseChannel)
		return
	}
	s.reading.closeChannel = ""
}

// challenge is one call of Authenticate.
type challenge struct {
	rand, autn [16]byte
	abandoned  <-chan struct{}

	done   chan struct{} // closed once the rest is set
	result AKAResult
	err    error
}

func (s *simCard) addChallenge(c *challenge) {
	s.challenges = append(s.challenges, c)
	s.port.soon(taskAuthenticate)
}

func (s *simCard) finishChallenge(result AKAResult, err error) {
	c := s.challenges[0]
	s.challenges = s.challenges[1:]
	c.result, c.err = result, err
	close(c.done)
}

// authenticate answers the challenges in order, once the card has been read.
func (s *simCard) authenticate() {
	for len(s.challenges) > 0 && s.reading.settled {
		verdict, err := uicc.Verdict{}, ErrNoSIM
		if c := s.challenges[0]; s.state == SIMReady && !isClosed(c.abandoned) {
			verdict, err = s.runAKA(c)
		}
		if err != nil && s.port.halted() {
			return
		}
		s.finishChallenge(AKAResult(verdict), err)
	}
}

// runAKA goes to the application whose identities are in use. If the ISIM has no
// channel to spare it asks the USIM, as the two mostly share their key.
func (s *simCard) runAKA(c *challenge) (uicc.Verdict, error) {
	s.port.soon(taskCloseChannel)
	if s.subscriber.ISIM != (ISIM{}) {
		if channel, err := s.openChannel(s.reading.applications.ISIM); err == nil {
			return channel.Authenticate(c.rand, c.autn)
		}
	}
	verdict, err := s.basicChannel().Authenticate(c.rand, c.autn)
	if refusalOf(err) == nil || s.reading.applications.USIM == nil {
		return verdict, err
	}
	channel, err := s.openChannel(s.reading.applications.USIM)
	if err != nil {
		return uicc.Verdict{}, err
	}
	return channel.Authenticate(c.rand, c.autn)
}
