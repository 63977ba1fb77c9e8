package console

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/timeline"
)

func TestOnlyThePagesOwnOriginIsServed(t *testing.T) {
	for _, c := range []struct {
		method, url, header string
		status              int
	}{
		{"POST", "127.0.0.1:8112/do", "Origin: http://127.0.0.1:8112", http.StatusOK},
		{"POST", "localhost:8112/do", "Sec-Fetch-Site: same-origin", http.StatusOK},
		{"POST", "[::1]:8112/do", "", http.StatusOK},
		{"GET", "127.0.0.1:8112/", "Sec-Fetch-Site: cross-site", http.StatusOK},
		{"GET", "127.0.0.1:8112/do", "", http.StatusMethodNotAllowed},
		{"POST", "127.0.0.1:8112/do", "Origin: http://other.example", http.StatusForbidden},
		{"POST", "127.0.0.1:8112/do", "Origin: http://127.0.0.1:9000", http.StatusForbidden},
		{"POST", "127.0.0.1:8112/do", "Origin: null", http.StatusForbidden},
		{"GET", "127.0.0.1:8112/updates", "Sec-Fetch-Site: same-site", http.StatusForbidden},
		{"POST", "other.example:8112/do", "Origin: http://other.example:8112", http.StatusForbidden},
	} {
		done := false
		handler := New().Handler(func(string) error { done = true; return nil }, false)
		request, response := httptest.NewRequest(c.method, "http://"+c.url, strings.NewReader("clear")), httptest.NewRecorder()
		if name, value, found := strings.Cut(c.header, ": "); found {
			request.Header.Set(name, value)
		}
		handler.ServeHTTP(response, request)
		assert.Equal(t, c.status, response.Code, c)
		assert.Equal(t, c.method == http.MethodPost && c.status == http.StatusOK, done, c)
	}
}

func TestOnlyTheLatestRungsAreKept(t *testing.T) {
	c := New()
	for i := range maxRungs + 10 {
		c.Add(timeline.Entry{Kind: timeline.Step, From: timeline.Vehicle, Text: fmt.Sprint("step ", i)})
	}
	all, total, _ := c.since(0)
	require.Len(t, all.Rungs, maxRungs)
	assert.Contains(t, all.Rungs[0], ">step 10<")
	last, _, _ := c.since(total - 1)
	assert.Equal(t, all.Rungs[maxRungs-1:], last.Rungs)
}

func TestRungsStandByTheirOwnTimes(t *testing.T) {
	c := New()
	c.Show(imscore.Event{Time: c.began.Add(2 * time.Second), Kind: imscore.Note, Text: "effect"})
	c.Add(annotate.Event(api.Event{Time: c.began.Add(time.Second), Event: api.EventTriggered}))
	all, _, _ := c.since(0)
	assert.Contains(t, all.Rungs[0], "triggered")
	assert.Contains(t, all.Rungs[1], ">2.000<")
}

func TestN2IsDrawnWhenN1HasNoOffset(t *testing.T) {
	c := New()
	location := msd.Location{Latitude: 1, Longitude: 1, N1: msd.Some(msd.Delta{}), N2: msd.Some(msd.Delta{Latitude: 10})}
	c.Add(timeline.Entry{Kind: timeline.MSD, From: timeline.PSAP, MSD: &msd.Message{Location: location}})
	assert.Contains(t, string(c.msd), ">N2</text>")
	assert.NotContains(t, string(c.msd), ">N1</text>")
}
