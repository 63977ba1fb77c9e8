package interop

import (
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"text/template"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// kamailio holds the values for testdata/kamailio.cfg.
type kamailio struct {
	Addr              netip.AddrPort
	Transports        []string
	PSAP              netip.AddrPort
	PSAPTransport     string
	VoiceOnly         bool           // the PSAP gets SDP alone, at a SIP URI
	Phone             bool           // the PSAP gets the body as it is, at a SIP URI
	Gateway           netip.AddrPort // where rtpengine is controlled, if speech is to be transcoded
	Normal, Emergency vector
}

// before returns a P-CSCF that takes UDP, and TCP if the PSAP does.
func before(t *testing.T, psap *harness.SIPp) kamailio {
	k := kamailio{Addr: harness.FreeAddr(t, psap.Addr.Addr()), Transports: []string{"udp"}, PSAP: psap.Addr, PSAPTransport: psap.Transport}
	if psap.Transport == "tcp" {
		k.Transports = append(k.Transports, "tcp")
	}
	return k
}

// beforePhone returns a P-CSCF for a PSAP that is a plain phone on UDP.
func beforePhone(t *testing.T, phone netip.AddrPort) kamailio {
	return kamailio{Addr: harness.FreeAddr(t, phone.Addr()), Transports: []string{"udp", "tcp"}, PSAP: phone, PSAPTransport: "udp", Phone: true}
}

func (k kamailio) start(t *testing.T) netip.AddrPort {
	dir := t.TempDir()
	fillIn(t, "kamailio.cfg", filepath.Join(dir, "kamailio.cfg"), k)
	process := harness.Start(t, dir, testenv.Program(t, "kamailio"), "-DD", "-E", "-f", "kamailio.cfg", "-Y", dir, "-w", dir, "-m", "16")
	for _, transport := range k.Transports {
		process.AwaitPort(transport, k.Addr.Port())
	}
	return k.Addr
}

// fillIn writes a template of testdata to a path.
func fillIn[T any](t *testing.T, name, path string, values T) {
	file, err := os.Create(path)
	require.NoError(t, err)
	defer file.Close()
	require.NoError(t, template.Must(template.ParseFiles(filepath.Join("testdata", name))).Execute(file, values))
}

// The subscriber, with the keys of the first MILENAGE test set.
const (
	imsi   = "001010123456789"
	realm  = "ims.mnc001.mcc001.3gppnetwork.org"
	simK   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	simOPc = "cd63cb71954a9f4e48a5994e37a02baf"

	softSIM = "security = \"none\"\n[ims.soft_sim]\nimsi = \"" + imsi + "\"\nk = \"" + simK + "\"\nopc = \"" + simOPc + "\"\n"
)

// vector is a challenge, and what the registrar needs to check its response.
type vector struct {
	Nonce, HA1 string
	res        []byte
}

// newVector has osmo-auc-gen make a vector for the subscriber.
func newVector(t *testing.T, rand string, sqn int) vector {
	output := harness.Run(t, "/", testenv.Program(t, "osmo-auc-gen"), "-3", "-a", "milenage", "-k", simK, "-o", simOPc, "-r", rand, "-s", fmt.Sprint(sqn), "-f", "8000")
	value := func(name string) string {
		found := regexp.MustCompile(`(?m)^` + name + `:\s*(\S+)`).FindStringSubmatch(output)
		require.NotNil(t, found, "%s in %s", name, output)
		return found[1]
	}
	res, err := hex.DecodeString(value("RES"))
	require.NoError(t, err)
	ha1 := md5.Sum(append([]byte(imsi+"@"+realm+":"+realm+":"), res...))
	return vector{Nonce: value("IMS nonce"), HA1: hex.EncodeToString(ha1[:]), res: res}
}
