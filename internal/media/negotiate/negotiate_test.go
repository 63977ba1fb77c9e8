package negotiate_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pion/sdp/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/negotiate"
)

const head = "v=0\no=- 1 1 IN IP4 192.0.2.20\ns=-\nc=IN IP4 192.0.2.20\nt=0 0\n"

func start(changes ...func(*negotiate.Policy)) *negotiate.State {
	policy := negotiate.Policy{
		Local:    netip.MustParseAddrPort("192.0.2.10:40000"),
		Codecs:   []codec.Codec{codec.AMRWB, codec.AMR, codec.PCMA, codec.PCMU},
		Packings: []bool{false, true},
	}
	for _, change := range changes {
		change(&policy)
	}
	state := negotiate.New(policy, 4021)
	return &state
}

func plain(body []byte) string { return strings.ReplaceAll(string(body), "\r\n", "\n") }

func offer(t *testing.T, s *negotiate.State, attributes ...string) string {
	t.Helper()
	body, err := s.Offer(attributes)
	require.NoError(t, err)
	return plain(body)
}

func accept(t *testing.T, s *negotiate.State, text string) (negotiate.Agreement, error) {
	t.Helper()
	offer(t, s)
	d, err := negotiate.Parse([]byte(text))
	if err != nil {
		return negotiate.Agreement{}, err
	}
	return s.Accept(d)
}

func answer(t *testing.T, s *negotiate.State, text string) (string, negotiate.Agreement) {
	t.Helper()
	d, err := negotiate.Parse([]byte(text))
	require.NoError(t, err)
	body, a, err := s.Answer(d, nil)
	require.NoError(t, err)
	return plain(body), a
}

func TestOffer(t *testing.T) {
	assert.Equal(t, `v=0
o=- 4021 1 IN IP4 192.0.2.10
s=-
c=IN IP4 192.0.2.10
b=AS:80
t=0 0
m=audio 40000 RTP/AVP 104 106 102 107 8 0 105 103
b=AS:80
b=RS:600
b=RR:2000
a=rtpmap:104 AMR-WB/16000/1
a=fmtp:104 mode-change-capability=2;max-red=0
a=rtpmap:106 AMR-WB/16000/1
a=fmtp:106 octet-align=1;mode-change-capability=2;max-red=0
a=rtpmap:102 AMR/8000/1
a=fmtp:102 mode-change-capability=2;max-red=0
a=rtpmap:107 AMR/8000/1
a=fmtp:107 octet-align=1;mode-change-capability=2;max-red=0
a=rtpmap:8 PCMA/8000
a=rtpmap:0 PCMU/8000
a=rtpmap:105 telephone-event/16000
a=fmtp:105 0-15
a=rtpmap:103 telephone-event/8000
a=fmtp:103 0-15
a=ptime:20
a=maxptime:240
a=curr:qos local none
a=sendrecv
`, offer(t, start(), "curr:qos local none"))
}

func TestOfferedBandwidth(t *testing.T) {
	for _, test := range []struct {
		codec        codec.Codec
		octetAligned bool
		ipv4, ipv6   string
	}{
		{codec.AMR, false, "29", "37"}, {codec.AMR, true, "30", "38"},
		{codec.AMRWB, false, "41", "49"}, {codec.AMRWB, true, "41", "49"}, {codec.PCMU, false, "80", "88"},
	} {
		only := func(p *negotiate.Policy) { p.Codecs, p.Packings = []codec.Codec{test.codec}, []bool{test.octetAligned} }
		ipv6 := func(p *negotiate.Policy) { p.Local = netip.MustParseAddrPort("[fe80::1%wwan0]:4000") }
		assert.Contains(t, offer(t, start(only)), "b=AS:"+test.ipv4+"\n")
		assert.Contains(t, offer(t, start(only, ipv6)), "c=IN IP6 fe80::1\nb=AS:"+test.ipv6+"\n")
	}
}

func TestVersionRisesOnlyWithTheText(t *testing.T) {
	s := start()
	assert.Equal(t, offer(t, s, "curr:qos local none"), offer(t, s, "curr:qos local none"))
	assert.Contains(t, offer(t, s, "curr:qos local sendrecv"), "o=- 4021 2 ")

	_, err := s.Offer([]string{"x\r\nm=video 9 RTP/AVP 31"})
	require.ErrorContains(t, err, "control character")

	first, _ := answer(t, s, head+"m=audio 5000 RTP/AVP 8\n")
	moved, _ := answer(t, s, head+"m=audio 6000 RTP/AVP 8\n")
	assert.Contains(t, first, "o=- 4021 3 ")
	assert.Equal(t, first, moved)
}

