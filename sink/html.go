package sink

import (
	"io"

	"github.com/sauss-stream/sauss-stream/internal/output/page"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// WriteHTML writes r as one page that needs no other file, no script and no network.
func WriteHTML(w io.Writer, r *recursion.Report, o Options) error {
	return page.Write(w, page.Content{Report: r, Truth: o.Truth})
}
