package node_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

const patience = 30 * time.Second

// The main thread is never ended, so it must not be the one to enter a namespace.
func init() { runtime.LockOSThread() }

// A host is a nameless network namespace. It lives in one thread, and goes with
// that thread and its children, however the test ends.
type host struct {
	t       testing.TB
	address string
	radios  []string
	jobs    chan func()
	thread  int
}

// newHosts makes hosts with the addresses 10.0.0.1 and so on.
func newHosts(t testing.TB, count int) []*host {
	testkit.NeedRoot(t)
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	hosts := make([]*host, count)
	for i := range hosts {
		h := &host{t: t, address: fmt.Sprint("10.0.0.", i+1), jobs: make(chan func())}
		entered := make(chan error)
		go func() {
			runtime.LockOSThread()
			h.thread = unix.Gettid()
			entered <- unix.Unshare(unix.CLONE_NEWNET)
			for job := range h.jobs {
				job()
			}
		}()
		t.Cleanup(func() { close(h.jobs) })
		if err := <-entered; err != nil {
			t.Fatal(err)
		}
		h.must("ip link set lo up")
		hosts[i] = h
	}
	return hosts
}

// inside runs a job in the namespace.
func (h *host) inside(job func() error) {
	h.t.Helper()
	done := make(chan error)
	h.jobs <- func() { done <- job() }
	if err := <-done; err != nil {
		h.t.Fatalf("in %s: %v", h.address, err)
	}
}

func (h *host) launch(command *exec.Cmd) {
	h.t.Helper()
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	h.inside(command.Start)
}

// run returns a command's output and exit code. "meshlab" is the real binary.
func (h *host) run(words ...string) (string, int) {
	h.t.Helper()
	fields := h.resolve(words)
	ctx, cancel := context.WithTimeout(h.t.Context(), patience)
	defer cancel()
	var output bytes.Buffer
	command := exec.CommandContext(ctx, fields[0], fields[1:]...)
	command.Stdout, command.Stderr = &output, &output
	h.launch(command)
	_ = command.Wait()
	return output.String(), command.ProcessState.ExitCode()
}

func (h *host) resolve(words []string) []string {
	fields := strings.Fields(strings.Join(words, " "))
	for i, field := range fields {
		if field == "meshlab" {
			fields[i] = testkit.Binary(h.t)
		}
	}
	return fields
}

func (h *host) must(words ...string) string {
	h.t.Helper()
	output, code := h.run(words...)
	if code != 0 {
		h.t.Fatalf("in %s, %q exited %d:\n%s", h.address, words, code, output)
	}
	return output
}

// radioTo names this host's end of a link.
func radioTo(peer *host) string { return "to" + strings.TrimPrefix(peer.address, "10.0.0.") }

// wire joins two hosts by a veth pair, and leaves it down.
func wire(a, b *host) {
	a.must("ip link add", radioTo(b), "type veth peer name", radioTo(a), "netns", strconv.Itoa(b.thread))
}

// join links each host to the next.
func join(hosts ...*host) {
	for i, a := range hosts[:len(hosts)-1] {
		b := hosts[i+1]
		wire(a, b)
		a.radios, b.radios = append(a.radios, radioTo(b)), append(b.radios, radioTo(a))
	}
}

// mute makes a host's frames to a peer vanish, while the link seems to be up.
func (h *host) mute(peer *host) { h.must("tc qdisc replace dev", radioTo(peer), "root pfifo limit 0") }

func (h *host) awaitReply(address string) {
	h.t.Helper()
	testkit.Eventually(h.t, patience, "a reply from "+address, func() bool {
		_, code := h.run("ping -n -c 1 -W 0.3", address)
		return code == 0
	})
}

// A process runs in a host until it is stopped or the test ends.
type process struct {
	*exec.Cmd
	t       testing.TB
	logPath string
	ended   chan struct{}
}

func (h *host) spawn(files []*os.File, words ...string) *process {
	h.t.Helper()
	fields := h.resolve(words)
	p := &process{Cmd: exec.Command(fields[0], fields[1:]...), t: h.t, logPath: filepath.Join(h.t.TempDir(), "log"), ended: make(chan struct{})}
	log, err := os.Create(p.logPath)
	if err != nil {
		h.t.Fatal(err)
	}
	defer log.Close()
	p.Stdout, p.Stderr, p.ExtraFiles = log, log, files
	h.launch(p.Cmd)
	go func() {
		_ = p.Wait()
		close(p.ended)
	}()
	h.t.Cleanup(func() {
		_ = p.Process.Kill()
		<-p.ended
		if h.t.Failed() {
			h.t.Logf("in %s, %q said:\n%s", h.address, words, p.log())
		}
	})
	return p
}

func (h *host) daemonLine(flags ...string) string {
	return fmt.Sprintf("meshlab node --address %s/16 --interface %s %s", h.address, strings.Join(h.radios, " --interface "), strings.Join(flags, " "))
}

func (h *host) startDaemon(flags ...string) *process {
	h.t.Helper()
	daemon := h.spawn(nil, h.daemonLine(flags...))
	daemon.awaitLog("is running")
	return daemon
}

func startMesh(hosts []*host, flags ...string) (daemons []*process) {
	for _, h := range hosts {
		daemons = append(daemons, h.startDaemon(append(flags, "--fresh-network")...))
	}
	return daemons
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logPath)
	return string(text)
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	testkit.Eventually(p.t, patience, strconv.Quote(text), func() bool { return strings.Contains(p.log(), text) })
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	if err := p.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
}

func (p *process) awaitExit(code int) {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatal("the process did not end")
	}
	if got := p.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("exit code %d, want %d", got, code)
	}
}

func expectText(t *testing.T, output, want string) {
	t.Helper()
	if !strings.Contains(output, want) {
		t.Errorf("%q is not in:\n%s", want, output)
	}
}
