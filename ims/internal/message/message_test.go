package message

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	headers = "Via: SIP/2.0/UDP [2001:db8::1]:5070;branch=z9hG4bK1\r\nFrom: <sip:a@b>;tag=x\r\n" +
		"To: <urn:service:sos>\r\nCall-ID: c\r\nCSeq: 7 INFO\r\n"
	requestLine = "INFO sip:ivs@[2001:db8::10]:5062;gr=urn:gsma:imei:00440152-123456-0 SIP/2.0\r\n"
	request     = requestLine + headers + "Content-Length: 4\r\n\r\n\x00\r\n\x00"
)

func TestSpellingsMeanTheSame(t *testing.T) {
	for name, replacer := range map[string]*strings.Replacer{
		"as it is":      strings.NewReplacer(),
		"compact":       strings.NewReplacer("Via", "v", "From", "F", "To", "t", "Call-ID", "i", "Content-Length", "l"),
		"spaces":        strings.NewReplacer(": ", " \t:  ", ";tag=", " ; TAG = ", "/UDP", " / UDP", ":5070", " : 5070 ", "7 ", "07 \t"),
		"folded":        strings.NewReplacer(";branch", "\r\n ;branch", "Length: ", "Length:\r\n\t", "7 ", "7\r\n "),
		"no brackets":   strings.NewReplacer("<", "", ">", ""),
		"display name":  strings.NewReplacer("From: ", `From: "\"<a>;tag=y, " `),
		"bare LF":       strings.NewReplacer("\x00\r\n", "\x00\r\n", "\r\n", "\n"),
		"two Vias":      strings.NewReplacer("bK1", `bK1;x=",", SIP/2.0/TCP other;branch=2`),
		"junk first":    strings.NewReplacer("INFO sip", "\r\nGET / HTTP/1.1\r\n\r\n\x00\xffINFO sip"),
		"junk header":   strings.NewReplacer("To:", "what is this\r\nContact:\r\nSubject: a sip:b SIP/2.0\r\nTo:"),
		"half an older": strings.NewReplacer("INFO sip", "BYE sip:a SIP/2.0\r\nCSeq: 1 BYE\r\nINFO sip"),
	} {
		t.Run(name, func(t *testing.T) {
			text := replacer.Replace(request)
			m, err := Parse([]byte(text + "trailing"))
			require.NoError(t, err)
			seq, method := m.CSeq()
			assert.Equal(t, []string{"INFO", "INFO", "x", "", "c", "2001:db8::1", "z9hG4bK1", "\x00\r\n\x00"},
				[]string{m.Method, method, m.Tag("From"), m.Tag("To"), m.CallID(), m.Via().Host, m.Via().Params["branch"], string(m.Body)})
			assert.EqualValues(t, 7, seq)
			assert.EqualValues(t, 5070, m.Via().Port)

			stream := NewStream(iotest.OneByteReader(strings.NewReader(text+text)), func() {})
			for range 2 {
				streamed, err := stream.Next()
				require.NoError(t, err)
				assert.Equal(t, m, streamed)
			}
		})
	}
}

func TestUnusableMessagesAreRefusedAndSkipped(t *testing.T) {
	for text, want := range map[string]error{
		"\r\n\r\n":                                                errNotSIP,
		"SIP/2.0 99 Odd\r\n" + headers + "\r\n":                   errNotSIP,
		"BYE sip:a SIP/2.0\r\n" + headers + "\n":                  errIncomplete,
		requestLine + "\r\n":                                      errIncomplete,
		requestLine + headers + "l: 99999999999999999999\r\n\r\n": errTruncated,
		requestLine + headers + "X: " + strings.Repeat("x", 10*MaxSize) + "\r\n\r\n": errTooLarge,
	} {
		_, err := Parse([]byte(text))
		require.ErrorIs(t, err, want)
		stream := NewStream(strings.NewReader(text+request), func() {})
		m, err := stream.Next()
		require.NoError(t, err)
		assert.Equal(t, request, string(m.Bytes()))
		_, err = stream.Next()
		assert.ErrorIs(t, err, io.EOF)
	}
}

func TestStreamOutlivesAPanic(t *testing.T) {
	m, err := NewStream(strings.NewReader("\r\n"+request), func() { panic("in the parser") }).Next()
	require.NoError(t, err)
	assert.Equal(t, request, string(m.Bytes()))
}

func TestOutsideTextStaysInItsHeader(t *testing.T) {
	m := NewRequest("BYE", "sip:a\r\nX: 1")
	m.Add("To", "b\r\nY: 2")
	assert.Equal(t, "BYE sip:a  X: 1 SIP/2.0\r\nMax-Forwards: 70\r\nTo: b  Y: 2\r\nContent-Length: 0\r\n\r\n", string(m.Bytes()))
}

func TestParseURI(t *testing.T) {
	for text, want := range map[string]URI{
		"SIP:%31%312;phone-context=x@Host:50;LR?a=b": {"sip", "112", "host", 50, Params{"lr": ""}},
		"sip:[2001:DB8:0::1]":                        {"sip", "", "2001:db8::1", 0, Params{}},
		"tel:112;phone-context=x":                    {"tel", "112", "", 0, Params{"phone-context": "x"}},
	} {
		assert.Equal(t, want, ParseURI(text))
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(request))
	f.Add([]byte("SIP/2.0 200 OK\n" + headers + "m: \"a\\\" <sip:a@b;lr>;q=\"1\", *\n\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for stream := NewStream(bytes.NewReader(data), func() {}); ; {
			if _, err := stream.Next(); err != nil {
				break
			}
		}
		m, err := Parse(data)
		if err != nil {
			return
		}
		for _, h := range m.Headers {
			for _, entry := range m.List(h.Name) {
				ParseURI(ParseAddress(entry).URI)
			}
		}
		again, err := Parse(m.Bytes())
		require.NoError(t, err)
		assert.Equal(t, m.CallID(), again.CallID())
		assert.Equal(t, string(m.Body), string(again.Body))
	})
}
