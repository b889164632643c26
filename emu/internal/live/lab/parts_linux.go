package lab

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/parcel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	// partPatience is how long a part may be silent before it counts as lost, which is for good.
	partPatience = 30 * time.Second
	// stragglerPatience is how long after the first part the last may take to be ready.
	stragglerPatience = 3 * time.Minute
	// maxDialling keeps the parts' handshakes well within the server's limit.
	maxDialling = 16
)

// parts are the machines on which Slurm has started meshlab for this lab, to hold nodes.
type parts struct {
	lab         string
	scenario    []byte
	loop        *loop
	connections *connections
	messages    *messages
	all         []*part
	// closing is closed when the lab begins to close.
	closing <-chan struct{}
	// arrivals takes each part's outcome, and first is closed when one has begun.
	arrivals  chan error
	first     chan struct{}
	firstOnce sync.Once
	dialling  chan struct{}

	// The loop's lock guards the rest.
	calls             map[uint32]chan *remote.Stream
	lastCall          uint32
	congestionControl string
}

// spread chooses a machine for each node, or none for one that stays with the lab. Each gets
// a run of consecutive nodes, which are often neighbours, so that fewer frames go to several.
func spread(s *topologies.Scenario, machines int) (shares [][]int, staying int, err error) {
	transfers := map[int]bool{}
	for _, flow := range s.Flows {
		if flow.Model == topologies.TCP {
			transfers[flow.From], transfers[flow.To] = true, true
		}
	}
	var movable []int
	for i, n := range s.Nodes {
		if n.Wired.IsValid() || transfers[i] && !n.Light {
			staying++
		} else if !n.Light && !n.Remote {
			movable = append(movable, i)
		}
	}
	if machines < 1 {
		return nil, 0, problem.Inputf("a lab cannot be spread over %d machines; ask for one or more", machines)
	}
	if len(movable) < machines {
		return nil, 0, problem.Inputf("--machines is %d, but %s can run on other machines, as light and remote nodes, gateways and the ends of TCP flows cannot; ask for fewer",
			machines, text.Plural(len(movable), "node"))
	}
	for rank := range machines {
		shares = append(shares, movable[rank*len(movable)/machines:(rank+1)*len(movable)/machines])
	}
	return shares, staying, nil
}

// CheckSpread finds what would keep a scenario from running on so many machines.
func CheckSpread(s *topologies.Scenario, machines int) error {
	_, _, err := spread(s, machines)
	return err
}

// assign gives the parts their nodes.
func (ps *parts) assign(nodes *nodeSet, machines int) (err error) {
	shares, staying, err := spread(nodes.scenario, machines)
	if err != nil {
		return err
	}
	if staying > 0 {
		ps.messages.notes.add("gateways and the ends of TCP flows (%s) run on the lab's own machine, not on the cluster's", text.Plural(staying, "node"))
	}
	ps.arrivals, ps.first, ps.dialling = make(chan error, machines), make(chan struct{}), make(chan struct{}, maxDialling)
	ps.calls = map[uint32]chan *remote.Stream{}
	for _, share := range shares {
		p := &part{parts: ps, nodes: share, ports: map[int]*farPort{}, gone: make(chan struct{}), spare: make(chan *remote.Stream, 1)}
		for _, i := range share {
			n := nodes.all[i]
			n.place, n.far = p, &farPort{hub: ps.connections.hub, node: n}
			p.ports[i] = n.far
		}
		ps.all = append(ps.all, p)
	}
	ps.scenario, err = parcel.Pack(nodes.scenario)
	return err
}

// await returns when every part has built its nodes. Until the first comes, the job may be waiting in Slurm's queue.
func (ps *parts) await(ctx context.Context) error {
	var timeout <-chan time.Time
	for first, missing := ps.first, len(ps.all); missing > 0; {
		select {
		case <-first:
			first, timeout = nil, time.After(stragglerPatience)
		case err := <-ps.arrivals:
			if missing--; err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			return problem.Machinef("%d of the %d machines were not ready after %v; see `sinfo`", missing, len(ps.all), stragglerPatience)
		}
	}
	return nil
}

