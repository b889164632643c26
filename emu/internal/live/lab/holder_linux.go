package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/parcel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/pidns"
	"github.com/meshlab-emu/meshlab/emu/internal/live/relay"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/coalesce"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

// PartOptions say how to be one machine of a lab.
type PartOptions struct {
	Ticket remote.Ticket
	// Hello has this machine's Host and Rank.
	Hello      remote.Hello
	Connect    remote.Connector
	Executable string
	Protocols  catalog.Catalog
}

// A holder is a part's own end: it builds its share of the nodes, and does in them what the
// lab orders. It has no world and decides nothing. Its logs go to the lab as they are written.
type holder struct {
	PartOptions
	nodes *nodeSet
	own   []*node
	relay *relay.Relay
	// daemons is a supervisor for no more than spawning.
	daemons *supervisor
	claim   *labdir.Claim
	keeper  *pidns.Keeper
	tasks   tasks
	// server passes the calls of programs in the nodes on to the lab.
	server *control.Server
	// watched has a watchedDaemon for each node whose command runs.
	watched sync.Map
}

// ServePart holds nodes for a lab until that ends, or ctx does. The process must have a /run of its own.
// An error of which the lab knows is not returned.
func ServePart(ctx context.Context, options PartOptions) error {
	h := &holder{PartOptions: options, server: control.NewServer()}
	stream, welcome, err := h.Ticket.Dial(ctx, h.Connect, h.Hello)
	if err != nil {
		return err
	}
	defer stream.Close()
	if welcome.Part == nil {
		return remote.ErrMalformed
	}
	h.tasks.ctx, h.tasks.cancel = context.WithCancel(ctx)
	defer h.close()
	var ready remote.Ready
	if ready.CongestionControl, err = h.build(welcome); err != nil {
		err = asMachineError(err)
		return stream.Send(remote.Ready{Error: err.Error(), Code: problem.Code(err)})
	}
	ready.LacksFolder = lacksFolder(h.nodes.scenario)
	if err := stream.Send(ready); err != nil {
		return err
	}
	link, err := stream.Link()
	if err != nil {
		return err
	}
	defer link.Close()
	h.tasks.Go(h.watchDaemons)
	err = h.relay.Run(ctx, link, relay.Options{Other: func(r *remote.Record) error {
		if r.Kind != remote.Call {
			return remote.ErrMalformed
		}
		call := r.Number
		h.tasks.Go(func() { h.serveCall(call) })
		return nil
	}})
	if err == nil || errors.Is(err, relay.ErrBye) {
		return nil
	}
	return fmt.Errorf("the connection to the lab broke: %w", err)
}

// lacksFolder reports whether the scenario has commands, and this machine has not got the folder in which they start.
func lacksFolder(s *topologies.Scenario) bool {
	hasCommands := len(s.Programs) > 0 || slices.ContainsFunc(s.Checks, func(c topologies.Check) bool { return c.Run != "" }) ||
		slices.ContainsFunc(s.Nodes, func(n topologies.Node) bool { return n.Command != "" })
	_, err := os.Stat(s.Dir)
	return hasCommands && s.Dir != "" && err != nil
}

func (h *holder) build(welcome remote.Welcome) (congestionControl string, err error) {
	const spare, perNode = 128, 16
	scenario, err := parcel.Unpack(welcome.Part.Scenario, h.Protocols)
	if err != nil {
		return "", problem.Inputf("%w; the scenario's files must be at the same path on every machine", err)
	}
	dir, said := labdir.Dir(welcome.Lab), new(messages)
	h.nodes = newNodeSet(scenario, dir, said, h.tasks.ctx.Done())
	for _, i := range welcome.Part.Nodes {
		h.own = append(h.own, h.nodes.all[i])
	}
	if err := machine.Err(machine.Prepare(machine.Needs{Descriptors: spare + perNode*len(h.own)})...); err != nil {
		return "", err
	}
	h.daemons = &supervisor{nodes: h.nodes, options: Options{Dir: dir, Executable: h.Executable}, spawner: newSpawner(scenario.Channels)}
	if h.claim, err = dir.Claim(); err != nil {
		return "", err
	}
	if h.keeper, err = startKeeper(h.Executable, h.own); err != nil {
		return "", err
	}
	mark, err := h.claim.Begin(scenario, h.describe(), labdir.Identify(os.Getpid(), true), labdir.Identify(h.keeper.PID(), true))
	if err != nil {
		return "", err
	}
	builder := &builder{nodes: h.nodes}
	relayed, err := h.buildNodes(builder, mark)
	if err == nil {
		err = h.nodes.furnish(h.tasks.ctx, h.own, func(*node) error { return nil }, &said.notes)
	}
	if err == nil {
		err = h.passOnCalls(dir)
	}
	if err == nil {
		h.relay, err = relay.New(relayed)
	}
	return builder.congestionControl, err
}

