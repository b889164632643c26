package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/light"
	"github.com/meshlab-emu/meshlab/emu/internal/live/pidns"
	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/model/routes"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Options say how a lab is run.
type Options struct {
	Dir labdir.Dir
	// Executable is the meshlab binary, for the daemons.
	Executable string
	// Pcap, if set, is a file for a capture from time zero on.
	Pcap string
	// Owner is the process that started the lab, and that is killed if it will not end.
	Owner labdir.Process
	Door  Door
}

// A Lab decides the order in which its parts start and end. It owns everything
// that they make, until Close.
type Lab struct {
	nodes      *nodeSet
	loop       loop
	hub        *hub
	supervisor *supervisor
	server     *control.Server
	claim      *labdir.Claim
	keeper     *pidns.Keeper
	provider   *provider
	launcher   launcher
	others     others
	tasks      tasks
	messages   messages
	closeOnce  sync.Once
	closeErr   error
}

// tasks are the goroutines that end with the lab. Their ctx ends when it begins to close.
type tasks struct {
	sync.WaitGroup
	ctx    context.Context
	cancel context.CancelFunc
}

// Start builds a lab and returns at time zero. After an error nothing is left.
func Start(ctx context.Context, scenario *topologies.Scenario, options Options) (*Lab, error) {
	l := &Lab{server: control.NewServer()}
	l.tasks.ctx, l.tasks.cancel = context.WithCancel(context.Background())
	l.nodes = newNodeSet(scenario, options.Dir, &l.messages, l.tasks.ctx.Done())
	l.hub = &hub{loop: &l.loop, nodes: l.nodes.all, overloads: make([]overload, len(l.nodes.all))}
	l.supervisor = &supervisor{nodes: l.nodes, options: options, loop: &l.loop, hub: l.hub, tasks: &l.tasks, messages: &l.messages}
	if err := l.others.plan(l, options); err != nil {
		return nil, err
	}
	observer := observe.New(scenario)
	w, err := world.New(scenario, struct {
		*hub
		*supervisor
	}{l.hub, l.supervisor}, observer)
	if err != nil {
		return nil, problem.Input(err)
	}
	observer.UseKernels()
	if err := machine.Err(machine.Prepare(needs(l.nodes, w.Medium()))...); err != nil {
		return nil, err
	}
	if l.claim, err = options.Dir.Claim(); errors.Is(err, labdir.ErrClaimed) {
		return nil, fmt.Errorf("a lab called %s is already up; end it with `meshlab down --lab %[1]s`, or start this one under another name with --lab", options.Dir)
	} else if err != nil {
		return nil, asMachineError(err)
	}
	if err := l.loop.open(scenario, w, observer); err != nil {
		return nil, errors.Join(asMachineError(err), l.claim.Release())
	}
	l.supervisor.spawner = newSpawner(scenario.Channels)
	if err := l.start(ctx, options); err != nil {
		return nil, errors.Join(asMachineError(err), l.Close())
	}
	// A dedicated process has no terminal left to tell of a crash.
	if options.Owner.Dedicated {
		if file, err := os.Create(options.Dir.CrashLog()); err == nil {
			_ = debug.SetCrashOutput(file, debug.CrashOptions{})
			file.Close()
		}
	}
	return l, nil
}

func (l *Lab) start(ctx context.Context, options Options) error {
	mark, err := l.begin(options)
	if err != nil {
		return err
	}
	l.provider = &provider{nodes: l.nodes, loop: &l.loop, tasks: &l.tasks, mark: mark, executable: options.Executable}
	l.launcher.provider = l.provider
	if slices.ContainsFunc(l.nodes.all, isLight) {
		l.loop.runLightRouters(light.New(l.nodes.scenario, l.loop.world, l.loop.observer, l.provider))
	}
	builder := &builder{nodes: l.nodes, taps: &tapShared{hub: l.hub, messages: &l.messages}}
	l.loop.flush = func(now time.Duration) {
		builder.taps.flush(now)
		l.others.connections.flush(now)
	}
	if err := l.others.open(ctx, &l.tasks, options.Door); err != nil {
		return err
	}
	if err := builder.build(ctx, mark, l.supervisor.boot); err != nil {
		return err
	}
	if err := l.nodes.furnish(ctx, l.nodes.where(func(n *node) bool { return n.far == nil }), l.provider.provide, &l.messages.notes); err != nil {
		return err
	}
	if err := l.supervisor.awaitDaemons(ctx); err != nil {
		return err
	}
	return l.run(ctx, options, cmp.Or(builder.congestionControl, l.others.parts.congestionControl))
}

