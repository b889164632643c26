package lab

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/text"
)

const (
	ethernetMTU = 1500
	// These kinds of finding have no clue.Kind.
	lowMTU, divertedRoute = "mtu", "tunnel_route"
)

// An inspection looks into one node's kernel for what may cost packets between
// two endpoints, unseen from the air. It runs inside that node's namespace.
type inspection struct {
	node, from, to *node
	losses         []measure.Loss
	findings       []measure.Finding
}

// A suspicion has the two endpoints of an inspection, and the losses that are known.
type suspicion struct {
	From, To int
	Losses   []measure.Loss
}

var inspectProbe = probe[suspicion, []measure.Finding]{"inspect", glance, func(nodes *nodeSet, n *node, s suspicion) ([]measure.Finding, error) {
	in := &inspection{node: n, from: nodes.all[s.From], to: nodes.all[s.To], losses: s.Losses}
	in.inspect()
	return in.findings, nil
}}

// note adds a finding, unless a loss at the node has said the same.
func (in *inspection) note(kind string, count int64, format string, args ...any) {
	said := func(l measure.Loss) bool { return l.Node == in.node.Name && l.Detail == kind }
	if !slices.ContainsFunc(in.losses, said) {
		in.findings = append(in.findings, measure.Finding{Node: in.node.Name, Kind: kind, Count: count, Text: fmt.Sprintf(format, args...)})
	}
}

func (in *inspection) inspect() {
	if allUp := in.interfaces(); allUp {
		in.routing()
	}
	in.firewall()
	in.counters()
}

func (in *inspection) interfaces() (allUp bool) {
	name, usualMTU := in.node.Name, ethernetMTU
	if in.node.role == ourDaemon {
		usualMTU = world.RadioMTU
	}
	allUp = true
	for _, device := range kernel.Interfaces() {
		switch ours := labInterface().MatchString(device.Name); {
		case device.Name == "lo", device.Name == meshName && !in.atAnEnd():
			continue
		case !ours && device.Up && (in.node == in.from || in.node == in.to):
			in.note(clue.Tunnel.String(), 0, "%s has the interface %s; what goes through an overlay or a tunnel is not followed.", name, device.Name)
		case ours && !device.Up:
			allUp = false
			in.note(clue.InterfaceDown.String(), 0, "%s's interface %s is down.", name, device.Name)
		case isRadio(device.Name) && device.MTU < usualMTU:
			in.note(lowMTU, int64(device.MTU), "%s's %s has an MTU of %d, not %d.", name, device.Name, device.MTU, usualMTU)
		}
		if kind, drops := kernel.QueueDrops(device.Name); drops > 0 {
			in.note("qdisc", drops, "%s's %s queue on %s has dropped %s, of any flow.", name, kind, device.Name, text.Plural(drops, "packet"))
		}
	}
	return allUp
}

// atAnEnd reports whether the node is an end of the way, or an end's gateway.
func (in *inspection) atAnEnd() bool {
	return in.node.leadsTo(in.from) || in.node.leadsTo(in.to)
}

// routing asks the source's kernel whether it would send, and the destination's
// whether it would accept. What stops a packet in between shows among the losses.
func (in *inspection) routing() {
	switch n := in.node; {
	case n == in.from:
		if in.sending("a packet", in.from.Address, in.to.Address); in.from.IPv6.IsValid() && in.to.IPv6.IsValid() {
			in.sending("an IPv6 packet", in.from.IPv6, in.to.IPv6)
		}
	case n.leadsTo(in.to) && n.role != wiredHost && (n.role == ourDaemon || len(n.spec.Channels) == 1):
		device := machine.RadioName(0)
		if n.role == ourDaemon {
			device = meshName
		}
		if way, _ := kernel.Lookup(in.from.Address, in.to.Address, device); way.Stop != clue.None {
			in.note(way.Stop.String(), 0, "%s's kernel would drop them now: %s.", n.Name, clue.Clause(way.Stop.String()))
		}
	}
}

func (in *inspection) sending(what string, from, to netip.Addr) {
	way, err := kernel.Lookup(from, to, "")
	if err != nil || way.Local {
		return
	}
	if _, unanswered := kernel.Neighbour(cmp.Or(way.Gateway, to)); unanswered && way.Stop == clue.None {
		way.Stop = clue.Unresolved
	}
	switch {
	case way.Stop != clue.None:
		in.note(way.Stop.String(), 0, "%s's kernel would drop %s for %s now, before the air: %s.",
			in.from.Name, what, in.to.Name, clue.Clause(way.Stop.String()))
	case !labInterface().MatchString(way.Device.Name):
		in.note(divertedRoute, 0, "%s's route to %s leads into %s.", in.from.Name, in.to.Name, way.Device.Name)
	}
}

func (in *inspection) firewall() {
	rules := kernel.Firewall(false)
	if in.node.IPv6.IsValid() {
		rules = max(rules, kernel.Firewall(true))
	}
	if rules == clue.None {
		return
	}
	consequence := ""
	switch n := in.node; {
	case n.leadsTo(in.from):
		consequence = "; what it drops before the air is not counted"
	case n.leadsTo(in.to):
		consequence = "; meshlab cannot tell what it lets through"
	case n.role == ourDaemon:
		consequence = ", but they do not apply to what its routing daemon relays"
	}
	in.note(rules.String(), 0, "At %s, %s%s.", in.node.Name, clue.Clause(rules.String()), consequence)
}

// A counter is one of the kernel's counters. It covers every flow since the lab began.
type counter struct{ name, kind, format string }

var (
	destinationCounters = []counter{
		{"UdpNoPorts", "no_listener", "%s's kernel has dropped %s of UDP, from any sender, because nothing listened on the port."},
		{"UdpRcvbufErrors", "socket_full", "%s's kernel has dropped %s of UDP, from any sender, because the program did not read its socket in time."},
		{"UdpInCsumErrors", "checksum", "%s's kernel has dropped %s of UDP, from any sender, for a wrong checksum."},
		{"TcpInCsumErrors", "checksum", "%s's kernel has dropped %s of TCP, from any sender, for a wrong checksum."},
		{"IpReasmFails", "reassembly", "%s's kernel has given up on reassembling %s, from any sender."},
	}
	sourceCounters = []counter{
		{"IpFragFails", "unfragmentable", "%s's kernel has refused %s, to any destination, as too big to send whole."},
		{"Ip6OutUnicast", "ipv6", "%s has sent %s of unicast IPv6, to any destination; meshlab follows that only with routing.ipv6."},
	}
	relayCounters = []counter{
		{"IpFragOKs", "fragmented", "%s's kernel has split %s into fragments, of any flow; each fragment counts as a packet."},
	}
)

func (in *inspection) counters() {
	relevant := relayCounters
	switch in.node {
	case in.from:
		relevant = sourceCounters
	case in.to:
		relevant = destinationCounters
	}
	counters := kernel.Counters()
	if in.node.IPv6.IsValid() {
		for _, name := range []string{"NoPorts", "RcvbufErrors", "InCsumErrors"} {
			counters["Udp"+name] += counters["Udp6"+name]
		}
		counters["IpReasmFails"] += counters["Ip6ReasmFails"]
	} else {
		counters["Ip6OutUnicast"] = counters["Ip6OutRequests"] - counters["Ip6OutMcastPkts"]
	}
	for _, c := range relevant {
		if count := counters[c.name]; count > 0 {
			in.note(c.kind, count, c.format, in.node.Name, text.Plural(count, "packet"))
		}
	}
}
