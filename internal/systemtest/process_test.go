//go:build unix

package systemtest

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

const root = "../.."

var (
	// deadline only bounds a test that has already failed.
	deadline = flag.Duration("deadline", 3*time.Minute, "the longest wait for anything")
	scratch  string
)

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "systemtest"); err == nil {
		err = connect()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
	disconnect()
	_ = os.RemoveAll(scratch)
}

var product = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("SYSTEMTEST_BINARY"); path != "" {
		return path, nil
	}
	// The test cache knows only the files that this process has looked at.
	for _, dir := range []string{"cmd", "internal", "model", "recursion", "rsinfer", "sink", "stream"} {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(path string, _ fs.DirEntry, _ error) error {
			_, err := os.Stat(path)
			return err
		})
	}
	path := filepath.Join(scratch, "sauss-stream")
	if out, err := exec.Command("go", "build", "-o", path, root+"/cmd/sauss-stream").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
})

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for start, pause := time.Now(), time.Millisecond; !condition(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Since(start) > *deadline {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

// output is a process's stream, which may be read while it is written.
type output struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.Write(b)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.String()
}

type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// start runs the product until the test ends at the latest.
func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startWith(t, nil, args...)
}

func startWith(t *testing.T, env []string, args ...string) *process {
	t.Helper()
	path, err := product()
	check(t, err)
	return startProgram(t, env, path, args...)
}

func startProgram(t *testing.T, env []string, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), env...), &p.stdout, &p.stderr
	check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.stderr.String(); t.Failed() {
			t.Logf("%s\n%s", p.cmd, log[max(0, len(log)-3000):])
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(s))
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// awaitLog returns once standard error holds the text.
func (p *process) awaitLog(text string) {
	p.t.Helper()
	eventually(p.t, fmt.Sprintf("%q in the log", text), func() bool {
		running, found := p.running(), strings.Contains(p.stderr.String(), text)
		if !running && !found {
			p.t.Fatalf("the process ended without logging %q", text)
		}
		return found
	})
}

// exits waits for the process to end with a status, having said each of the texts.
func (p *process) exits(status int, texts ...string) *process {
	p.t.Helper()
	eventually(p.t, "the process to end", func() bool { return !p.running() })
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("exit status %d, want %d", got, status)
	}
	for _, text := range texts {
		if !strings.Contains(p.stderr.String(), text) {
			p.t.Fatalf("standard error lacks %q", text)
		}
	}
	return p
}

// report waits for success, and returns the report that was printed.
func (p *process) report() *recursion.Report {
	p.t.Helper()
	r, err := sink.Decode([]byte(p.exits(0).stdout.String()))
	check(p.t, err)
	return r
}

func (p *process) stop() *process {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	return p.exits(0)
}

// awaitPage returns once a route of the process's --http has a status, and a body that matches a pattern.
func (p *process) awaitPage(path string, status int, pattern string) {
	p.t.Helper()
	eventually(p.t, path+" to match "+pattern, func() bool {
		got, body := p.get(path)
		return got == status && regexp.MustCompile(pattern).MatchString(body)
	})
}

func (p *process) get(path string) (status int, body string) {
	p.t.Helper()
	p.awaitLog("http://127.0.0.1:")
	response, err := plainHTTP.Get(regexp.MustCompile(`http://[0-9.:]+`).FindString(p.stderr.String()) + path)
	check(p.t, err)
	data, err := io.ReadAll(response.Body)
	check(p.t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, string(data)
}

// metric returns the present value of a series, or 0.
func (p *process) metric(series string) (value float64) {
	p.t.Helper()
	_, body := p.get("/metrics")
	if _, rest, found := strings.Cut(body, "\n"+series+" "); found {
		_, _ = fmt.Sscan(rest, &value)
	}
	return value
}

// kcat runs the tool against the broker, and returns what it printed.
func kcat(t *testing.T, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("kcat"); errors.Is(err, exec.ErrNotFound) {
		t.Skip("kcat is not installed")
	}
	return startProgram(t, nil, "kcat", append([]string{"-b", broker, "-q"}, args...)...).exits(0).stdout.String()
}

func writeFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, data, 0o600))
	return path
}

// plainHTTP asks for no compression. The metrics' handler would keep a pool of
// gzip writers, of about 1 MB each, in the heap that some tests measure.
var plainHTTP = &http.Client{Transport: &http.Transport{DisableCompression: true}}
