//go:build linux

package rig

import (
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
)

func TestAnECallFromTheConsole(t *testing.T) {
	r := startRig(t)
	page := openBrowser(t, r.console)
	page.await("#unit", "not running")
	page.click(`[value="drive"]`)
	r.startUnit()
	page.await("#unit", "idle")

	page.click(`[value="psap answer no-ack"]`)
	page.await("#reply", "Done: psap answer no-ack")
	page.click("#sos")
	page.await("#unit", "connected manual on ims, MSD acknowledged")
	page.await(".rung.sip", "INVITE urn:service:sos.ecall.manual")
	page.await(".rung.inband", "HLACK")
	page.click(`[value="request"]`)
	page.await(".rung.msd", "MSD 2 received")
	page.await("#msd", harness.VIN)
	page.await("#msd svg", "N2")
	assert.Equal(t, "rotate(90)", page.evaluate(`document.querySelector("#msd .vehicle").getAttribute("transform")`))

	page.enter("input[placeholder]", "gnss antenna=open")
	page.await("#unit p:has(.fault.lit)", "antenna")
	page.enter("input[placeholder]", "psap rejekt")
	page.await("#reply.refused", "reject")
	page.photograph("")
	assert.NotContains(t, page.evaluate(`document.querySelector("aside").innerText`), "live")
	assert.Equal(t, "true", page.evaluate(`[...document.querySelectorAll(".rung")].every((e, i, all) => i == 0 || all[i-1].dataset.at - e.dataset.at <= 0)`))
	page.enter("input[placeholder]", strings.Repeat("/dev/serial/by-id", 5))
	page.await("#reply.refused", "by-id")
	page.fitsAPhone()
	page.click(`[value="clear"]`)
	page.await("#unit", "standby")
	assert.Empty(t, page.evaluate(`performance.getEntriesByType("resource").map(e => e.name).filter(n => !n.startsWith(location.origin))`))
}

func TestACallersTextStaysText(t *testing.T) {
	const markup = `</text></svg></pre><img/src=x/onerror=document.title=1><script>document.title=1</script>`
	r := startRig(t)
	page := openBrowser(t, r.console)
	caller, err := net.Dial("udp", regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(r.Stdout()))
	require.NoError(t, err)
	defer caller.Close()
	fmt.Fprintf(caller, "OPTIONS sip:%[1]s SIP/2.0\r\nVia: SIP/2.0/UDP %[2]s;branch=z9hG4bK1\r\nFrom: <sip:a@b>;tag=1\r\n"+
		"To: <sip:c@d>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nSubject: %[1]s\r\nContent-Type: %[1]s\r\nContent-Length: 1\r\n\r\nx", markup, caller.LocalAddr())

	page.await(".rung.sip pre", "Subject: "+markup)
	assert.Equal(t, "0 eCall rig", page.evaluate(`document.querySelectorAll("body img, body script").length + " " + document.title`))
}

func TestAReportUnfolds(t *testing.T) {
	report := filepath.Join(t.TempDir(), "report.html")
	harness.Run(t, "/", harness.IVSim(t, "run", "demo-fallback", "--report", report)...)
	page := openBrowser(t, "file://"+report)
	page.photograph("")
	page.await(".plot", "HLACK")
	assert.NotContains(t, page.evaluate("document.body.innerText"), "Max-Forwards")
	page.click(".rung.sip summary")
	assert.Contains(t, page.evaluate("document.body.innerText"), "Max-Forwards")
}

func TestADevicesReportFitsAPhone(t *testing.T) {
	dir := t.TempDir()
	harness.Run(t, dir, harness.IVSim(t, "run", "demo-crash", "--pcap", "call.pcap")...)
	harness.Run(t, dir, harness.IVSim(t, "analyse", "call.pcap", "--5gs", "--report", "report.html")...)
	page := openBrowser(t, "file://"+filepath.Join(dir, "report.html"))
	page.await(".departure", "sdp.evs")
	page.await(".card", harness.VIN)
	page.photograph("")
	page.fitsAPhone()
}
