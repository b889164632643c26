package lab

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

// A Door is how other machines reach a lab. Without a Listener, none can.
type Door struct {
	// Listener is the lab's to close once Start has succeeded.
	Listener net.Listener
	Key      remote.Key
	// Addresses are those that a ticket gives.
	Addresses []string
	// Guests says that remote nodes may be joined, and Machines is how many parts will come.
	Guests   bool
	Machines int
}

// others are the machines beyond the lab's own.
type others struct {
	connections connections
	guests      guests
	parts       parts
	isOpen      bool
}

// plan decides which nodes are elsewhere. It comes before anything is made.
func (o *others) plan(l *Lab, options Options) error {
	name := string(options.Dir)
	o.connections.hub = l.hub
	o.guests = guests{lab: name, nodes: l.nodes, loop: &l.loop, connections: &o.connections, door: options.Door}
	o.parts.lab, o.parts.loop, o.parts.connections = name, &l.loop, &o.connections
	o.parts.messages, o.parts.closing, o.parts.launcher, o.parts.socket = &l.messages, l.tasks.ctx.Done(), &l.launcher, options.Dir.Socket()
	for _, n := range l.nodes.all {
		if n.spec.Remote {
			n.far = &farPort{hub: l.hub, node: n}
			n.place = &seat{port: n.far}
		}
	}
	if err := checkGuests(l.nodes.scenario); err != nil || options.Door.Machines == 0 {
		return err
	}
	return o.parts.assign(l.nodes, options.Door.Machines)
}

// open lets machines in, and returns when all parts have built their nodes.
func (o *others) open(ctx context.Context, tasks *tasks, door Door) error {
	if door.Listener == nil {
		return nil
	}
	// The ticket decides what a machine may be: only that of the parts names no node.
	server, err := remote.NewServer(door.Key, func(stream *remote.Stream, hello remote.Hello) {
		if hello.Node == "" {
			o.parts.admit(tasks.ctx, stream, hello)
		} else {
			o.guests.admit(tasks.ctx, stream, hello)
		}
	})
	if err == nil {
		o.isOpen, err = true, o.connections.open()
	}
	if err != nil {
		return err
	}
	tasks.Go(func() { server.Serve(tasks.ctx, door.Listener) })
	return o.parts.await(ctx)
}

// begin is for time zero, at which no guest has joined. It needs the loop's lock.
func (o *others) begin() {
	loop := o.guests.loop
	o.connections.begin()
	for _, n := range o.guests.nodes.all {
		if n.far != nil && n.far.connection == nil {
			loop.world.SetAbsent(0, n.index, true)
		}
	}
}

// describe needs the loop's lock.
func (o *others) describe(now time.Duration) (machines []control.MachineStatus) {
	for _, c := range o.connections.all {
		if !c.closed {
			machines = append(machines, control.MachineStatus{Name: c.host, Nodes: len(c.ports), RoundTrip: c.roundTrip(now).Round(time.Microsecond).Seconds()})
		}
	}
	return machines
}

// close runs once the loop has stopped. The machines' answers are waited for in leaving.
func (o *others) close(leaving *sync.WaitGroup) {
	if o.isOpen {
		o.connections.close(leaving.Go)
		o.parts.close()
	}
}
