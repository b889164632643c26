package relay

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
)

// A Node describes one to a relay. None of its descriptors blocks.
type Node struct {
	Index int
	// Radios are TAP devices. Each frame on them follows Header bytes, which are zero.
	Radios []int
	Header int
	// MaxFrame is the size above which a frame counts as lost, or zero.
	MaxFrame int
	// Traffic is the socket of the scenario's datagrams, or negative.
	Traffic int
	// Networks, if any, are the only ones to which the lab may have datagrams sent.
	Networks []netip.Prefix
	// RadioDrops, if set, returns how many frames the radios have had no room for.
	RadioDrops func() int
}

type node struct {
	Node
	relay  *Relay
	daemon *daemon
	// busyAt is when it last had input or output, and busy says that the lab may think it has still.
	busyAt         time.Duration
	busy, hasInput bool
	// lost has not been told. drops is the kernel's count, which may have risen if backlogged is set.
	lost, drops int
	backlogged  bool
}

// A daemon is one of meshlab's, behind its control socket.
type daemon struct {
	fd   int
	life uint32
	// hungUp is closed when it has closed its end.
	hungUp  chan struct{}
	isReady bool
	journal *nodelink.Journal
	next    uint64
}

func (n *node) watch() (err error) {
	for radio, fd := range n.Radios {
		err = errors.Join(err, n.relay.watch(fd, func() { n.readRadio(radio) }))
	}
	if n.Traffic >= 0 {
		err = errors.Join(err, n.relay.watch(n.Traffic, func() {
			n.read(n.Traffic, func(payload []byte) {
				n.relay.send(remote.Record{Kind: remote.Arrived, Node: n.Index, Bytes: payload[:min(len(payload), traffic.IDLen)]})
			})
		}))
	}
	return err
}

func (n *node) read(fd int, take func([]byte)) {
	backlog, gone := n.relay.drain(fd, take)
	if n.backlogged = n.backlogged || backlog; gone {
		n.relay.forget(fd)
	}
}

// discardPast drops what the node did while there was no link.
func (n *node) discardPast() {
	const mostQueued = 1 << 12
	for _, fd := range n.Radios {
		for backlog, read := true, 0; backlog && read < mostQueued; read += batch {
			backlog, _ = n.relay.drain(fd, func([]byte) {})
		}
	}
	if d := n.daemon; d != nil && d.journal != nil {
		_ = slices.Collect(d.journal.Since(&d.next))
	}
}

func (n *node) readRadio(radio int) {
	r := n.relay
	n.read(n.Radios[radio], func(frame []byte) {
		if n.readJournal(); r.link.Congested() || n.MaxFrame > 0 && len(frame)-n.Header > n.MaxFrame {
			n.lost++
			return
		}
		r.send(remote.Record{Kind: remote.Frame, Node: n.Index, Radio: radio, At: r.now(), Bytes: frame[n.Header:]})
	})
}

func (n *node) receive(radio int, frame []byte) {
	r := n.relay
	if r.handed++; n.Header > 0 {
		r.spare = append(append(r.spare[:0], make([]byte, n.Header)...), frame...)
		frame = r.spare
	}
	n.busy, n.busyAt = true, r.now()
	// Other errors mean that a program took the interface down, as it may.
	if _, err := unix.Write(n.Radios[radio], frame); errors.Is(err, unix.ENOMEM) || errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.ENOBUFS) {
		n.lost++
	}
}

func (n *node) originate(to netip.Addr, payload []byte) error {
	r := n.relay
	if len(n.Networks) > 0 && !slices.ContainsFunc(n.Networks, func(network netip.Prefix) bool { return network.Contains(to) }) {
		return remote.ErrMalformed
	}
	r.handed++
	n.busy, n.busyAt = true, r.now()
	err := unix.Sendto(n.Traffic, payload, 0, &unix.SockaddrInet4{Port: traffic.Port, Addr: to.As4()})
	if errno, failed := errors.AsType[unix.Errno](err); failed {
		r.send(remote.Record{Kind: remote.Refused, Node: n.Index, Number: r.handed - 1, Radio: int(errno)})
	}
	return nil
}

