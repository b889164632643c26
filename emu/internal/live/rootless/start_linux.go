package rootless

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"syscall"

	"github.com/meshlab-emu/meshlab/emu/internal/live/lab"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/parcel"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// With the argument listening, the lab's listener is at listenerFD. The child could make none in the host's network.
const listening, listenerFD = "--listening", 3

// A request is all that the child reads. The end of its input tells it to close the lab.
type request struct {
	Scenario []byte
	Options  lab.Options
}

// The child reports when the lab is up, when it is asked to close, and last when it is gone.
type report struct {
	Stage stage
	Error string
	Code  int
}

type stage uint8

const (
	up stage = iota + 1
	closing
	gone
)

// A Lab is the child in which a lab runs.
type Lab struct {
	input             io.Closer
	up, closing, gone chan struct{}
	err               error
}

// Start is lab.Start, for any user.
func Start(ctx context.Context, scenario *topologies.Scenario, options lab.Options) (*Lab, error) {
	if err := machine.Err(machine.Access()...); err != nil {
		return nil, err
	}
	var printed bytes.Buffer
	child := entering.Command(options.Executable, string(options.Dir))
	child.Stderr = &printed
	if listener, listens := options.Door.Listener.(*net.TCPListener); listens {
		file, err := listener.File()
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		defer file.Close()
		child.Args, child.ExtraFiles, options.Door.Listener = append(child.Args, listening), []*os.File{file}, nil
	}
	var message bytes.Buffer
	packed, err := parcel.Pack(scenario)
	if err = errors.Join(err, gob.NewEncoder(&message).Encode(request{packed, options})); err != nil {
		return nil, err
	}
	return run(ctx, child, &message, &printed, options)
}

func run(ctx context.Context, child *exec.Cmd, message, printed *bytes.Buffer, options lab.Options) (*Lab, error) {
	input, inputErr := child.StdinPipe()
	reports, reportsErr := child.StdoutPipe()
	if err := errors.Join(inputErr, reportsErr); err != nil {
		return nil, err
	}
	l := &Lab{input: input, up: make(chan struct{}), closing: make(chan struct{}), gone: make(chan struct{})}
	go func() { _, _ = message.WriteTo(input) }() // A child that does not read it has ended, and says why.
	namespace.Go(func() {
		defer close(l.gone)
		if l.err = start(child); l.err == nil {
			l.follow(child, reports, printed, options)
		}
	})
	select {
	case <-l.up:
		return l, nil
	case <-l.gone:
		return nil, l.err
	case <-ctx.Done():
		_ = l.Close() // Its error is that it was interrupted.
		return nil, context.Cause(ctx)
	}
}

// start ties a child to the calling thread. Its own group keeps Ctrl-C from it.
func start(child *exec.Cmd) error {
	if child.SysProcAttr == nil {
		child.SysProcAttr = new(syscall.SysProcAttr)
	}
	child.SysProcAttr.Setpgid, child.SysProcAttr.Pdeathsig = true, syscall.SIGKILL
	return child.Start()
}

func (l *Lab) follow(child *exec.Cmd, reports io.Reader, printed *bytes.Buffer, options lab.Options) {
	var last report
	asked := false
	for decoder := gob.NewDecoder(reports); decoder.Decode(&last) == nil && last.Stage != gone; {
		if asked = last.Stage == closing; asked {
			close(l.closing)
		} else {
			close(l.up)
		}
	}
	_, _ = io.Copy(io.Discard, reports)
	switch _ = child.Wait(); {
	case last.Stage == 0:
		l.err = fmt.Errorf("the lab's process ended (%v); %s must be a meshlab of this version\n%s", child.ProcessState, options.Executable, printed)
	case last.Stage != gone:
		l.err = fmt.Errorf("the lab's process ended (%v); `meshlab down` clears anything left\n%s", child.ProcessState, printed)
	case last.Error != "":
		l.err = problem.WithCode(last.Code, errors.New(last.Error))
	}
	if !asked {
		close(l.closing)
	}
}

// Closing is closed once the lab has been asked to end, or has died.
func (l *Lab) Closing() <-chan struct{} { return l.closing }

// Close removes the lab and waits until it is gone. It may be repeated.
func (l *Lab) Close() error {
	l.input.Close()
	<-l.gone
	return l.err
}
