package lab

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/pinger"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/seccomp"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
)

// A launcher answers the calls that put a process, or its sockets, inside a node.
type launcher struct {
	provider *provider
	// via, in a part, runs programs in place of the nodes' own places.
	via runner
	mu  sync.Mutex
	// running has the programs that can be signalled, by their handles.
	running    map[int]signaller
	lastHandle int
}

// handleCalls serves those that start a program.
func (l *launcher) handleCalls(server *control.Server) {
	l.running = map[int]signaller{}
	control.Enter.Handle(server, l.enter)
	control.Run.HandleStream(server, l.run)
	control.Signal.Handle(server, l.signal)
}

func (l *launcher) runner(n *node) runner { return cmp.Or[runner](l.via, n.place) }

// find returns a node that has its namespaces.
func (l *launcher) find(name string) (*node, error) {
	n, err := l.provider.nodes.find(name)
	switch {
	case err != nil:
		return nil, err
	case n.spec.Remote:
		return nil, errGuest(n)
	}
	return n, l.provider.provide(n)
}

func (l *launcher) provide(name string) (none control.None, err error) {
	_, err = l.find(name)
	return none, err
}

func (l *launcher) enter(program control.Program) (control.Entrance, error) {
	n, err := l.find(program.Node)
	if err != nil || n.far != nil || l.via != nil {
		return control.Entrance{IsFar: true}, err
	}
	return n.shell.Entrance(program)
}

func (l *launcher) run(ctx context.Context, program control.Program, send func(control.Progress) error) error {
	n, err := l.find(program.Node)
	if err != nil {
		return err
	}
	if program.Script != "" {
		err = errors.Join(send(control.Progress{}), l.runner(n).runScript(ctx, n, shell.Script{Text: program.Script, Output: program.Files[0]}))
	} else {
		err = l.runCommand(ctx, n, program, send)
	}
	end := endingOf(err)
	if err != nil && !end.Exited {
		return err
	}
	return send(control.Progress{Ended: true, Code: end.Status, Signal: end.Signal})
}

func (l *launcher) runCommand(ctx context.Context, n *node, program control.Program, send func(control.Progress) error) error {
	handle := 0
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.running, handle)
	}()
	return l.runner(n).runCommand(ctx, n, program, func(signal signaller) {
		l.mu.Lock()
		l.lastHandle++
		handle, l.running[l.lastHandle] = l.lastHandle, signal
		l.mu.Unlock()
		_ = send(control.Progress{Handle: handle}) // A caller that has left shows in ctx.
	})
}

func (l *launcher) signal(s control.Signalling) (none control.None, err error) {
	l.mu.Lock()
	signal := l.running[s.Handle]
	l.mu.Unlock()
	if signal != nil {
		err = signal(s)
	}
	return none, err
}

// pingProbe is for `pingall`, which cannot open a socket on another machine.
var pingProbe = probe[control.Pinging, time.Duration]{name: "ping", work: func(_ *nodeSet, _ *node, p control.Pinging) (time.Duration, error) {
	conn, err := pinger.Open(p.To)
	if err != nil {
		return 0, nil // A node that is off has no route at all.
	}
	return pinger.RoundTrip(context.Background(), conn, p.Patience), nil
}}

func (l *launcher) ping(_ context.Context, p control.Pinging, send func(time.Duration) error) error {
	n, err := l.find(p.From)
	if err == nil {
		err = send(0)
	}
	if err != nil {
		return err
	}
	patient := pingProbe
	patient.patience = p.Patience + remote.PartPatience
	roundTrip, _, err := patient.at(l.provider.nodes, n, p)
	return errors.Join(err, send(roundTrip))
}

func (l *launcher) sockets(ctx context.Context, service control.SocketService, send func(control.None) error) error {
	n, err := l.find(service.Node)
	if err != nil {
		return err
	}
	return namespace.Do(n.namespace, func() error {
		if err := send(control.None{}); err != nil {
			return err
		}
		return seccomp.ServeSockets(ctx, service.Files[0])
	})
}