func (n *node) readJournal() {
	d, r := n.daemon, n.relay
	if d == nil || d.journal == nil {
		return
	}
	for turn := range d.journal.Since(&d.next) {
		n.busy, n.busyAt, r.spare = true, turn.End, remote.AppendTurn(r.spare[:0], turn)
		r.link.Send(remote.Record{Kind: remote.Turned, Node: n.Index, Bytes: r.spare})
	}
}

// look tells the lab what the node has lost, and whether its daemon keeps anything waiting.
func (n *node) look() {
	r := n.relay
	if n.backlogged {
		total := machine.ReceiveDrops(n.Traffic)
		if n.RadioDrops != nil {
			total += n.RadioDrops()
		}
		n.lost, n.drops, n.backlogged = n.lost+max(total-n.drops, 0), max(total, n.drops), false
	}
	if n.lost > 0 {
		r.link.Send(remote.Record{Kind: remote.Lost, Node: n.Index, Number: uint32(n.lost)})
		n.lost = 0
	}
	hasInput := n.hasInput
	if n.hasInput = false; n.daemon == nil || n.daemon.journal == nil || !hasInput && !n.busy {
		return
	}
	// The order matters: a daemon that had no input, and was idle after that, has recorded every turn.
	waiting := hasInput || !n.daemon.journal.Idle()
	if n.readJournal(); waiting {
		n.busy = true
		r.link.Send(remote.Record{Kind: remote.Waiting, Node: n.Index, At: r.now()})
	} else {
		n.busy = n.busyAt >= r.readUpTo
		r.link.Send(remote.Record{Kind: remote.Idle, Node: n.Index, At: r.readUpTo})
	}
}

// Adopt serves the control socket of a node's new daemon, until Release. The
// channel is closed when the daemon hangs up.
func (r *Relay) Adopt(index int, life uint32, fd int) (<-chan struct{}, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	n, d := r.nodes[index], &daemon{fd: fd, life: life, hungUp: make(chan struct{})}
	n.daemon = d
	return d.hungUp, r.watch(fd, n.readDaemon)
}

// Renew lets a daemon that outlasted a link serve as a new life.
func (r *Relay) Renew(index int, life uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	d := r.nodes[index].daemon
	if d.life = life; d.isReady {
		r.send(remote.Record{Kind: remote.Daemon, Node: index, Number: life, Bytes: []byte{byte(nodelink.Ready)}})
	}
}

// Release lets go of a node's daemon, whose socket may then be closed.
func (r *Relay) Release(index int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.nodes[index]
	if r.forget(n.daemon.fd); n.daemon.journal != nil {
		_ = n.daemon.journal.Close() // It fails only for memory that is not mapped.
	}
	n.daemon = nil
}

func (n *node) readDaemon() {
	d, r := n.daemon, n.relay
	_, gone := r.drain(d.fd, func(datagram []byte) {
		var message nodelink.Message
		if nodelink.Decode(datagram, &message) != nil {
			return
		}
		d.isReady = d.isReady || message.Type == nodelink.Ready
		if message.Type == nodelink.AskQueue && message.Radio < len(n.Radios) {
			datagram = slices.Clone(datagram)
			n.readRadio(message.Radio) // The answer must cover what the daemon sent before it asked.
		}
		if message.Type == nodelink.Drop && r.link.Congested() {
			n.lost++
			return
		}
		r.send(remote.Record{Kind: remote.Daemon, Node: n.Index, Number: d.life, Bytes: datagram})
	})
	if gone {
		r.forget(d.fd)
		close(d.hungUp)
	}
}

// tellDaemon passes on the lab's message. A daemon that is gone shows as a hang-up.
func (n *node) tellDaemon(life uint32, message []byte) (err error) {
	switch d := n.daemon; {
	case d == nil || d.life != life || len(message) == 0:
	case message[0] != byte(nodelink.Start):
		_ = unix.Send(d.fd, message, unix.MSG_NOSIGNAL)
	case d.journal == nil:
		d.journal, err = nodelink.SendStart(d.fd, n.relay.daemons, n.Index, n.relay.epoch)
	}
	if errors.Is(err, unix.EPIPE) || errors.Is(err, unix.ECONNRESET) {
		return nil
	}
	return err
}
