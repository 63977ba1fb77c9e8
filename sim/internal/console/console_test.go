package console

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
