// Package page draws a report as one HTML document that needs no other file.
// The live page and the exported one are the same document; the live one adds
// a script that fetches it again.
package page

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/recursion"
)

var (
	//go:embed page.html
	source string
	//go:embed page.css
	style string
	//go:embed page.js
	script string
)

// Content is what a page shows.
type Content struct {
	// Report is nil until there is one.
	Report *recursion.Report
	// Truth gives true values by name.
	Truth map[string]float64
	// History holds the earlier reports, if any were kept.
	History History
	// Live is nil for an exported page.
	Live *Live
}

// Live is what only a running process has.
type Live struct {
	Phase, Fault string
	// Rate is in events a second.
	Rate float64
	// Lag and CheckpointAge are nil where they do not apply.
	Lag           *int64
	CheckpointAge *time.Duration
	// Filter keeps the rows whose names contain it, and All lists long tables whole.
	Filter string
	All    bool
}

// Policy is the Content-Security-Policy that allows the page's own style and
// script, and nothing else.
var Policy = sync.OnceValue(func() string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	return "default-src 'none'; style-src " + hash(style) + "; script-src " + hash(script) +
		"; img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'"
})

var document = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"policy": Policy,
		"style":  func() template.CSS { return template.CSS(style) },
		"script": func() template.JS { return template.JS(script) },
		"text":   display.Text,
		"fixed":  display.Fixed,
		"pValue": display.PValue,
	}).Parse(source))
})

// Write writes the page.
func Write(w io.Writer, c Content) error { return document().Execute(w, newView(c)) }