// run starts the clock, and answers calls from then on.
func (l *Lab) run(ctx context.Context, options Options, congestionControl string) (err error) {
	capturer, explainer := &capturer{l.nodes, &l.loop}, &explainer{l.nodes, &l.loop, l.hub}
	l.loop.with(func(time.Duration) {
		l.loop.begin()
		l.others.begin()
		if options.Pcap != "" {
			err = capturer.record(options.Pcap, &l.tasks, &l.messages)
		}
		l.supervisor.startRouters()
	})
	if err != nil {
		return err
	}
	console := &console{
		name: string(options.Dir), nodes: l.nodes, loop: &l.loop, hub: l.hub, messages: &l.messages,
		others: &l.others, congestionControl: congestionControl,
	}
	finder := &routeFinder{l.nodes, &l.loop, routes.Reader{Scenario: l.nodes.scenario, World: l.loop.world, Observer: l.loop.observer, With: l.loop.with}}
	// The scenario's first commands may call the lab.
	l.handleCalls(console, explainer, capturer, finder)
	if err := l.server.Listen(options.Dir.Socket()); err != nil {
		return err
	}
	close(l.loop.zero)
	l.tasks.Go(func() { watchForeignDaemons(l.tasks.ctx, l.nodes, &l.loop) })
	l.tasks.Go(func() { explainer.watchKernels(l.tasks.ctx) })
	for _, gateway := range l.loop.world.SharingGateways() {
		l.tasks.Go(func() { finder.announceRoutes(l.tasks.ctx, l.nodes.all[gateway]) })
	}
	startTransfers(l.nodes, &l.loop, &l.tasks, &l.messages)
	return l.supervisor.awaitCommands(ctx)
}

// begin starts the keeper, and records all that is about to be made.
func (l *Lab) begin(options Options) (mark string, err error) {
	if l.keeper, err = startKeeper(options.Executable, l.nodes.where(isFull)); err != nil {
		return "", err
	}
	return l.claim.Begin(l.nodes.scenario, l.nodes.describe(), options.Owner, labdir.Identify(l.keeper.PID(), true))
}

func startKeeper(executable string, nodes []*node) (*pidns.Keeper, error) {
	keeper, err := pidns.Start(executable, len(nodes))
	for i, n := range nodes {
		n.shell.Keeper, n.shell.Index = keeper, i
	}
	return keeper, err
}

func (l *Lab) handleCalls(console *console, explainer *explainer, capturer *capturer, finder *routeFinder) {
	viewers := &viewers{nodes: l.nodes, loop: &l.loop}
	control.GetStatus.Handle(l.server, console.status)
	control.GetResult.Handle(l.server, console.result)
	control.GetLinks.Handle(l.server, console.links)
	control.Act.Handle(l.server, console.act)
	control.GetRoutes.Handle(l.server, finder.table)
	control.GetPath.Handle(l.server, finder.path)
	control.Converge.HandleStream(l.server, finder.converge)
	control.GetWhy.Handle(l.server, explainer.why)
	control.Capture.HandleStream(l.server, capturer.stream)
	control.GetStage.Handle(l.server, viewers.stage)
	control.GetPicture.Handle(l.server, viewers.picture)
	control.GetActivity.Handle(l.server, viewers.activity)
	control.GetNodes.Handle(l.server, viewers.figures)
	control.GetMessages.Handle(l.server, viewers.messages)
	l.launcher.handleCalls(l.server)
	control.Provide.Handle(l.server, l.launcher.provide)
	control.Sockets.HandleStream(l.server, l.launcher.sockets)
	control.Ping.HandleStream(l.server, l.launcher.ping)
	control.GetLog.Handle(l.server, labdir.Dir(console.name).ReadLog)
	control.Invite.Handle(l.server, l.others.guests.invite)
	control.BeginClose.Handle(l.server, func(none control.None) (control.None, error) {
		l.tasks.cancel()
		return none, nil
	})
}

// asMachineError gives exit code 3 to what a container's restrictions cause.
func asMachineError(err error) error {
	if problem.Code(err) == problem.CodeFailed && (errors.Is(err, unix.EPERM) || errors.Is(err, unix.EROFS) || errors.Is(err, unix.EACCES)) {
		return problem.Machinef("%w; in a container, run it with --privileged, and see `meshlab doctor`", err)
	}
	return err
}

// Closing is closed once the lab has been asked to end. Its owner then calls Close.
func (l *Lab) Closing() <-chan struct{} { return l.tasks.ctx.Done() }

// Close removes the lab and waits until it is gone. It may be repeated.
func (l *Lab) Close() error {
	l.closeOnce.Do(func() {
		l.tasks.cancel()
		l.server.Close()
		l.loop.stop()
		// The ports close while the daemons end, since each takes the kernel tens of milliseconds.
		var closing sync.WaitGroup
		l.others.close(&closing)
		for _, n := range l.nodes.all {
			if n.port != nil {
				closing.Go(n.port.close)
			}
		}
		l.tasks.Wait()
		close(l.supervisor.spawner)
		for _, n := range l.nodes.all {
			n.shell.Close()
		}
		if l.closeErr = l.claim.Release(); l.keeper != nil {
			l.keeper.Close()
		}
		for _, n := range l.nodes.all {
			if p, ok := n.port.(*lightPort); ok && p.keeper != nil {
				p.keeper.Close()
			}
		}
		closing.Wait()
		l.loop.close()
	})
	return l.closeErr
}
