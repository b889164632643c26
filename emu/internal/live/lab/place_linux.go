package lab

import (
	"context"
	"errors"
	"os/exec"
	"syscall"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// A place is where a node's kernel and processes are: on this machine, in a guest's
// seat, or in a part that Slurm started. Its methods block, and run outside the loop.
type place interface {
	// runRouter runs meshlab's routing until the boot or the router ends.
	runRouter(s *supervisor, n *node, boot *boot) error
	runner
	// probe reports false if there is no kernel that the lab may look into.
	probe(n *node, p probing) (seen bool, err error)
}

// A runner runs other people's programs in nodes.
type runner interface {
	runScript(ctx context.Context, n *node, script shell.Script) error
	// runCommand calls started once the program runs, and kills it when ctx ends.
	runCommand(ctx context.Context, n *node, program control.Program, started func(signaller)) error
}

// A signaller signals one program.
type signaller func(control.Signalling) error

// here is the place of a node on this process's machine.
type here struct {
	// closing is closed when the lab begins to close.
	closing <-chan struct{}
}

// inLab is the place of a light node.
type inLab struct{ here }

func (here) runRouter(s *supervisor, n *node, boot *boot) error  { return s.runOurDaemon(n, boot) }
func (inLab) runRouter(s *supervisor, n *node, boot *boot) error { return s.runLightRouter(n, boot) }

func (here) runScript(ctx context.Context, n *node, script shell.Script) error {
	return n.shell.Run(ctx, script)
}

var errGoingDown = errors.New("the lab is going down")

func (h here) runCommand(ctx context.Context, n *node, program control.Program, started func(signaller)) error {
	command, err := n.shell.Start(program)
	if err != nil {
		return err
	}
	group, ended := -command.Process.Pid, make(chan error, 1)
	go func() { ended <- command.Wait() }()
	// What a terminal would send goes to the program's group, and any other signal to the program alone.
	started(func(s control.Signalling) error {
		if s.Signal == syscall.SIGINT || s.Signal == syscall.SIGQUIT || s.Signal == syscall.SIGHUP {
			return syscall.Kill(group, s.Signal)
		}
		return command.Process.Signal(s.Signal)
	})
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}
	select {
	case <-h.closing: // It is asked to finish, with all else in the nodes.
		return errGoingDown
	default:
	}
	_ = syscall.Kill(group, syscall.SIGKILL)
	return <-ended
}

func (here) probe(n *node, p probing) (seen bool, err error) {
	failure := n.inside(func() { seen, err = true, p.run() })
	return seen, errors.Join(failure, err)
}

// An ending is the error with which a process ended, in a form that can cross to another machine.
type ending struct {
	Text string
	// Code is meshlab's exit code for the error.
	Code int
	// Exited says that the process ran, and ended with Status or by Signal.
	Exited bool
	Status int
	Signal syscall.Signal
	// Killed is what wasKilled says, and Detached stands for shell.ErrDetachedEnded.
	Killed, Detached bool
}

// endingOf gives the zero ending for no error.
func endingOf(err error) ending {
	if far, ok := errors.AsType[ending](err); ok || err == nil {
		return far
	}
	e := ending{Text: err.Error(), Code: problem.Code(err), Killed: wasKilled(err), Detached: errors.Is(err, shell.ErrDetachedEnded)}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		e.Exited, e.Status = true, exit.ExitCode()
		if status := exit.Sys().(syscall.WaitStatus); status.Signaled() {
			e.Signal = status.Signal()
		}
	}
	return e
}

func (e ending) Error() string { return e.Text }

// err is the reverse of endingOf.
func (e ending) err() error {
	if e.Text == "" {
		return nil
	}
	return problem.WithCode(e.Code, e)
}
