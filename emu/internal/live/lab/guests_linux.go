package lab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// guestPatience is how long a silent guest keeps its node from another.
const guestPatience = 5 * time.Second

// A seat is the place of a remote node, which one guest at a time may take. It can run
// nothing there: a guest's link has no record that would. The loop's lock guards it.
type seat struct {
	port *farPort
	// holder is the stream of the guest that has it or is about to, from is its address, and session its own name for itself.
	holder  *remote.Stream
	from    netip.Addr
	session string
	// hasRun says that others may remember a daemon of this node, and resumes that the guest's may still run.
	hasRun, resumes bool
	// wasLost says that the last guest went without taking its leave.
	wasJoined, wasLost bool
}

func errGuest(n *node) error {
	return problem.Inputf("%s is a remote node, and the lab runs nothing on the machine that joins as it; run the command on that machine", n.Name)
}

func (*seat) runScript(_ context.Context, n *node, _ shell.Script) error { return errGuest(n) }

func (*seat) runCommand(_ context.Context, n *node, _ control.Program, _ func(signaller)) error {
	return errGuest(n)
}

func (*seat) probe(*node, probing) (bool, error) { return false, nil }

// runRouter asks the guest to run its own daemon.
func (g *seat) runRouter(s *supervisor, n *node, boot *boot) error {
	p := g.port
	var asked *connection
	return p.runDaemon(boot, s.messages, func() {
		boot.first, asked = !g.hasRun, p.connection
		flags := daemonCommand("", s.nodes.scenario, n, boot)[2:]
		if g.resumes {
			flags = append([]string{remote.Resume}, flags...)
		}
		p.send(remote.Record{Kind: remote.Power, Bytes: []byte(strings.Join(flags, "\n"))})
		g.hasRun, g.resumes = true, false
	}, func() error {
		<-boot.ctx.Done()
		s.loop.with(func(time.Duration) {
			if p.connection == asked && s.tasks.ctx.Err() == nil {
				p.send(remote.Record{Kind: remote.Power})
			}
		})
		return nil
	})
}

// guests lets machines join as the lab's remote nodes.
type guests struct {
	lab         string
	nodes       *nodeSet
	loop        *loop
	connections *connections
	door        Door
}

// checkGuests refuses what only a program of the lab's could do on a guest.
func checkGuests(s *topologies.Scenario) error {
	for _, flow := range s.Flows {
		for _, end := range []int{flow.From, flow.To} {
			if flow.Model == topologies.TCP && end < len(s.Nodes) && s.Nodes[end].Remote {
				return problem.Inputf("a TCP flow ends at %s, which is a remote node, where the lab runs nothing; use UDP, or run iperf3 on that machine", s.Nodes[end].Name)
			}
		}
	}
	return nil
}

func (gs *guests) invite(name string) (string, error) {
	n, err := gs.nodes.find(name)
	switch {
	case err != nil:
		return "", err
	case !n.spec.Remote:
		return "", problem.Inputf("%s runs in the lab, so no machine can join as it; give it `remote = true` in the scenario", n.Name)
	case !gs.door.Guests:
		return "", problem.Inputf("lab %s does not listen, so no machine can join; start it with --listen ADDRESS:PORT", gs.lab)
	}
	return gs.door.Key.Ticket(n.Name, gs.door.Addresses).String(), nil
}

// admit takes a guest through its handshake.
func (gs *guests) admit(ctx context.Context, stream *remote.Stream, hello remote.Hello) {
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { stream.Close() })()
	n, err := gs.nodes.find(hello.Node)
	if err != nil || !n.spec.Remote || !gs.loop.sleepUntil(ctx, 0) {
		return // The lab gives out no such ticket.
	}
	g := n.place.(*seat)
	gs.loop.with(func(now time.Duration) { err = g.reserve(now, stream, hello.Session) })
	if err != nil {
		_ = stream.Send(remote.Welcome{Refusal: err.Error()}) // One who has left needs no answer.
		return
	}
	link, err := gs.welcome(stream, n)
	gs.loop.with(func(now time.Duration) {
		switch {
		case g.holder != stream && err == nil:
			link.Close()
		case g.holder != stream:
		case err != nil || gs.seat(now, g, link) != nil:
			g.holder = nil
		}
	})
}

