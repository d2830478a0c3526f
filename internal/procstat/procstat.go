// Package procstat reads another process's memory from Linux's /proc, for benchmarks and system tests.
package procstat

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// Memory returns a process's resident bytes, now and at their peak. Both are 0 if the system does not tell.
// The peak that wait4 gives would not do, since it starts from the parent's.
func Memory(pid int) (resident, peak int64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	for line := range strings.Lines(string(status)) {
		_, _ = fmt.Sscanf(line, "VmRSS: %d kB", &resident)
		_, _ = fmt.Sscanf(line, "VmHWM: %d kB", &peak)
	}
	return resident << 10, peak << 10
}

// WatchPeak follows a process's peak until stop is called, which returns the last that was seen.
func WatchPeak(pid int) (stop func() int64) {
	stopped, result := make(chan struct{}), make(chan int64)
	go func() {
		for highest := int64(0); ; {
			select {
			case <-stopped:
				result <- highest
				return
			case <-time.After(20 * time.Millisecond):
				_, peak := Memory(pid)
				highest = max(highest, peak)
			}
		}
	}()
	return func() int64 {
		close(stopped)
		return <-result
	}
}
