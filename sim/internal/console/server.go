package console

import (
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/ecall/ecall/sim/internal/view"
)

const (
	maxCommand = 16 << 10
	policy     = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; " +
		"img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

//go:embed console.html console.css console.js
var files embed.FS

var templates = template.Must(template.ParseFS(files, "console.html"))

// Handler serves the page. do carries out a command line, and rig adds the vehicle.
func (c *Console) Handler(do func(line string) error, rig bool) http.Handler {
	page := view.Render(templates, "page", struct {
		Heading  template.HTML
		Rig      bool
		MaxRungs int
	}{view.AllLanes.Heading(), rig, maxRungs})

	mux := http.NewServeMux()
	mux.Handle("GET /{$}", fixed("text/html", string(page)))
	mux.Handle("GET /view.css", fixed("text/css", string(view.Style)))
	mux.Handle("GET /console.css", http.FileServerFS(files))
	mux.Handle("GET /console.js", http.FileServerFS(files))
	mux.HandleFunc("GET /updates", c.stream)
	mux.HandleFunc("POST /do", func(w http.ResponseWriter, r *http.Request) {
		line, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxCommand))
		if err == nil {
			err = do(strings.TrimSpace(string(line)))
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	})
	return sameOrigin(mux)
}

func fixed(mediaType, text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
		_, _ = io.WriteString(w, text) // the browser has gone
	}
}

// stream sends server-sent events. A page that is slow only gets larger ones.
func (c *Console) stream(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	for seen := 0; ; {
		news, total, changed := c.since(seen)
		data, _ := json.Marshal(news) // it is all strings
		if _, err := fmt.Fprintf(w, "data: %s\n\n", data); err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
		select {
		case <-changed:
			seen = total
		case <-r.Context().Done():
			return
		}
	}
}

// sameOrigin refuses what another site's page asks for. That includes any host name
// but localhost, since the site may have pointed a name of its own at this address.
func sameOrigin(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		host := (&url.URL{Host: r.Host}).Hostname()
		_, notAnAddress := netip.ParseAddr(host)
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		followsLink := r.URL.Path == "/" && r.Method == http.MethodGet
		switch {
		case notAnAddress != nil && !strings.EqualFold(host, "localhost"):
			http.Error(w, "open the console by its IP address, or as localhost", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host, strings.HasSuffix(site, "-site") && !followsLink:
			http.Error(w, "the console takes no requests from other origins", http.StatusForbidden)
		default:
			w.Header().Set("Content-Security-Policy", policy)
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "no-store")
			next.ServeHTTP(w, r)
		}
	}
}