func (h *holder) buildNodes(builder *builder, mark string) (relayed []relay.Node, err error) {
	var mu sync.Mutex
	err = inParallel(h.tasks.ctx, h.own, func(n *node) error {
		port := &tapPort{node: n, traffic: -1, wire: -1}
		n.port = port
		if err := namespace.Create(n.namespace, mark, func() error { return builder.configure(n, port) }); err != nil {
			return fmt.Errorf("building %s: %w", n.Name, err)
		}
		described := relay.Node{Index: n.index, Radios: port.radios, Traffic: port.traffic}
		if n.forwardsInKernel() {
			described.Header, described.RadioDrops = coalesce.HeaderLen, func() int { return radioDrops(n) }
		}
		mu.Lock()
		defer mu.Unlock()
		relayed = append(relayed, described)
		return nil
	})
	return relayed, err
}

func radioDrops(n *node) (drops int) {
	_ = n.inside(func() { // A node that has been removed has none.
		for radio := range n.spec.Channels {
			drops += machine.SendDrops(machine.RadioName(radio))
		}
	})
	return drops
}

// close ends the nodes' processes as a lab does. All else goes with this process's namespaces.
func (h *holder) close() {
	h.tasks.cancel()
	h.server.Close()
	var closing sync.WaitGroup
	defer closing.Wait()
	h.tasks.Wait()
	for _, n := range h.own {
		if n.shell.Close(); n.port != nil {
			closing.Go(n.port.close)
		}
	}
	if h.claim != nil {
		_ = h.claim.Release() // The keeper ends whatever this could not.
	}
	if h.keeper != nil {
		h.keeper.Close()
	}
}

// serveCall dials the stream that the lab has asked for, and obeys the orders on it.
func (h *holder) serveCall(call uint32) {
	ticket, hello := h.Ticket, h.Hello
	hello.Call = call
	stream, _, err := ticket.Dial(h.tasks.ctx, h.Connect, hello)
	if err != nil {
		if h.tasks.ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "meshlab: on %s: %v\n", hello.Host, err)
		}
		return
	}
	defer stream.Close()
	defer context.AfterFunc(h.tasks.ctx, func() { stream.Close() })()
	for {
		var o order
		if stream.Receive(&o) != nil {
			return
		}
		if o.Probe == "" {
			(&job{holder: h, node: h.nodes.all[o.Node], stream: stream}).serve(h.tasks.ctx, o)
			return
		}
		out, err := h.probe(h.nodes.all[o.Node], o)
		if stream.Send(report{Out: out, End: new(endingOf(err))}) != nil {
			return
		}
	}
}

func (h *holder) probe(n *node, o order) (json.RawMessage, error) {
	for _, p := range probes {
		if out, known, err := p.serve(h.nodes, n, o.Probe, o.In); known {
			text, jsonErr := json.Marshal(out)
			return text, errors.Join(err, jsonErr)
		}
	}
	return nil, remote.ErrMalformed
}

// A watchedDaemon is another's, with the stream of the job that runs it.
type watchedDaemon struct {
	group      string
	stream     *remote.Stream
	wasBlocked bool
}

// watchDaemons tells the lab of other people's daemons that are held up.
func (h *holder) watchDaemons() {
	const noticeable = 2 * time.Millisecond
	watchGroups(h.tasks.ctx, h.nodes, func() map[int]string {
		groups := map[int]string{}
		for node, d := range h.watched.Range {
			groups[node.(int)] = d.(*watchedDaemon).group
		}
		return groups
	}, func(node int, s sighting) {
		found, _ := h.watched.Load(node)
		if d, runs := found.(*watchedDaemon); runs && (s.Blocked || d.wasBlocked || s.Queued > noticeable) {
			d.wasBlocked = s.Blocked
			_ = d.stream.Send(report{Seen: &s}) // The job finds a stream that has broken.
		}
	})
}
