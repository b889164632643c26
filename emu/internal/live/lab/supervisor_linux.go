package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
)

const (
	// readyTimeout is far more than a daemon needs, even among a thousand on a busy machine.
	readyTimeout = time.Minute
	// commandStartup is how long a node's command must last to count as started.
	commandStartup = 300 * time.Millisecond
)

// A supervisor runs each node's processes for as long as the node is powered.
type supervisor struct {
	nodes    *nodeSet
	options  Options
	loop     *loop
	hub      *hub
	spawner  spawner
	tasks    *tasks
	messages *messages
}

// A boot lasts from when a node is powered on until it is powered off.
type boot struct {
	ctx context.Context
	end context.CancelFunc
	// ready is closed when the daemon can forward, and failed when it never will again.
	ready, failed chan struct{}
	failure       error
	// over is closed when all its processes are gone.
	over chan struct{}
	// crashed takes the error of a light node's router.
	crashed chan error
	// first says that the node starts with the whole network.
	first bool
	began time.Duration

	// Guarded by the loop's lock.
	pid int
	// group names the UTS namespace that all processes of a command are in.
	group string
	link  *daemonLink
}

// Power is the method of world.Nodes.
func (s *supervisor) Power(_ time.Duration, node int, on bool) {
	switch n := s.nodes.all[node]; {
	case on && n.state != control.NodeUp:
		n.state = control.NodeUp
		n.boot.end() // its daemon may have died with the power on
		s.boot(n)
	case !on:
		n.state = control.NodeOff
		if n.boot.end(); n.spec.Light {
			s.loop.light.Stop(node)
		}
	}
}

// boot starts a node once its previous boot is over. It needs the loop's lock.
func (s *supervisor) boot(n *node) {
	if s.loop.stopping {
		return
	}
	previous := n.boot
	current := &boot{ready: make(chan struct{}), failed: make(chan struct{}), over: make(chan struct{}), first: previous == nil, began: s.loop.now()}
	current.ctx, current.end = context.WithCancel(s.tasks.ctx)
	if n.boot = current; n.spec.Light {
		if current.crashed = make(chan error, 1); s.loop.started {
			s.loop.light.Start(n.index, true)
		}
	}
	s.tasks.Go(func() {
		defer close(current.over)
		if previous != nil {
			<-previous.over
		}
		var programs sync.WaitGroup
		for _, program := range s.nodes.scenario.Programs {
			if program.On == n.index {
				programs.Go(func() { s.runProgram(n, current, program) })
			}
		}
		s.runDaemon(n, current)
		programs.Wait()
		if n.forwardsInKernel() && s.tasks.ctx.Err() == nil {
			if _, _, err := clearProbe.at(s.nodes, n, control.None{}); err != nil {
				s.messages.problems.add("clearing the routes and /run of %s: %v", n.Name, err)
			}
		}
	})
}

// clearProbe forgets what a restart would. A daemon that is powered on again must not find its old pid and state files.
var clearProbe = probe[control.None, control.None]{"clear", time.Minute, func(_ *nodeSet, n *node, none control.None) (control.None, error) {
	err := kernel.FlushRoutes(n.IPv6.IsValid())
	if n.role == foreignDaemon {
		err = errors.Join(err, n.shell.ResetRun())
	}
	return none, err
}}

// runDaemon lasts as long as the boot, and reports a daemon that does not.
func (s *supervisor) runDaemon(n *node, boot *boot) {
	var err error
	switch n.role {
	case ourDaemon:
		err = n.place.runRouter(s, n, boot)
	case foreignDaemon:
		close(boot.ready)
		err = s.runForeignDaemon(n, boot)
	case noDaemon, wiredHost:
		close(boot.ready)
		<-boot.ctx.Done()
	}
	s.loop.with(func(now time.Duration) {
		boot.pid, boot.group = 0, ""
		s.loop.stopwatch.stop(now, n.index)
		switch {
		case boot.ctx.Err() != nil:
		case err == nil:
			n.state = control.NodeFinished
		default:
			n.state = control.NodeDead
			if endingOf(err).Killed {
				s.loop.stopwatch.Killed(now, n.index)
			}
			boot.failure = fmt.Errorf("the daemon of %s ended at %.1f s (%w)%s", n.Name, now.Seconds(), err, n.log.lastLines())
			close(boot.failed)
			s.loop.world.DaemonDied(now, n.index)
			s.messages.problems.add("%v", boot.failure)
		}
	})
	<-boot.ctx.Done()
}

// awaitDaemons returns when every node is ready for time zero.
func (s *supervisor) awaitDaemons(ctx context.Context) error {
	timeout := time.After(readyTimeout)
	for _, n := range s.nodes.where(func(n *node) bool { return !n.spec.Remote }) { // Nothing boots a node again before time zero.
		select {
		case <-n.boot.ready:
		case <-n.boot.failed:
			return n.boot.failure
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			return fmt.Errorf("the daemon of %s was not ready after %v%s", n.Name, readyTimeout, n.log.lastLines())
		}
	}
	return nil
}

// startRouters gives our daemons their time zero, all under one hold of the
// loop's lock, so that no packet finds a daemon without a router.
func (s *supervisor) startRouters() {
	for _, n := range s.nodes.all {
		if link := n.boot.link; link != nil {
			link.start()
		} else if n.spec.Light {
			s.loop.light.Start(n.index, false)
		}
	}
}

// awaitCommands gives other people's daemons, which cannot say that they
// are ready, the time to fail on a wrong name or flag.
func (s *supervisor) awaitCommands(ctx context.Context) error {
	if s.nodes.firstForeign() != nil && !s.loop.sleepUntil(ctx, commandStartup) {
		return context.Cause(ctx)
	}
	return firstFailure(s.nodes, s.loop)
}

func firstFailure(nodes *nodeSet, loop *loop) (err error) {
	loop.with(func(time.Duration) {
		for _, n := range nodes.all {
			err = cmp.Or(err, n.boot.failure)
		}
	})
	return err
}
