package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// A part is the place of the nodes on one machine of a cluster.
type part struct {
	peer
	parts *parts
	nodes []int
	ports map[int]*farPort
	// spare has a stream that waits for the next probe.
	spare chan *remote.Stream
	// These two and the name are set under the loop's lock, before any node boots.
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
	if ready.LacksFolder {
		ps.messages.notes.add("the machine %s has no folder %s, so programs and checks there start in another; keep the scenario in a folder that the cluster shares", p.host, ps.folder)
	}
	link, err := stream.Link()
	if err != nil {
		return err
	}
	ps.loop.with(func(now time.Duration) {
		ps.congestionControl = ready.CongestionControl
		p.connection = &connection{Machine: fidelity.Machine{Name: p.name}, host: p.host, link: link, ports: p.ports, patience: remote.PartPatience, ended: p.lose}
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
	hint := ""
	if errors.Is(cause, errClosed) {
		hint = "; Slurm may have ended the job, at its time limit or by scancel"
	}
	p.parts.messages.problems.add("the machine %s was lost at %.1f s (%v), and its %s from %s to %s count as off%s",
		p.host, now.Seconds(), cause, text.Plural(len(p.nodes), "node"), first.Name, last.Name, hint)
	for _, node := range p.nodes {
		if p.parts.loop.started {
			p.parts.loop.world.SetAbsent(now, node, true)
		}
	}
}

// call has the part open a stream.
func (p *part) call(ctx context.Context) (stream *remote.Stream, err error) {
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
	case <-time.After(remote.PartPatience + remote.Patience):
		err = fmt.Errorf("the machine %s does not answer", p.host)
	}
	ps.loop.with(func(time.Duration) { delete(ps.calls, call) })
	if len(answer) > 0 {
		(<-answer).Close()
	}
	return nil, err
}

func (p *part) runRouter(s *supervisor, n *node, boot *boot) error {
	o := routerOrder{First: boot.first, Began: boot.began}
	return n.far.runDaemon(boot, s.messages, func() { o.Life = n.far.life }, func() error {
		return p.run(boot.ctx, order{Node: n.index, Router: &o}, printTo(n.log))
	})
}

// runScript also passes on what the part sees of a node's own daemon, which is the script that has Started.
func (p *part) runScript(ctx context.Context, n *node, script shell.Script) error {
	o, printed := scriptOrder{script.Text, script.AwaitChildren, script.Started != nil}, printTo(script.Output)
	return p.run(ctx, order{Node: n.index, Script: &o}, func(stream *remote.Stream, r *report) {
		if printed(stream, r); r.Seen != nil {
			r.Seen.tell(p.parts.loop, n.index)
		}
	})
}

func (p *part) probe(n *node, probing probing) (seen bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), probing.patience)
	defer cancel()
	o := order{Node: n.index, Probe: probing.name}
	if o.In, err = json.Marshal(probing.in); err != nil || isClosed(p.gone) || isClosed(p.closing) {
		return false, err
	}
	var stream *remote.Stream
	select {
	case stream = <-p.spare:
	default:
		stream, err = p.dial(ctx)
	}
	var r report
	if err == nil {
		err = p.ask(ctx, stream, o, &r)
	}
	switch {
	case isClosed(p.gone):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("the machine %s, which has %s, does not answer (%w)", p.host, n.Name, err)
	}
	return true, errors.Join(r.End.err(), json.Unmarshal(r.Out, probing.out))
}

// ask keeps the stream for the next probe, which spares that a handshake.
func (p *part) ask(ctx context.Context, stream *remote.Stream, o order, answer *report) error {
	deadline, _ := ctx.Deadline()
	err := errors.Join(stream.SetDeadline(deadline), stream.Send(o))
	if err == nil {
		err = stream.Receive(answer)
	}
	if err == nil {
		select {
		case p.spare <- stream:
			return nil
		default:
		}
	}
	stream.Close()
	return err
}
