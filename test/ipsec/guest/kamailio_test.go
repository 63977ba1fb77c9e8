//go:build linux

package guest

import (
	"embed"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"text/template"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/ipsec/internal/hss"
	"github.com/ecall/ecall/test/ipsec/internal/subscriber"
	"github.com/ecall/ecall/test/testenv"
)

//go:embed testdata
var testdata embed.FS

// imsCore is Kamailio's P-CSCF and S-CSCF. Its exported fields fill in testdata.
type imsCore struct {
	PCSCF, SCSCF, HSS, PSAP netip.AddrPort
	Realm, Private          string
	Expires                 int // seconds

	pcscf, scscf *harness.Process
	hss          *hss.HSS
}

// startIMSCore is called in the network's namespace.
func startIMSCore(t *testing.T, psap netip.AddrPort) *imsCore {
	const realm = "ims.mnc001.mcc001.3gppnetwork.org"
	c := &imsCore{
		PCSCF: ipv4.pcscf(), SCSCF: netip.AddrPortFrom(ipv4.network, 6060), HSS: netip.AddrPortFrom(harness.IPv4, 3868), PSAP: psap,
		Realm: realm, Private: subscriber.IMSI + "@" + realm, Expires: 20,
	}
	c.startHSS(t)
	folder, templates := t.TempDir(), template.Must(template.ParseFS(testdata, "testdata/*"))
	for _, name := range []string{"pcscf.cfg", "scscf.cfg", "diameter.xml"} {
		var text strings.Builder
		require.NoError(t, templates.ExecuteTemplate(&text, name, c))
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text.String()), 0o600))
	}
	start := func(config string) *harness.Process {
		return harness.Start(t, folder, testenv.Program(t, "kamailio"), "-DD", "-E", "-f", config, "-Y", folder, "-w", folder, "-m", "32")
	}
	c.pcscf, c.scscf = start("pcscf.cfg"), start("scscf.cfg")
	c.pcscf.AwaitPort("tcp", c.PCSCF.Port())
	c.scscf.Await("its connection to the HSS", func() bool { return c.hss.Peers.Load() > 0 })
	return c
}

func (c *imsCore) startHSS(t *testing.T) {
	auc := milenage.NewNetwork(milenage.Keys{K: key(subscriber.K), OPc: key(subscriber.OPc)}, 0)
	c.hss = &hss.HSS{Host: c.HSS.Addr().String(), Realm: c.Realm, Private: c.Private, AuC: auc}
	listener, err := ip.Network{}.ListenTCP(c.HSS)
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			_ = c.hss.Serve(conn) // which ends with the S-CSCF
		}
	}()
}

// awaitRegistrations waits until the P-CSCF has passed on so many 200s to REGISTERs from an address.
func (c *imsCore) awaitRegistrations(from netip.Addr, count int) {
	c.pcscf.Await("a registration from "+from.String(), func() bool {
		return strings.Count(c.pcscf.Stderr(), "registered "+from.String()+"\n") >= count
	})
}

// The P-CSCF refuses every request but REGISTER that does not come over its associations.
func TestAnECallThroughKamailiosIMSCore(t *testing.T) {
	l := newLab(t)
	var psap *harness.SIPp
	var core *imsCore
	l.inNetwork(func() {
		call := harness.Call{harness.Trying, harness.RingReliably, harness.Answer(harness.PositiveAck), harness.RequestMSDInAnyOrder, harness.Clear}
		psap = harness.StartPSAP(t, "udp", ipv4.network, call)
		core = startIMSCore(t, psap.Addr)
	})
	normal, emergency := ipv4.unit, ipv4.unit.Next()
	unit := startLiveUnit(t, ipv4.bearer(normal), ipv4.bearer(emergency))

	core.awaitRegistrations(normal, 2)
	assert.EqualValues(t, 1, core.hss.Vectors.Load(), "the refresh keeps the associations")

	unit.Ctl("trigger", "automatic")
	assert.Equal(t, api.ViaSIP, unit.Expect(api.EventMSDAcknowledged).Via)
	unit.Expect(api.EventEnded)
	psap.Finish()
	core.awaitRegistrations(emergency, 1)
	assert.EqualValues(t, 2, core.hss.Vectors.Load())
	assert.Contains(t, core.pcscf.Stderr(), "INVITE urn:service:sos.ecall.automatic from "+emergency.String())
	assert.Equal(t, 1, unit.Count(api.EventAttempt))
	protected := map[string]bool{}
	for _, state := range states(t) {
		protected[state.Src.String()] = protected[state.Src.String()] || state.Statistics.Packets > 0
	}
	assert.Equal(t, map[string]bool{normal.String(): true, emergency.String(): true, ipv4.network.String(): true}, protected, "who has sent ESP")

	l.inNetwork(func() {
		psap = harness.StartCallBack(t, harness.FreeAddr(t, ipv4.network), core.SCSCF, harness.Call{harness.RequestMSDInAnyOrder, harness.Clear})
	})
	unit.Expect(api.EventConnected, api.EventEnded)
	psap.Finish()
}

func (f family) bearer(addr netip.Addr) vmodem.Bearer {
	return vmodem.Bearer{Addresses: []netip.Prefix{f.prefix(addr)}, PCSCFs: []netip.Addr{f.network}}
}
