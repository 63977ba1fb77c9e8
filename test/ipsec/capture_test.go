//go:build linux

package ipsec

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/ipsec/internal/subscriber"
	"github.com/ecall/ecall/test/testenv"
)

// checkCapture reads a registration, its re-keying and an eCall.
func checkCapture(t *testing.T, name string) {
	var associations []hal.SA
	text, err := os.ReadFile(name + ".json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &associations))
	require.Len(t, associations, 12, "four for each of three challenges")

	var steps, nonces []string
	registeredBy := map[string]bool{}
	for _, packet := range dissect(t, name+".pcap", associations) {
		spi, step := packet.Get("esp.spi"), packet.Get("sip.Method")+packet.Get("sip.Status-Code")
		if spi != "" {
			assert.Equal(t, "1", packet.Get("esp.icv_good"), "%v", packet)
		}
		if step == "" {
			continue
		}
		if spi == "" {
			assert.Contains(t, []string{"REGISTER", "401"}, step, "in the clear")
		}
		steps = append(steps, step+" "+regexp.MustCompile(`(esp:)?(udp|tcp)`).FindString(packet.Get("frame.protocols")))
		switch step {
		case "401":
			nonces = append(nonces, packet.Get("sip.auth.nonce"))
		case "REGISTER":
			registeredBy[spi] = true
		case "INVITE":
			assert.Equal(t, "urn:service:sos.ecall.automatic", packet.Get("sip.r-uri"))
			message, err := msd.Decode(packet.MSD())
			require.NoError(t, err)
			assert.Equal(t, harness.VIN, message.VIN.String())
		}
	}
	t.Log(strings.Join(steps, ", "))
	// An offer of HMAC-MD5 makes the first REGISTER too long for UDP.
	assert.True(t, slices.Contains(steps, "401 udp") || slices.Contains(steps, "401 tcp"), "a challenge in the clear")
	assert.Subset(t, steps, []string{"REGISTER esp:tcp", "401 esp:tcp", "SUBSCRIBE esp:udp", "200 esp:udp", "INVITE esp:tcp", "200 esp:tcp"})
	assert.Len(t, registeredBy, 4, "in the clear, and by each set of associations")
	checkKeys(t, associations, nonces)
}

// dissect returns the packets that are ESP or SIP.
func dissect(t *testing.T, capture string, associations []hal.SA) []harness.Packet {
	ciphers := map[hal.Cipher]string{
		hal.CipherAESCBC: "AES-CBC [RFC3602]", hal.CipherAESGCM: "AES-GCM with 16 octet ICV [RFC4106]", hal.CipherNull: "NULL",
	}
	integrities := map[hal.Integrity]string{
		hal.IntegrityHMACSHA1: "HMAC-SHA-1-96 [RFC2404]", hal.IntegrityHMACMD5: "HMAC-MD5-96 [RFC2403]", hal.IntegrityNull: "NULL",
	}
	versions := map[bool]string{true: "IPv4", false: "IPv6"}
	args := strings.Fields("-n -Y esp||sip -T json -o esp.enable_encryption_decode:TRUE -o esp.enable_authentication_check:TRUE")
	for _, sa := range associations {
		assert.Contains(t, capture, fmt.Sprintf("%s-%s.", versions[sa.Src.Addr().Is4()], sa.Cipher))
		assert.Equal(t, strings.HasPrefix(filepath.Base(capture), "md5-"), sa.Integrity == hal.IntegrityHMACMD5)
		args = append(args,
			"-d", fmt.Sprintf("udp.port==%d,sip", sa.Dst.Port()), "-d", fmt.Sprintf("tcp.port==%d,sip", sa.Dst.Port()),
			"-o", fmt.Sprintf(`uat:esp_sa:%q,"*","*","%#08x",%q,"%#x",%q,"%#x"`,
				versions[sa.Src.Addr().Is4()], sa.SPI, ciphers[sa.Cipher], sa.CipherKey, integrities[sa.Integrity], sa.IntegrityKey))
	}
	for field := range strings.FieldsSeq(`frame.protocols esp.spi esp.icv_good sip.Method sip.Status-Code sip.r-uri
		sip.auth.nonce mime_multipart.header.content-type media.type`) {
		args = append(args, "-e", field)
	}
	var frames []struct {
		Source struct{ Layers harness.Packet } `json:"_source"`
	}
	require.NoError(t, json.Unmarshal([]byte(output(t, "tshark", append(args, "-r", capture)...)), &frames))
	var packets []harness.Packet
	for _, frame := range frames {
		packets = append(packets, frame.Source.Layers)
	}
	return packets
}

// checkKeys shows that the keys are those that osmo-auc-gen derives from the
// challenges, expanded as in TS 33.203 annex I. The salt of AES-GCM is not checked.
func checkKeys(t *testing.T, associations []hal.SA, nonces []string) {
	nonces = slices.Compact(nonces)
	require.Len(t, nonces, 3)
	for i, nonce := range nonces {
		challenge, err := base64.StdEncoding.DecodeString(strings.Trim(nonce, `"`))
		require.NoError(t, err)
		vector := output(t, "osmo-auc-gen", "-3", "-a", "milenage", "-k", subscriber.K, "-o", subscriber.OPc, "-r", hex.EncodeToString(challenge[:16]))
		for _, sa := range associations[4*i:][:4] {
			if sa.Cipher != hal.CipherNull {
				assert.Contains(t, vector, fmt.Sprintf("CK:\t%x\n", sa.CipherKey[:16]))
			}
			if sa.Integrity != hal.IntegrityNull {
				assert.Contains(t, vector, fmt.Sprintf("IK:\t%x\n", sa.IntegrityKey[:16]))
				padding := map[hal.Integrity]int{hal.IntegrityHMACSHA1: 4}[sa.Integrity]
				assert.Equal(t, make([]byte, padding), sa.IntegrityKey[16:])
			}
		}
	}
}

func output(t *testing.T, program string, args ...string) string {
	var complaints strings.Builder
	command := exec.CommandContext(t.Context(), testenv.Program(t, program), args...)
	command.Stderr = &complaints
	text, err := command.Output()
	require.NoError(t, err, complaints.String())
	return string(text)
}
