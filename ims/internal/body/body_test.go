package body

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/ecall/ecall/ims/internal/message"
)

func carrying(mediaType, data string) *message.Message {
	m := &message.Message{Body: []byte(data)}
	m.Add("Content-Type", mediaType)
	return m
}

func block(elements string) string {
	return `<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control" xmlns:x="urn:x">` +
		elements + "</EmergencyCallData.Control>"
}

func wrapped(boundary, mediaType, data string) string {
	return "--" + boundary + "\r\nContent-Type: " + mediaType + "\r\n\r\n" + data + "\r\n--" + boundary + "--\r\n"
}

const (
	positive = `<ack ref="a@b" received="true"/>`
	mixed    = "multipart/mixed;boundary=b"
)

func TestPositiveAcks(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + block(positive))
	require.NoError(t, err)
	encoded := base64.StdEncoding.EncodeToString([]byte(block(positive)))
	for name, m := range map[string]*message.Message{
		"bare":             carrying(TypeControl, block(positive)),
		"nested":           carrying(mixed, wrapped("b", "multipart/related;boundary=c", wrapped("c", TypeControl, block(positive)))),
		"no last boundary": carrying(mixed, "--b\nContent-Type: "+TypeControl+"\n\n"+block(positive)),
		"base64":           carrying(mixed, wrapped("b", TypeControl+"\r\nContent-Transfer-Encoding: BASE64", encoded[:40]+"\r\n"+encoded[40:])),
		"UTF-16":           carrying(mixed, wrapped("b", TypeControl, wide)),
		"Latin-1":          carrying(TypeControl, `<?xml version="1.1" encoding="latin1"?>`+block("<!-- \xe9 --><x:a>\xe9</x:a>"+positive)),
		"among others":     carrying(TypeControl, block(`<ack ref="c" received="false"/><ack x:ref="c" ref="&lt;a&#64;b>" received="1"/>`)),
		"comments":         carrying(mixed, wrapped("b", TypeControl+" (the ack); charset=utf-8", block(positive))),
		"no namespace":     carrying(TypeControl, "<EmergencyCallData.Control>"+positive+"</EmergencyCallData.Control>"),
	} {
		received, _ := Verdict(m, "a@b")
		assert.True(t, received, name)
	}
}

func TestWhatIsNoPositiveAck(t *testing.T) {
	for name, m := range map[string]*message.Message{
		"another type":      carrying("text/xml", block(positive)),
		"another root":      carrying(TypeControl, "<a>"+positive+"</a>"),
		"cut short":         carrying(TypeControl, "<EmergencyCallData.Control>"+positive),
		"in a comment":      carrying(TypeControl, block("<!--"+positive+"-->")),
		"too deep":          carrying(TypeControl, block("<a>"+positive+"</a>")),
		"foreign element":   carrying(TypeControl, block(`<x:ack ref="a@b" received="true"/>`)),
		"foreign attribute": carrying(TypeControl, block(`<ack ref="a@b" x:received="true"/>`)),
		"longer ref":        carrying(TypeControl, block(`<ack ref="a@bc" received="true"/>`)),
	} {
		received, _ := Verdict(m, "a@b")
		assert.False(t, received, name)
	}
}

func TestWhatLiesBeyondALimitIsIgnored(t *testing.T) {
	many := strings.Repeat("--b\r\nContent-Type: "+TypeSDP+"\r\n\r\nv=0\r\n", 10*maxParts)
	assert.Len(t, Find(carrying(mixed, many), TypeSDP), maxParts)

	mediaType, data := TypeSDP, "v=0"
	for depth := 1; depth <= 10*maxDepth; depth++ {
		boundary := fmt.Sprintf("b%02d", depth)
		mediaType, data = "multipart/mixed;boundary="+boundary, wrapped(boundary, mediaType, data)
		assert.Equal(t, depth <= maxDepth, SDP(carrying(mediaType, data)) != nil, depth)
	}

	received, _ := Verdict(carrying(TypeControl, block(positive+strings.Repeat("<a>", message.MaxSize/3))), "a@b")
	assert.False(t, received, "XML that nests without end")
}

func TestAlternativeService(t *testing.T) {
	const service = "<alternative-service><type><emergency/></type></alternative-service></ims-3gpp>"
	kind, _ := AlternativeService(carrying(Type3GPP, `<ims-3gpp version="1">`+service))
	assert.Equal(t, "emergency", kind)
	kind, _ = AlternativeService(carrying(Type3GPP, "<ims-3gpp>"+service))
	assert.Empty(t, kind, "the version is mandatory")
}

func TestPIDF(t *testing.T) {
	type document struct {
		Point  string `xml:"tuple>status>geopriv>location-info>Point>pos"`
		Centre string `xml:"tuple>status>geopriv>location-info>Circle>pos"`
		Radius string `xml:"tuple>status>geopriv>location-info>Circle>radius"`
		Time   string `xml:"tuple>timestamp"`
	}
	var point, circle document
	require.NoError(t, xml.Unmarshal(PIDF(-33.5, 151.25, 0, time.Time{}), &point))
	assert.Equal(t, document{Point: "-33.500000 151.250000"}, point)
	require.NoError(t, xml.Unmarshal(PIDF(1, 2, 7.5, time.Date(2026, 3, 4, 11, 0, 0, 0, time.FixedZone("", 3600))), &circle))
	assert.Equal(t, document{Centre: "1.000000 2.000000", Radius: "7.5", Time: "2026-03-04T10:00:00Z"}, circle)
}

func FuzzBodies(f *testing.F) {
	f.Add(mixed, wrapped("b", TypeControl, block(positive+`<request action="honk"/>`)))
	f.Add(Type3GPP, `<ims-3gpp version="1"><alternative-service><type>emergency</type></alternative-service></ims-3gpp>`)
	f.Add(TypeRegInfo, `<reginfo><registration><contact state="active"><uri>sip:a</uri></contact></registration></reginfo>`)
	f.Fuzz(func(t *testing.T, mediaType, data string) {
		m := carrying(mediaType, data)
		SDP(m)
		Contacts(m)
		AlternativeService(m)
		blocks, _ := Controls(m)
		for _, b := range blocks {
			for _, r := range b.Requests {
				_, err := Controls(carrying(TypeControl, string(Refuse(b.ID, Refusal{r.Action, r.Unsupported()}))))
				require.NoError(t, err, "a refusal is well-formed whatever it quotes")
			}
		}
	})
}
