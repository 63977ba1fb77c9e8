//go:build linux

package rig

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// browser is headless Chromium, driven by W3C WebDriver.
type browser struct {
	t      *testing.T
	driver *harness.Process
	url    string
}

func openBrowser(t *testing.T, page string) *browser {
	addr := harness.FreeAddr(t, harness.IPv4)
	b := &browser{t: t, url: fmt.Sprintf("http://%s/session", addr)}
	b.driver = harness.Start(t, "/", testenv.Program(t, "chromedriver"), fmt.Sprint("--port=", addr.Port()))
	b.driver.AwaitPort("tcp", addr.Port())

	flags := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --window-size=1440,1000`)
	flags = append(flags, "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox") // without which it will not start as root
	}
	session := ask[struct{ SessionID string }](b, http.MethodPost, "",
		`{"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": `+quoted(flags)+`}}}}`)
	b.url += "/" + session.SessionID
	t.Cleanup(func() { ask[json.RawMessage](b, http.MethodDelete, "", "") })
	ask[json.RawMessage](b, http.MethodPost, "/url", `{"url": `+quoted(page)+`}`)
	return b
}

func quoted[T string | []string](value T) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func ask[T any](b *browser, method, path, body string) T {
	b.t.Helper()
	request, err := http.NewRequest(method, b.url+path, bytes.NewBufferString(body))
	require.NoError(b.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	var reply struct{ Value json.RawMessage }
	require.NoError(b.t, json.NewDecoder(response.Body).Decode(&reply))
	require.Equal(b.t, http.StatusOK, response.StatusCode, "%s", reply.Value)
	var value T
	require.NoError(b.t, json.Unmarshal(reply.Value, &value))
	return value
}

// element returns the path of the first element that a CSS selector finds.
func (b *browser) element(selector string) string {
	b.t.Helper()
	const reference = "element-6066-11e4-a52e-4f735466cecf"
	return "/element/" + ask[map[string]string](b, http.MethodPost, "/element", `{"using": "css selector", "value": `+quoted(selector)+`}`)[reference]
}

func (b *browser) click(selector string) {
	b.t.Helper()
	ask[json.RawMessage](b, http.MethodPost, b.element(selector)+"/click", "{}")
}

func (b *browser) enter(selector, text string) {
	b.t.Helper()
	const enterKey = "\ue007"
	ask[json.RawMessage](b, http.MethodPost, b.element(selector)+"/value", `{"text": `+quoted(text+enterKey)+`}`)
}

func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	return ask[string](b, http.MethodPost, "/execute/sync", `{"args": [], "script": `+quoted("return String("+expression+")")+`}`)
}

// await waits until an element that the selector finds holds a text.
func (b *browser) await(selector, text string) {
	b.t.Helper()
	b.driver.Await(fmt.Sprintf("%q in %s", text, selector), func() bool {
		return strings.Contains(b.evaluate("[...document.querySelectorAll("+quoted(selector)+")].map(e => '.' + e.textContent)"), text)
	})
}

// fitsAPhone narrows the window to 360 pixels, where nothing may overflow and the ladder must be legible.
func (b *browser) fitsAPhone() {
	b.t.Helper()
	resize := func(command, params string) {
		ask[json.RawMessage](b, http.MethodPost, "/goog/cdp/execute", `{"cmd": "Emulation.`+command+`", "params": {`+params+`}}`)
	}
	resize("setDeviceMetricsOverride", `"width": 360, "height": 1600, "deviceScaleFactor": 1, "mobile": false`)
	defer resize("clearDeviceMetricsOverride", "")
	b.photograph("-phone")
	assert.Empty(b.t, b.evaluate(`[...document.querySelectorAll("html, body *:not(svg *, input, select)")]
		.filter(e => e.getBoundingClientRect().right > 360 || e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1).map(e => e.tagName + "#" + e.id)`))
	assert.Contains(b.t, b.evaluate(`document.querySelector(".ladder").innerText`), "IVS → PSAP INVITE urn:service:sos")
}

// photograph saves a screenshot in the folder that IVS_SCREENSHOTS names, if any.
func (b *browser) photograph(suffix string) {
	if folder := os.Getenv("IVS_SCREENSHOTS"); folder != "" {
		picture := ask[[]byte](b, http.MethodGet, "/screenshot", "")
		require.NoError(b.t, os.WriteFile(filepath.Join(folder, b.t.Name()+suffix+".png"), picture, 0o644))
	}
}
