package attach

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/nodefs"
	"github.com/meshlab-emu/meshlab/emu/internal/live/rawfork"
	"github.com/meshlab-emu/meshlab/internal/machine"
)

// Exec returns only an error. The socket is the lab's.
func Exec(socket string, program control.Program) error {
	entrance, err := control.Enter.Call(socket, program)
	if err != nil {
		return err
	}
	if entrance.IsFar {
		return execFar(socket, program)
	}
	if entrance.Note != "" {
		log.Printf("Note: %s.", entrance.Note)
	}
	// The child is killed when this thread ends.
	runtime.LockOSThread()
	// Go has raised the limit on open files, and puts it back only on the way to an exec.
	_ = syscall.Exec("", nil, nil)
	terminal := findTerminal()
	script := newScript(program, entrance, terminal)
	signals := catchSignals()
	defer signal.Stop(signals)
	pid, err := script.Start(0)
	entrance.Close()
	switch failed, _ := errors.AsType[*rawfork.Error](err); {
	case err == nil:
		status := relayUntilEnd(signals, pid)
		terminal.takeBack()
		endLike(status.ExitStatus(), max(status.Signal(), 0))
	case failed == nil:
	case failed.What == executing:
		terminal.takeBack()
		return control.CannotRun(string(program.Command[0]), err)
	case failed.What == joining && insideNode():
		return execThroughLab(socket, program, signals)
	}
	return fmt.Errorf("entering %s: %w", program.Node, err)
}

// insideNode reports whether this process may be in a node. From there no other node's PID namespace can be joined.
func insideNode() bool {
	_, err := os.Stat(nodefs.HostRun)
	return err == nil
}

// The steps whose failure has a meaning.
const (
	joining   = "joining its processes"
	executing = "executing"
)

func newScript(program control.Program, e control.Entrance, terminal terminal) *rawfork.Script {
	s := new(rawfork.Script)
	fd := func(place int) uintptr { return e.Files[place].Fd() }
	own, _ := os.Stat("/proc/self/ns/user")
	if users, _ := e.Files[control.UserNamespace].Stat(); !os.SameFile(own, users) {
		s.Do(joining, unix.SYS_SETNS, fd(control.UserNamespace), unix.CLONE_NEWUSER)
		keepCapabilities(s)
	}
	s.Do(joining, unix.SYS_SETNS, fd(control.PIDNamespace), unix.CLONE_NEWPID)
	s.Fork()
	for _, namespace := range []int{control.NetNamespace, control.UTSNamespace, control.MountNamespace} {
		s.Do("joining its namespaces", unix.SYS_SETNS, fd(namespace), 0)
	}
	s.Do("changing folder", unix.SYS_FCHDIR, fd(control.WorkingFolder))
	if a := program.Account; a != nil {
		s.Do("setting groups", unix.SYS_SETGROUPS, uintptr(len(a.Groups)), rawfork.Pointer(s, &a.Groups[0]))
		s.Do("setting the group", unix.SYS_SETGID, uintptr(a.GID))
		s.Do("setting the user", unix.SYS_SETUID, uintptr(a.UID))
	}
	s.Try(unix.SYS_PRCTL, unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL))
	command := control.Strings(program.Command)
	terminal.lend(s, command)
	restoreSignals(s)
	environment := (&exec.Cmd{Env: append(control.Strings(program.Environment), e.Variables...)}).Environ() // which keeps the later of two values
	s.Do(executing, unix.SYS_EXECVE, s.String(string(e.Path)), s.Strings(command), s.Strings(environment))
	return s
}

// keepCapabilities lets a program keep what entering the user namespace gave. The user is not
// made root there instead, since programs such as tcpdump would then try to become another.
func keepCapabilities(s *rawfork.Script) {
	var sets [2]unix.CapUserData
	all := machine.Capabilities()
	for _, c := range all {
		set := &sets[c/32]
		set.Effective |= 1 << (c % 32)
		set.Permitted, set.Inheritable = set.Effective, set.Effective
	}
	s.Do("keeping capabilities", unix.SYS_CAPSET, rawfork.Pointer(s, &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}), rawfork.Pointer(s, &sets))
	for _, c := range all {
		s.Do("keeping capabilities", unix.SYS_PRCTL, unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_RAISE, c)
	}
}

// execThroughLab has the lab start the program. It gets this process's input and output, but no job control.
func execThroughLab(socket string, program control.Program, signals <-chan os.Signal) error {
	program.Files = []*os.File{os.Stdin, os.Stdout, os.Stderr}
	return control.Run.Stream(context.Background(), socket, program, func(p control.Progress) error {
		if p.Ended {
			endLike(p.Code, p.Signal)
		}
		go relaySignals(socket, p.Handle, signals, false)
		return nil
	})
}
