//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

const throwawayMarker = "MESHLAB_THROWAWAY_HOST"

// onThrowawayHost runs the test again as process 1 of namespaces that stand in
// for the host, with an empty /run. It may do what it likes to that host.
// Afterwards the host must hold nothing that it did not hold before.
func onThrowawayHost(t *testing.T, test func()) {
	if os.Getenv(throwawayMarker) == "" {
		live(t)
		inner := exec.Command(must(os.Executable()), "-test.run", "^"+t.Name()+"$", "-test.v")
		inner.Env = append(os.Environ(), throwawayMarker+"=1", "MESHLAB_BINARY="+testkit.Binary(t))
		inner.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNET, Unshareflags: syscall.CLONE_NEWNS}
		if output, err := inner.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS") {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	check(syscall.Mount("proc", "/proc", "proc", 0, ""))
	for inherited := range strings.Lines(string(must(os.ReadFile("/proc/self/mounts")))) {
		if path := strings.Fields(inherited)[1]; strings.HasPrefix(path, "/run/netns") {
			_ = syscall.Unmount(path, syscall.MNT_DETACH) // our private copies of other tests' labs, which come and go
		}
	}
	check(syscall.Mount("tmpfs", "/run", "tmpfs", 0, "mode=755"))
	before := belongings()
	test()
	if difference := cmp.Diff(before, belongings()); difference != "" {
		t.Errorf("left behind:\n%s", difference)
	}
}

// belongings lists the host's files under /run, its mounts and its processes.
func belongings() []string {
	list := must(filepath.Glob("/run/*"))
	for mount := range strings.Lines(string(must(os.ReadFile("/proc/self/mounts")))) {
		list = append(list, "mount "+strings.Fields(mount)[1])
	}
	return append(list, processes()...)
}

// processes lists the command lines of all that live, but for this one.
func processes() (lines []string) {
	for _, path := range must(filepath.Glob("/proc/[0-9]*/cmdline")) {
		if line, _ := os.ReadFile(path); len(line) > 0 && path != "/proc/1/cmdline" {
			lines = append(lines, fmt.Sprintf("%s %s", filepath.Base(filepath.Dir(path)), strings.ReplaceAll(string(line), "\x00", " ")))
		}
	}
	return lines
}

// tinyDisk returns a folder on a file system of the given size, and removes it again.
func tinyDisk(t *testing.T, size string, use func(dir string)) {
	dir := t.TempDir()
	check(syscall.Mount("tmpfs", dir, "tmpfs", 0, "size="+size))
	defer func() { check(syscall.Unmount(dir, syscall.MNT_DETACH)) }()
	use(dir)
}
