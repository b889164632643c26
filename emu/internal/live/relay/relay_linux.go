package relay

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// bufferSize takes any frame, whatever MTU a program gives its radio.
	bufferSize = 64<<10 + 64
	// batch is the most that one descriptor yields in a turn.
	batch = 64
	// idleWaitMS is how soon the end of a context is noticed.
	idleWaitMS = 100
)

// Run's errors for a lab that said Bye, and for one that says nothing.
var (
	ErrBye    = errors.New("the lab is down")
	ErrSilent = errors.New("the lab has gone silent")
)

// A Relay serves some nodes, over one link after another.
type Relay struct {
	// epoch is zero on this machine's clock, which the lab relates to its own.
	epoch time.Time
	// daemons is a set of the daemons' own epoll sets, so it shows who has input waiting.
	epoll, daemons int
	events         []unix.EpollEvent
	buffer, spare  []byte

	// mu is held except while Run waits.
	mu      sync.Mutex
	nodes   map[int]*node
	readers map[int32]func()
	link    *remote.Link
	// urgent says that the batch holds more than timings, which can wait for the next Ping.
	urgent bool
	// handed counts the inputs that the lab has not been told were written.
	handed uint32
	// All that nodes sent before readUpTo has been read.
	readUpTo time.Duration
	backlog  bool
}

// New returns a relay for nodes, whose descriptors stay the caller's to close.
func New(nodes []Node) (*Relay, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	daemons, daemonsErr := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	r := &Relay{
		epoch: time.Now(), epoll: epoll, daemons: daemons, events: make([]unix.EpollEvent, len(nodes)+1),
		buffer: make([]byte, bufferSize), nodes: map[int]*node{}, readers: map[int32]func(){},
	}
	err = errors.Join(err, daemonsErr)
	for _, spec := range nodes {
		r.nodes[spec.Index] = &node{Node: spec, relay: r}
		err = errors.Join(err, r.nodes[spec.Index].watch())
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Close is for when Run has returned.
func (r *Relay) Close() {
	unix.Close(r.epoll)
	unix.Close(r.daemons)
}

func (r *Relay) now() time.Duration { return time.Since(r.epoch) }

func (r *Relay) watch(fd int, read func()) error {
	r.readers[int32(fd)] = read
	return unix.EpollCtl(r.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}

func (r *Relay) forget(fd int) {
	_ = unix.EpollCtl(r.epoll, unix.EPOLL_CTL_DEL, fd, nil) // It fails only if it is forgotten already.
	delete(r.readers, int32(fd))
}

// Options say how to serve one link.
type Options struct {
	// Other takes the records that are not for a relay. It must not block, or call the relay.
	Other func(*remote.Record) error
	// Patience is how long the lab may be silent, or zero for ever.
	Patience time.Duration
}

// Run serves a link until it fails or ctx ends. The link stays the caller's to close.
func (r *Relay) Run(ctx context.Context, link *remote.Link, options Options) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, n := range r.nodes {
		n.discardPast()
	}
	r.link, r.handed = link, 0
	heard := r.now()
	take := func(record *remote.Record) error { return r.take(record, options.Other) }
	defer r.forget(link.FD())
	err = r.watch(link.FD(), func() {
		_, err = link.Receive(take)
		heard = r.now()
		r.tellHanded()
	})
	for events := make([]unix.EpollEvent, 128); err == nil && ctx.Err() == nil; {
		if r.turn(events); err == nil && (r.urgent || link.Stuck()) {
			err, r.urgent = link.Flush(), false
		}
		if err == nil && options.Patience > 0 && r.now()-heard > options.Patience {
			err = ErrSilent
		}
	}
	return err
}

// turn waits for input, and reads it.
func (r *Relay) turn(events []unix.EpollEvent) {
	wait, polledAt := idleWaitMS, r.now()
	if r.link.Stuck() {
		wait = 1
	}
	r.mu.Unlock()
	ready, err := unix.EpollWait(r.epoll, events, wait)
	r.mu.Lock()
	r.backlog = ready == len(events) || err != nil
	for _, event := range events[:max(ready, 0)] {
		if read := r.readers[event.Fd]; read != nil {
			read()
		}
	}
	if !r.backlog {
		r.readUpTo = polledAt
	}
}

func (r *Relay) take(record *remote.Record, other func(*remote.Record) error) error {
	switch n := r.nodes[record.Node]; {
	case record.Kind == remote.Deliver:
		frame, listeners := record.Delivery()
		for index, radio := range listeners {
			if n = r.nodes[index]; n == nil || radio >= len(n.Radios) {
				return remote.ErrMalformed
			}
			n.receive(radio, frame)
		}
	case record.Kind == remote.Originate && n != nil:
		return n.originate(wire.Addr(record.Number).NetIP(), record.Bytes)
	case record.Kind == remote.Daemon && n != nil:
		return n.tellDaemon(record.Number, record.Bytes)
	case record.Kind == remote.Ping:
		r.tellHanded()
		r.send(remote.Record{Kind: remote.Pong, At: r.now()})
		r.look()
	case record.Kind == remote.Bye:
		return ErrBye
	default:
		return other(record)
	}
	return nil
}

// send adds a record that is to leave at the end of this turn.
func (r *Relay) send(record remote.Record) {
	r.link.Send(record)
	r.urgent = true
}

// tellHanded must come before the turns in which daemons read those inputs.
func (r *Relay) tellHanded() {
	if r.handed > 0 {
		r.link.Send(remote.Record{Kind: remote.Handed, Number: r.handed, At: r.now()})
		r.handed = 0
	}
}

// look finds the daemons that have work waiting, without their help.
func (r *Relay) look() {
	ready, err := unix.EpollWait(r.daemons, r.events, 0)
	if err != nil {
		return
	}
	for _, event := range r.events[:ready] {
		if n := r.nodes[int(event.Fd)]; n != nil {
			n.hasInput = true
		}
	}
	for _, n := range r.nodes {
		n.look()
	}
}

// drain passes a turn's worth of a descriptor's datagrams to take, and reports whether the other end is gone.
func (r *Relay) drain(fd int, take func(datagram []byte)) (backlog, gone bool) {
	for range batch {
		n, err := unix.Read(fd, r.buffer)
		if err != nil || n == 0 {
			return false, !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR)
		}
		take(r.buffer[:n])
	}
	r.backlog = true
	return true, false
}
