package lab

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols"
)

const (
	routesTimeout = 5 * time.Second
	// maxRoutes is more than any table has of routes and their hops, and bounds what a guest can make the lab keep.
	maxRoutes = 1 << 21
)

// A daemonLink is the lab's end of a daemon's control socket, guarded by the loop's lock.
type daemonLink struct {
	node     *node
	boot     *boot
	hub      *hub
	messages *messages

	// fd and hungUp are unused for a node on another machine, whose port carries the messages.
	fd      int
	hungUp  chan struct{}
	isReady bool
	started bool
	// routes gathers the parts of a table, for those who have asked for it.
	routes     []protocols.Route
	routesSize int
	askers     []chan []protocols.Route
}

// start gives the daemon its time zero.
func (d *daemonLink) start() {
	if d.started = true; d.node.far != nil {
		d.node.far.timed = true
		d.send(nodelink.Message{Type: nodelink.Start})
		return
	}
	// A daemon that is gone shows as a hang-up.
	if err := d.hub.loop.stopwatch.start(d.node.index, d.fd, d.hub.loop.epoch); err != nil && !errors.Is(err, unix.EPIPE) && !errors.Is(err, unix.ECONNRESET) {
		d.messages.problems.add("the daemon of %s could not be started: %v", d.node.Name, err)
	}
}

func (d *daemonLink) send(message nodelink.Message) {
	if far := d.node.far; far != nil {
		far.send(remote.Record{Kind: remote.Daemon, Bytes: message.Append(nil)})
		return
	}
	// A daemon that is gone shows as a hang-up, and one that is stuck as a timeout.
	_ = unix.Send(d.fd, message.Append(nil), unix.MSG_NOSIGNAL)
}

func (d *daemonLink) read() {
	if _, gone := d.hub.loop.drain(d.fd, d.take); gone {
		d.hub.loop.forget(d.fd)
		close(d.hungUp)
	}
}

func (d *daemonLink) take(now time.Duration, datagram []byte) {
	var message nodelink.Message
	// What a node says after it was switched off does not count.
	if nodelink.Decode(datagram, &message) == nil && d.boot.ctx.Err() == nil {
		d.handle(now, &message)
	}
}

func (d *daemonLink) handle(now time.Duration, message *nodelink.Message) {
	switch loop, node := d.hub.loop, d.node.index; message.Type {
	case nodelink.Ready:
		if !d.isReady {
			d.isReady = true
			if loop.started {
				loop.stopwatch.Stalled(node, d.boot.began, now)
				d.start()
			}
			close(d.boot.ready)
		}
	case nodelink.Drop:
		loop.world.Dropped(now, node, message.Packet, message.Reason)
	case nodelink.Recall:
		loop.world.Recall(now, node, message.Radio, message.Neighbour)
	case nodelink.AskQueue:
		if radio := message.Radio; radio < len(d.node.spec.Channels) {
			d.node.port.readRadio(radio) // The answer covers what the daemon sent before it asked.
			queued, capacity := loop.world.Queue(node, radio)
			d.send(nodelink.Message{Type: nodelink.Queue, Radio: radio, Queued: queued, Capacity: capacity})
		}
	case nodelink.Count:
		loop.observer.Counted(now, node, message.Counter, message.Added)
	case nodelink.Heartbeat:
		d.hub.lost(now, node, min(message.Lost, maxLoss))
	case nodelink.Routes:
		if d.routesSize += len(message.Routes) + pathsSize(message.Routes); len(d.askers) > 0 && d.routesSize < maxRoutes {
			d.routes = append(d.routes, message.Routes...)
		}
		if !message.More {
			for _, asker := range d.askers {
				asker <- d.routes
			}
			d.routes, d.routesSize, d.askers = nil, 0, nil
		}
	}
}

func pathsSize(routes []protocols.Route) (hops int) {
	for _, route := range routes {
		hops += len(route.Path)
	}
	return hops
}

// daemonRoutes asks a daemon for its table. One that is not running has none.
func daemonRoutes(loop *loop, n *node) ([]protocols.Route, error) {
	answer := make(chan []protocols.Route, 1)
	var asked *boot
	loop.with(func(time.Duration) {
		if n.spec.Light && loop.started {
			asked = n.boot
			loop.light.AskRoutes(n.index, answer)
		} else if link := n.boot.link; link != nil && link.started {
			asked = n.boot
			if link.askers = append(link.askers, answer); len(link.askers) == 1 {
				link.send(nodelink.Message{Type: nodelink.AskRoutes})
			}
		}
	})
	if asked == nil {
		return nil, nil
	}
	select {
	case routes := <-answer:
		return routes, nil
	case <-asked.ctx.Done():
		return nil, nil
	case <-asked.failed:
		return nil, nil
	case <-time.After(routesTimeout):
		return nil, fmt.Errorf("the daemon of %s did not list its routes within %v; see `meshlab logs %[1]s`", n.Name, routesTimeout)
	}
}
