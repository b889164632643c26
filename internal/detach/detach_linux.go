// Package detach lets a command return while its work goes on. The command runs
// itself again in a session of its own, sharing its output until it is ready,
// so that errors and exit codes need no passing on.
package detach

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// marker tells the child which it is. It finds the pipe to its parent at readyFD.
const (
	marker  = "MESHLAB_DETACHED"
	readyFD = 3
)

var isChild bool

// IsParent reports whether this process has yet to call Spawn. Call it before
// starting any other process, which must inherit neither marker nor pipe.
func IsParent() bool {
	if os.Getenv(marker) != "" {
		isChild = os.Unsetenv(marker) == nil
		unix.CloseOnExec(readyFD)
	}
	return !isChild
}

// Spawn runs this command line again, and returns 0 when the child calls
// Release, or else its exit code. If ctx ends the child is told to stop.
func Spawn(ctx context.Context) (code int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	ready, childEnd, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer ready.Close()
	child := exec.Command(self, os.Args[1:]...)
	child.Env = append(os.Environ(), marker+"=1")
	child.Stdin, child.Stdout, child.Stderr, child.ExtraFiles = os.Stdin, os.Stdout, os.Stderr, []*os.File{childEnd}
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	err = child.Start()
	childEnd.Close()
	if err != nil {
		return 0, err
	}
	interrupt := context.AfterFunc(ctx, func() { _ = child.Process.Signal(syscall.SIGTERM) })
	if n, _ := ready.Read(make([]byte, 1)); n == 1 && interrupt() {
		return 0, nil
	}
	if _ = child.Wait(); child.ProcessState.ExitCode() <= 0 {
		return 0, errors.New("the lab ended as it started (" + child.ProcessState.String() + "); `meshlab down` clears anything left")
	}
	return child.ProcessState.ExitCode(), nil
}

// Release gives up the parent's terminal and lets it return. It fails if the
// parent was killed, in which case nobody knows of the work and it should stop.
func Release() error {
	nothing, err := unix.Open(os.DevNull, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(nothing)
	for fd := range readyFD {
		if err := unix.Dup3(nothing, fd, 0); err != nil {
			return err
		}
	}
	defer unix.Close(readyFD)
	_, err = unix.Write(readyFD, []byte{1})
	return err
}