// admit takes a stream that has shown the parts' ticket.
func (ps *parts) admit(ctx context.Context, stream *remote.Stream, hello remote.Hello) {
	if hello.Call != 0 {
		ps.answer(stream, hello.Call)
		return
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { stream.Close() })()
	var p *part
	ps.loop.with(func(time.Duration) {
		if hello.Rank >= 0 && hello.Rank < len(ps.all) && ps.all[hello.Rank].host == "" {
			p = ps.all[hello.Rank]
			p.host = hello.Host
		}
	})
	if p == nil {
		_ = stream.Send(remote.Welcome{Refusal: "it has all the machines that it needs"}) // One who has left needs no answer.
		return
	}
	ps.firstOnce.Do(func() { close(ps.first) })
	err := p.welcome(stream)
	if err != nil {
		err = fmt.Errorf("on the machine %s: %w", p.host, err)
	}
	ps.arrivals <- err
}

// answer hands a stream to the call that waits for it.
func (ps *parts) answer(stream *remote.Stream, call uint32) {
	taken := false
	if stream.Send(remote.Welcome{}) == nil && stream.SetDeadline(time.Time{}) == nil {
		ps.loop.with(func(time.Duration) {
			if waiting := ps.calls[call]; waiting != nil {
				waiting <- stream
				taken = true
				delete(ps.calls, call)
			}
		})
	}
	if !taken {
		stream.Close()
	}
}

func (ps *parts) close() {
	for _, p := range ps.all {
		select {
		case stream := <-p.spare:
			stream.Close()
		default:
		}
	}
}

// A part is the place of the nodes on one machine of a cluster.
type part struct {
	parts *parts
	nodes []int
	ports map[int]*farPort
	// gone is closed when its link has ended, and spare has a stream that waits for the next probe.
	gone  chan struct{}
	spare chan *remote.Stream
	// These two are set under the loop's lock, before any node boots.
	host       string
	connection *connection
}

func (p *part) welcome(stream *remote.Stream) error {
	ps := p.parts
	_ = stream.SetDeadline(time.Time{}) // await has a limit of its own.
	var ready remote.Ready
	err := stream.Send(remote.Welcome{Lab: ps.lab, Part: &remote.Share{Nodes: p.nodes, Scenario: ps.scenario}})
	if err == nil {
		err = stream.Receive(&ready)
	}
	if err != nil {
		return fmt.Errorf("meshlab ended before its nodes were built (%w)", err)
	} else if ready.Error != "" {
		return problem.WithCode(ready.Code, errors.New(ready.Error))
	}
	link, err := stream.Link()
	if err != nil {
		return err
	}
	ps.loop.with(func(now time.Duration) {
		ps.congestionControl = ready.CongestionControl
		p.connection = &connection{Machine: fidelity.Machine{Name: "the machine " + p.host}, host: p.host, link: link, ports: p.ports, patience: partPatience, ended: p.lose}
		err = ps.connections.add(now, p.connection)
	})
	return err
}

// lose runs under the loop's lock.
func (p *part) lose(now time.Duration, cause error) {
	close(p.gone)
	if cause == nil { // A part leaves only when the lab tells it to.
		cause = errLeft
	}
	first, last := p.ports[p.nodes[0]].node, p.ports[p.nodes[len(p.nodes)-1]].node
	p.parts.messages.problems.add("the machine %s was lost at %.1f s (%v), and its %s from %s to %s count as off",
		p.host, now.Seconds(), cause, text.Plural(len(p.nodes), "node"), first.Name, last.Name)
	for _, node := range p.nodes {
		if p.parts.loop.started {
			p.parts.loop.world.SetAbsent(now, node, true)
		}
	}
}

func (p *part) errLost() error {
	return fmt.Errorf("the machine %s was lost; take the lab down and up again", p.host)
}

// dial has the part open a stream.
func (p *part) dial(ctx context.Context) (stream *remote.Stream, err error) {
	ps := p.parts
	select {
	case ps.dialling <- struct{}{}:
		defer func() { <-ps.dialling }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	answer, call := make(chan *remote.Stream, 1), uint32(0)
	ps.loop.with(func(now time.Duration) {
		if ps.lastCall++; !p.connection.closed && !ps.loop.stopping {
			call, ps.calls[ps.lastCall] = ps.lastCall, answer
			p.connection.link.Send(remote.Record{Kind: remote.Call, Number: call})
			ps.connections.flush(now)
		}
	})
	select {
	case stream = <-answer:
		return stream, nil
	case <-p.gone:
		err = p.errLost()
	case <-ctx.Done():
		err = ctx.Err()
	case <-time.After(partPatience + remote.Patience):
		err = fmt.Errorf("the machine %s does not answer", p.host)
	}
	ps.loop.with(func(time.Duration) { delete(ps.calls, call) })
	if len(answer) > 0 {
		(<-answer).Close()
	}
	return nil, err
}
