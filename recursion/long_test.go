package recursion

import (
	"flag"
	"testing"
)

var runLong = flag.Bool("long", false, "run the tests named TestLong, as .ci/run does")

// Long starts a test that would take `go test ./...` past 3 minutes on two slow cores.
func Long(t *testing.T) {
	t.Helper()
	if !*runLong {
		t.Skip("run with: go test ./recursion -run TestLong -long")
	}
	t.Parallel()
}
