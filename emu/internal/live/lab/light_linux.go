package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/light"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/pidns"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/crash"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
)

// A lightPort reaches a router in this process. Once the node has a namespace, it also joins that router to mesh0.
type lightPort struct {
	hub     *hub
	node    *node
	routers *light.Routers
	// mesh is set under the loop's lock.
	mesh *meshdevice.Device

	// mu guards the making of the namespace.
	mu     sync.Mutex
	tried  bool
	err    error
	keeper *pidns.Keeper
}

func (p *lightPort) receive(_ time.Duration, radio int, frame *world.Frame) {
	p.routers.Receive(p.node.index, radio, frame)
}

func (p *lightPort) handBack(_ time.Duration, radio int, frame *world.Frame, recalled bool) {
	p.routers.Return(p.node.index, radio, frame, recalled)
}

func (p *lightPort) originate(payload []byte, to netip.Addr) error {
	p.routers.Originate(p.node.index, payload, to)
	return nil
}

func (*lightPort) receiveWired(time.Duration, []byte) {}
func (*lightPort) readRadio(int)                      {}

func (p *lightPort) readMesh() {
	loop := p.hub.loop
	for range batch {
		n, err := p.mesh.Read(loop.buffer)
		if err != nil {
			loop.forget(p.mesh.FD)
			p.node.log.problems.add("%s of %s was deleted", meshdevice.Name, p.node.Name)
		}
		if n == 0 {
			return
		}
		if packet, now := p.mesh.Unframed(loop.buffer[:n]), loop.catchUp(); packet != nil && loop.started {
			p.routers.Send(p.node.index, packet)
			loop.advance(now)
		}
	}
	loop.backlog = true
}

func (p *lightPort) deliver(packet []byte) {
	if loop := p.hub.loop; loop.heldMesh != p.mesh {
		loop.flushMesh()
		loop.heldMesh = p.mesh
	}
	p.mesh.Write(packet)
}

func (p *lightPort) countDrops() {
	if p.node.hasNamespace.Load() && p.mesh.MayHaveLost() {
		_ = p.node.inside(func() { p.hub.loop.with(func(now time.Duration) { p.hub.lost(now, p.node.index, p.mesh.TakeLost()) }) })
	}
}

// close waits for a namespace that is being made, and lets no other be.
func (p *lightPort) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.tried, p.err = true, errors.New("the lab is going down"); p.mesh != nil {
		unix.Close(p.mesh.FD)
	}
}

// A provider gives light nodes their namespaces, each when something first needs it.
type provider struct {
	nodes            *nodeSet
	loop             *loop
	tasks            *tasks
	mark, executable string
}

// provide returns once the node has its namespaces.
func (v *provider) provide(n *node) error {
	p, isLight := n.port.(*lightPort)
	if !isLight {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.tried {
		if p.tried, p.err = true, v.build(n, p); p.err != nil {
			p.err = fmt.Errorf("giving the light node %s a namespace: %w", n.Name, p.err)
		}
	}
	return p.err
}

func (v *provider) build(n *node, p *lightPort) (err error) {
	if p.keeper, err = pidns.Start(v.executable, 1); err != nil {
		return err
	}
	n.shell.Keeper, n.shell.Index = p.keeper, 0
	s := v.nodes.scenario
	config := &meshdevice.Config{
		Address: netip.PrefixFrom(n.Address, s.Network().Bits()), Traits: s.RoutingOf(n.index).Settings.Traits(), RadioMTU: world.RadioMTU,
		RadioRate: world.RouterConfig(s, n.index).Rate, IPv6: s.IPv6, DefaultRoute: hasGateway(s),
	}
	var mesh *meshdevice.Device
	err = namespace.Create(n.namespace, v.mark, func() (err error) {
		if err = new(sysctls).set(n); err == nil {
			mesh, err = meshdevice.Open(config)
		}
		return err
	})
	if err != nil {
		return err
	}
	v.loop.with(func(time.Duration) {
		p.mesh, err = mesh, v.loop.watch(mesh.FD, p.readMesh)
		p.routers.SetKernel(n.index, p.deliver)
	})
	n.hasNamespace.Store(true)
	return err
}

// NeedKernel and RouterDied make the provider a light.Lab.
func (v *provider) NeedKernel(node int) {
	v.tasks.Go(func() {
		if n := v.nodes.all[node]; v.tasks.ctx.Err() == nil {
			if err := v.provide(n); err != nil && v.tasks.ctx.Err() == nil {
				n.log.problems.add("%v", err)
			}
		}
	})
}

func (v *provider) RouterDied(node int, err error) { v.nodes.all[node].boot.crashed <- err }

// runLightRouter lasts as long as the boot or the router, which the loop runs.
func (s *supervisor) runLightRouter(n *node, boot *boot) error {
	fmt.Fprintf(n.log, "%s is running inside the lab's process, as %s is a light node\n", s.nodes.scenario.RoutingOf(n.index).Protocol.Name, n.Name)
	close(boot.ready)
	select {
	case <-boot.ctx.Done():
		return nil
	case err := <-boot.crashed:
		if panicked, ok := errors.AsType[*crash.Error](err); ok {
			fmt.Fprintln(n.log, panicked.Calls)
			return errors.New(panicked.Headline)
		}
		return err
	}
}
