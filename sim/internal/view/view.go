// Package view draws a timeline for a browser: the ladder, an MSD and the in-band
// exchange. Reports and the console are made of these parts. All that a device has
// sent passes through html/template, and so stays text.
package view

import (
	_ "embed"
	"html/template"
	"strings"
)

// Style is the CSS that the parts need.
//
//go:embed view.css
var Style template.CSS

//go:embed view.html
var source string

var templates = template.Must(template.New("").Parse(source))

// Render fills in one of a set of embedded templates.
func Render[T any](templates *template.Template, name string, data T) template.HTML {
	var out strings.Builder
	if err := templates.ExecuteTemplate(&out, name, data); err != nil {
		panic(err) // only a mistake in the template can do this
	}
	return template.HTML(out.String())
}
