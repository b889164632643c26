package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// trafficBuffer holds a few thousand datagrams, for when the loop runs late.
const trafficBuffer = 4 << 20

// A builder gives each node its namespace, with the interfaces in it.
type builder struct {
	nodes *nodeSet
	taps  *tapShared
	// congestionControl is what TCP turned out to use in the nodes.
	congestionControl string
	first             sync.Once
	sysctls           sysctls
}

// build calls built for each node that is complete, under the loop's lock. Wired
// hosts come first, since their gateways plug cables into them.
func (b *builder) build(ctx context.Context, mark string, built func(*node)) error {
	meshNodes, loop := len(b.nodes.scenario.Nodes), b.taps.hub.loop
	for _, group := range [][]*node{b.nodes.all[meshNodes:], b.nodes.all[:meshNodes]} {
		err := inParallel(ctx, group, func(n *node) (err error) {
			if !isFull(n) {
				if n.port = n.far; n.spec.Light {
					n.port = &lightPort{hub: b.taps.hub, node: n, routers: loop.light}
				}
				loop.with(func(time.Duration) { built(n) })
				return nil
			}
			port := &tapPort{tapShared: b.taps, node: n, traffic: -1, wire: -1}
			n.port = port
			if err := namespace.Create(n.namespace, mark, func() error { return b.configure(n, port) }); err != nil {
				return fmt.Errorf("building %s: %w", n.Name, err)
			}
			loop.with(func(time.Duration) {
				err = port.watch()
				built(n)
			})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// inParallel stops at the first error.
func inParallel(ctx context.Context, nodes []*node, work func(*node) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), 8) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(nodes)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				if err := work(nodes[i]); err != nil {
					fail(err)
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

// configure runs inside the node's new namespace.
func (b *builder) configure(n *node, port *tapPort) error {
	if err := b.sysctls.set(n); err != nil {
		return err
	}
	b.first.Do(func() { b.congestionControl, _ = machine.ReadSysctl("ipv4/tcp_congestion_control") })
	if err := b.addInterfaces(n, port); err != nil {
		return err
	}
	if err := b.addIPv6(n); err != nil {
		return fmt.Errorf("setting up routing.ipv6: %w", err)
	}
	if n.hasFlows {
		return openTrafficSocket(port)
	}
	return nil
}

func (b *builder) addInterfaces(n *node, port *tapPort) error {
	if err := b.addRadios(n, port); err != nil {
		return err
	}
	if (n.role == wiredHost || n.spec.Wired.IsValid()) && b.taps.hub.loop.world.OnSharedWire(n.index) {
		return b.addSharedWire(n, port)
	}
	return b.addCables(n)
}

// disableIPv6 keeps the kernel's own chatter off an interface.
func disableIPv6(name string) error {
	if err := machine.WriteSysctl("ipv6/conf/"+name+"/disable_ipv6", "1"); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func openTrafficSocket(port *tapPort) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("opening the traffic socket: %w", err)
	}
	port.traffic = fd
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, trafficBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, trafficBuffer) // drops are counted either way
	}
	return unix.Bind(fd, &unix.SockaddrInet4{Port: traffic.Port})
}

// needs counts what a lab will take of the machine's limits.
func needs(nodes *nodeSet, medium *linkshaper.Medium) machine.Needs {
	const spare, perProgram, perView, perTransfer = 128, 3, 3, 3
	programs := len(nodes.scenario.Programs)
	needs := machine.Needs{Descriptors: spare + perProgram*programs + perView*min(programs, len(nodes.all))}
	for _, n := range nodes.all {
		if n.spec.Light {
			continue // The spare ones are for those that get a namespace.
		}
		if n.far != nil {
			needs.Descriptors += 2
			continue
		}
		if n.role != wiredHost {
			needs.Descriptors += len(n.spec.Channels) + 1
		}
		if n.role == foreignDaemon {
			needs.Descriptors += perProgram
		}
		if nodes.scenario.Nodes[n.Node].Wired.IsValid() { // Its wire may be shared.
			needs.Descriptors++
		}
		if n.role == foreignDaemon || len(n.spec.Private)+len(n.spec.Files) > 0 {
			needs.Descriptors += perView
		}
		if n.hasFlows {
			needs.Descriptors++
		}
	}
	for _, flow := range nodes.scenario.Flows {
		if flow.Model == topologies.TCP {
			needs.Descriptors += perTransfer
		}
	}
	if !slices.ContainsFunc(nodes.all, (*node).forwardsInKernel) {
		return needs
	}
	for _, link := range medium.Links(0) {
		if nodes.all[link.From].far != nil {
			continue
		}
		if nodes.all[link.From].forwardsInKernel() && !preparesARP(nodes.scenario) {
			needs.Neighbours4++
		}
		if n := nodes.all[link.From]; n.role == foreignDaemon || n.role == noDaemon && nodes.scenario.IPv6 && !preparesARP(nodes.scenario) {
			needs.Neighbours6++
		}
	}
	return needs
}
