package rootless

import (
	"context"
	"encoding/gob"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/meshlab-emu/meshlab/emu/internal/live/lab"
	"github.com/meshlab-emu/meshlab/emu/internal/live/parcel"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/reexec"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

var (
	// The user namespace is made by the meshlab binary, and not by the program that
	// asks for a lab, because AppArmor allows that by a binary's path.
	entering = reexec.Register("meshlab-userns", enter)
	serving  = reexec.Register("meshlab-lab", serve)
)

// Apart gives a child mounts and a network of its own. Without root, that takes a user namespace, in which it has every capability.
func Apart() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNS | syscall.CLONE_NEWNET}
	if os.Geteuid() != 0 {
		attributes.Cloneflags, attributes.AmbientCaps = attributes.Cloneflags|syscall.CLONE_NEWUSER, machine.Capabilities()
		attributes.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
	}
	return attributes
}

func enter(catalog.Catalog) int {
	runtime.LockOSThread()
	child := serving.Command("/proc/self/exe", os.Args[1:]...)
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	if child.SysProcAttr = Apart(); slices.Contains(os.Args, listening) {
		child.ExtraFiles = []*os.File{os.NewFile(listenerFD, "listener")}
	}
	if err := start(child); err != nil {
		return finish(gob.NewEncoder(os.Stdout), machine.Err(machine.UserNamespaceRefused(err)))
	}
	if err := child.Wait(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return problem.CodeFailed
	}
	return 0
}

// serve runs the lab. Its own network namespace is empty: it is there because a
// thread that visits a node must be able to come back, which it could not to the host's.
func serve(protocols catalog.Catalog) int {
	reports := gob.NewEncoder(os.Stdout)
	var r request
	if err := gob.NewDecoder(os.Stdin).Decode(&r); err != nil {
		return finish(reports, err)
	}
	asked, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	defer stop()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // Any caller that hangs up early causes one.
	inputEnded := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		close(inputEnded)
		stop()
	}()
	scenario, err := parcel.Unpack(r.Scenario, protocols)
	if err != nil {
		return finish(reports, problem.Input(err))
	}
	if slices.Contains(os.Args, listening) {
		file := os.NewFile(listenerFD, "listener")
		r.Options.Door.Listener, err = net.FileListener(file)
		if file.Close(); err != nil {
			return finish(reports, err)
		}
	}
	l, err := lab.Start(asked, scenario, r.Options)
	if err != nil {
		return finish(reports, err)
	}
	_ = reports.Encode(report{Stage: up}) // A parent that has left ends the input.
	select {
	case <-asked.Done():
	case <-l.Closing():
	}
	_ = reports.Encode(report{Stage: closing})
	<-inputEnded
	return finish(reports, l.Close())
}

func finish(reports *gob.Encoder, err error) int {
	last := report{Stage: gone}
	if err != nil {
		last.Error, last.Code = err.Error(), problem.Code(err)
	}
	_ = reports.Encode(last)
	return 0
}