// reserve lets a guest that comes back replace its own old connection, of whose end the lab may not know yet.
func (g *seat) reserve(now time.Duration, stream *remote.Stream, session string) error {
	if g.holder != nil && session != g.session {
		return fmt.Errorf("%s is taken by the machine at %v; end `meshlab join` there, or use another node's ticket", g.port.node.Name, g.from)
	}
	if c := g.port.connection; c != nil {
		c.end(now, errors.New("it found its connection broken"))
	} else if g.holder != nil {
		g.holder.Close()
	}
	g.holder, g.from, g.session, g.resumes = stream, stream.Peer(), session, session == g.session
	return nil
}

func (gs *guests) welcome(stream *remote.Stream, n *node) (*remote.Link, error) {
	s := gs.nodes.scenario
	described := &remote.GuestNode{
		Index: n.index, Address: netip.PrefixFrom(n.Address, s.Network().Bits()), IPv6: s.IPv6,
		Radios: len(n.spec.Channels), Routed: n.role == ourDaemon, HasFlows: n.hasFlows,
	}
	if !described.Routed && preparesARP(s) {
		for _, channel := range n.spec.Channels {
			var peers []remote.Peer
			for i, peer := range s.Nodes {
				if radio := slices.Index(peer.Channels, channel); radio >= 0 && i != n.index {
					peers = append(peers, remote.Peer{Address: peer.Address, Radio: radio})
				}
			}
			described.Peers = append(described.Peers, peers)
		}
	}
	for _, gateway := range s.Nodes {
		if wired := gateway.Wired.Masked(); wired.IsValid() && !slices.Contains(described.Wired, wired) {
			described.Wired = append(described.Wired, wired)
		}
	}
	if err := stream.Send(remote.Welcome{Lab: gs.lab, Guest: described}); err != nil {
		return nil, err
	}
	if err := stream.Receive(new(remote.Ready)); err != nil {
		return nil, err
	}
	return stream.Link()
}

// seat switches the node on, unless the scenario has it off. It needs the loop's lock.
func (gs *guests) seat(now time.Duration, g *seat, link *remote.Link) error {
	n, w := g.port.node, gs.loop.world
	note := func(now time.Duration, what string) {
		n.log.note("the machine at %v %s at %.1f s", g.from, what, now.Seconds())
	}
	c := &connection{
		Machine: fidelity.Machine{Name: fmt.Sprintf("the guest %v (%s)", g.from, n.Name)},
		host:    g.from.String(), link: link, ports: map[int]*farPort{n.index: g.port}, patience: guestPatience, ration: new(ration),
		ended: func(now time.Duration, cause error) {
			g.holder, g.wasLost = nil, cause != nil
			if w.SetAbsent(now, n.index, true); cause == nil {
				note(now, "left")
			} else {
				note(now, fmt.Sprintf("was lost (%v)", cause))
			}
		},
	}
	if err := gs.connections.add(now, c); err != nil {
		return err
	}
	g.wasJoined = true
	note(now, "joined")
	switch w.SetAbsent(now, n.index, false); {
	case n.role != ourDaemon:
		g.port.send(remote.Record{Kind: remote.Power, Bytes: []byte(remote.Resume)})
	case n.state != control.NodeUp:
		g.resumes = false
		g.port.send(remote.Record{Kind: remote.Power})
	}
	return nil
}

// neverJoined needs the loop's lock.
func neverJoined(n *node) bool {
	g, isSeat := n.place.(*seat)
	return isSeat && !g.wasJoined
}

// absence says why a node counts as off although it may be switched on. It needs the loop's lock.
func absence(n *node) string {
	switch g, isSeat := n.place.(*seat); {
	case n.far == nil || n.far.connection != nil:
		return ""
	case !isSeat || g.wasLost:
		return fmt.Sprintf("%s counts as off, since its machine was lost", n.Name)
	case g.wasJoined:
		return fmt.Sprintf("%s counts as off, since it is a remote node and the machine that joined as it has left", n.Name)
	}
	return fmt.Sprintf("%s counts as off, since it is a remote node and no machine has joined as it yet", n.Name)
}
