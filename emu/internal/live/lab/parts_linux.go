package lab

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/parcel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	// stragglerPatience is how long after the first part the last may take to be ready.
	stragglerPatience = 3 * time.Minute
	// maxDialling keeps the parts' handshakes well within the server's limit.
	maxDialling = 16
)

// parts are the machines on which Slurm has started meshlab for this lab, to hold nodes.
type parts struct {
	lab      string
	scenario []byte
	folder   string
	// launcher and socket are the lab's, for programs in parts that call it.
	launcher    *launcher
	socket      string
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
		p := &part{parts: ps, nodes: share, ports: map[int]*farPort{}, spare: make(chan *remote.Stream, 1)}
		p.peer = peer{dial: p.call, gone: make(chan struct{}), closing: ps.closing}
		for _, i := range share {
			n := nodes.all[i]
			n.place, n.far = p, &farPort{hub: ps.connections.hub, node: n}
			p.ports[i] = n.far
		}
		ps.all = append(ps.all, p)
	}
	ps.folder = nodes.scenario.Dir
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
	if hello.IsCaller {
		ps.serveCaller(ctx, stream)
		return
	}
	var p *part
	ps.loop.with(func(time.Duration) {
		if hello.Rank >= 0 && hello.Rank < len(ps.all) && ps.all[hello.Rank].host == "" {
			p = ps.all[hello.Rank]
			p.host, p.name = hello.Host, "the machine "+hello.Host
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