// testSystem is the answer of TS 34.229-1 21.3, with AMR-WB.
const testSystem = `v=0
o=- 1111111111 1111111111 IN IP4 192.0.2.20
s=-
c=IN IP4 192.0.2.20
b=AS:37
t=0 0
m=audio 5000 RTP/AVP 104
b=AS:37
b=RS:0
b=RR:0
a=rtpmap:104 AMR-WB/16000/1
a=fmtp:104 mode-change-capability=2; max-red=220
a=ptime:20
a=maxptime:240
`

func TestAnySpellingGivesTheSameAgreement(t *testing.T) {
	want := negotiate.Agreement{
		Formats: []negotiate.Format{{
			Format: amr.Format{Codec: codec.AMRWB}, SendType: 104, ReceiveType: 104,
			Rules:      amr.ModeRules{Allowed: amr.Modes(0, 1, 2, 3, 4, 5, 6)}, // 19.85 kbit/s is the most that fits
			PacketTime: 20 * time.Millisecond,
		}},
		RTP: netip.MustParseAddrPort("192.0.2.20:5000"), RTCP: netip.MustParseAddrPort("192.0.2.20:5001"),
		Send: true, Receive: true,
	}
	for name, edits := range map[string][]string{
		"as it is":            nil,
		"CRLF":                {"\n", "\r\n"},
		"no last line end":    {"240\n", "240"},
		"blank lines, spaces": {"\n", " \t\n\n", " ", "  ", ":", ": "},
		"byte-order mark":     {"v=0", "\ufeffv=0"},
		"case":                {"AMR-WB", "amr-wb", "rtpmap", "RTPMAP", "b=RS", "b=rs", "RTP/AVP", "rtp/avp"},
		"no t=":               {"t=0 0\n", ""},
		"c= after t=":         {"c=IN IP4 192.0.2.20\n", "", "t=0 0\n", "t=0 0\nc=IN IP4 192.0.2.20\n"},
		"c= in the stream":    {"c=IN IP4 192.0.2.20", "c=IN IP4 192.0.2.99", "a=ptime", "c=IN IP4 192.0.2.20\na=ptime"},
		"mapped address":      {"c=IN IP4 ", "c=IN IP6 ::ffff:"},
		"unknown bandwidths":  {"b=RS", "b=XYZ:1\nb=TIAS:lots\nb=RS"},
		"other lines":         {"s=-", "s=\ni=a=b\nu=x\ne=x\np=x\nk=prompt\nz=0 0\nr=7d 1h 0\na=tool:x\na=\nb="},
		"long session id":     {"1111111111", "111111111122222222223333333333"},
		"no channel count":    {"/1\n", "\n"},
		"port count":          {"5000", "5000/1"},
		"fractional ptime":    {"ptime:20", "ptime:20.0"},
		"fmtp before rtpmap":  {"b=RR:0\n", "b=RR:0\na=fmtp:104 octet-align=0\n"},
		"no rtpmap":           {"a=rtpmap:104 AMR-WB/16000/1\n", ""},
		"session bandwidth":   {"104\nb=AS:37", "104"},
		"other streams":       {"m=audio", "m=image 9 udptl t38\na=inactive\nm=audio", "240\n", "240\nm=video 0 RTP/AVP\n"},
		"events first":        {"AVP 104", "AVP 105 104", "a=ptime", "a=rtpmap:105 telephone-event/16000\na=ptime"},
	} {
		got, err := accept(t, start(), strings.NewReplacer(edits...).Replace(testSystem))
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestAnswerDetails(t *testing.T) {
	a, err := accept(t, start(), head+`m=audio 5000 RTP/AVP 97 8 18
b=AS:1
a=rtpmap:97 AMR/8000
a=fmtp:97 Mode-Set=2, 4,7; octet-align=1; mode-change-period=2; mode-change-neighbor=1
a=ptime:90
a=maxptime:50
a=rtcp:7000 IN IP4 192.0.2.21
a=recvonly
`)
	require.NoError(t, err)
	assert.Equal(t, negotiate.Agreement{
		Formats: []negotiate.Format{
			{
				Format: amr.Format{Codec: codec.AMR, OctetAligned: true}, SendType: 97, ReceiveType: 107,
				Rules:      amr.ModeRules{Allowed: amr.Modes(2), EverySecond: true, NeighboursOnly: true},
				PacketTime: 40 * time.Millisecond,
			},
			{Format: amr.Format{Codec: codec.PCMA}, SendType: 8, ReceiveType: 8, PacketTime: 50 * time.Millisecond},
		},
		RTP: netip.MustParseAddrPort("192.0.2.20:5000"), RTCP: netip.MustParseAddrPort("192.0.2.21:7000"),
		Send: true, SenderRTCP: 600, ReceiverRTCP: 2000,
	}, a)
}

func TestRefusals(t *testing.T) {
	const amrWith = head + "m=audio 5000 RTP/AVP 102\na=rtpmap:102 AMR/8000\na=fmtp:102 "
	for want, texts := range map[string][]string{
		"no open audio stream": {"", "hello", head, head + "m=audio 0 RTP/AVP 8", head + "m=audio 5000 RTP/SAVP 8"},
		"none of the codecs": {
			head + "m=audio 5000 RTP/AVP 18 x 200", head + "m=audio 5000 RTP/AVP 96\na=rtpmap:96 EVS/16000",
			head + "m=audio 5000 RTP/AVP 102\na=rtpmap:102 AMR/8000/2", head + "m=audio 5000 RTP/AVP 8\na=rtpmap:8 PCMA/16000",
			amrWith + "crc=1", amrWith + "robust-sorting=1", amrWith + "interleaving=4", amrWith + "mode-set=8",
		},
		"no c= line":          {"m=audio 5000 RTP/AVP 8"},
		"other version of IP": {"c=IN IP6 2001:db8::1\nm=audio 5000 RTP/AVP 8"},
		"multicast":           {"c=IN IP4 224.2.1.1/127\nm=audio 5000 RTP/AVP 8"},
		"name that resolves":  {"c=IN IP4 psap.example\nm=audio 5000 RTP/AVP 8"},
		"up to 65535":         {head + "m=audio 65536 RTP/AVP 8"},
		"lacks its port":      {head + "m=audio"},
		"limit is 65536":      {head + strings.Repeat("a=x\n", 20000), head + strings.Repeat("a=x\n", 200_000)},
		"more than 64":        {head + strings.Repeat("m=audio 5000 RTP/AVP 8\n", 65)},
		"more than 128":       {head + "m=audio 5000 RTP/AVP" + strings.Repeat(" 8", 129)},
	} {
		for _, text := range texts {
			_, err := accept(t, start(), text)
			require.ErrorContains(t, err, want, "as an answer: %.200s", text)

			if d, err := negotiate.Parse([]byte(text)); err == nil {
				s := start()
				_, _, err = s.Answer(d, nil)
				require.ErrorContains(t, err, want, "as an offer: %s", text)
				assert.Equal(t, start(), s, "the state changed")
			}
		}
	}
}

func TestAnswerAndTheOfferAfterIt(t *testing.T) {
	s := start()
	text, _ := answer(t, s, head+`m=video 6000 RTP/AVPF 99
m=audio 5000 RTP/AVP 102 0 104 100 101
b=RS:0
b=RR:0
a=rtpmap:102 EVS/16000
a=rtpmap:104 AMR/8000
a=rtpmap:100 telephone-event/16000
a=rtpmap:101 telephone-event/8000
a=sendonly
m=audio 5002 RTP/AVP 8
m=image 7000 udptl t38
`)
	assert.Equal(t, `v=0
o=- 4021 1 IN IP4 192.0.2.10
s=-
c=IN IP4 192.0.2.10
b=AS:29
t=0 0
m=video 0 RTP/AVPF 99
m=audio 40000 RTP/AVP 104 101
b=AS:29
b=RS:0
b=RR:0
a=rtpmap:104 AMR/8000/1
a=fmtp:104 mode-set=0,2,4,7;mode-change-capability=2;max-red=0
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=ptime:20
a=maxptime:240
a=recvonly
m=audio 0 RTP/AVP 8
m=image 0 udptl t38
`, text)

	// The streams keep their places, and the peer's payload types their meanings.
	text = offer(t, s)
	assert.Contains(t, text, "m=video 0 RTP/AVPF 99\nm=audio 40000 RTP/AVP 104 96 106 107 8 0 100 101\n")
	assert.Contains(t, text, "a=rtpmap:96 AMR-WB/16000/1\n")
	assert.Contains(t, text, "a=sendrecv\nm=audio 0 RTP/AVP 8\nm=image 0 udptl t38\n")
}

func TestChoiceOfFormat(t *testing.T) {
	const offered = head + `m=audio 5000 RTP/AVP 8 96 97 98
a=rtpmap:96 AMR/8000
a=fmtp:96 mode-set=0,7
a=rtpmap:97 AMR/8000
a=fmtp:97 octet-align=1
a=rtpmap:98 AMR-WB/16000
`
	narrow := func(p *negotiate.Policy) { p.Codecs = p.Codecs[1:] }
	for want, s := range map[string]*negotiate.State{
		"a=fmtp:98 mode-change":                    start(),
		"a=fmtp:96 mode-set=0,7;":                  start(narrow),
		"a=fmtp:97 octet-align=1;mode-set=0,2,4,7": start(func(p *negotiate.Policy) { p.Packings = []bool{true} }),
		"a=fmtp:97 octet-align=1;mode-set=1,2;":    start(narrow, func(p *negotiate.Policy) { p.Modes = amr.Modes(1, 2, 8) }),
		"b=AS:37\nb=RS:0\nb=RR:0":                  start(func(p *negotiate.Policy) { p.Bandwidth, p.NoRTCP = 37, true }),
	} {
		text, _ := answer(t, s, offered)
		assert.Contains(t, text, want)
	}

	s := start()
	_, err := accept(t, s, head+"m=audio 5000 RTP/AVP 8")
	require.NoError(t, err)
	_, a := answer(t, s, offered)
	assert.Equal(t, codec.PCMA, a.Formats[0].Codec, "a refresh keeps the codec in use")
}

func TestDirections(t *testing.T) {
	for _, test := range []struct {
		lines, want   string
		send, receive bool
	}{
		{"m=audio 5000 RTP/AVP 8", "sendrecv", true, true},
		{"m=audio 5000 RTP/AVP 8\na=recvonly", "sendonly", true, false},
		{"a=inactive\nm=audio 5000 RTP/AVP 8", "inactive", false, false},
		{"a=inactive\nm=audio 5000 RTP/AVP 8\na=sendonly", "recvonly", false, true},
		{"m=audio 5000 RTP/AVP 8\nc=IN IP4 0.0.0.0", "sendrecv", false, true},
	} {
		text, a := answer(t, start(), head+test.lines)
		assert.Contains(t, text, "a="+test.want, test.lines)
		assert.Equal(t, []bool{test.send, test.receive}, []bool{a.Send, a.Receive}, test.lines)
	}
	assert.NotContains(t, offer(t, start(), "sendonly"), "sendrecv")
}

// FuzzAnswer checks that whatever we accept leads to well-formed descriptions.
func FuzzAnswer(f *testing.F) {
	f.Add([]byte(testSystem))
	f.Add([]byte(head + "m=audio 1 RTP/AVP 8 96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=1\na=ptime:7\nb=AS:9"))
	f.Add([]byte(head + "m=audio 1 RTP/AVP 96\na=rtpmap:96 EVS/16000\na=fmtp:96 br-send=8-32;bw=wb-fb;hf-only=1;cmr=-1;mode-set=2\nb=AS:29"))
	withEVS := func(p *negotiate.Policy) { p.Codecs = append(p.Codecs, codec.EVS) }
	f.Fuzz(func(t *testing.T, body []byte) {
		d, err := negotiate.Parse(body)
		if err != nil {
			return
		}
		s := start(withEVS)
		offer(t, s)
		_, _ = s.Accept(d)
		text, a, err := s.Answer(d, nil)
		if err != nil {
			return
		}
		require.Positive(t, a.Formats[0].PacketTime)
		require.Equal(t, a.Formats[0].Codec.IsFramed(), a.Formats[0].Rules.Allowed != 0)
		_, again := answer(t, start(withEVS), offer(t, s))
		require.NotEmpty(t, again.Formats)
		if strings.Count(string(text), "\nm=") == 1 {
			require.NoError(t, new(sdp.SessionDescription).Unmarshal(text))
		}
	})
}
