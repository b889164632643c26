package catalog

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/flooding"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const protocolIGMP = 2

// A groupcaster floods applications' broadcast and multicast, and leaves all
// else to the protocol. The mesh is one link to its applications, so their
// TTL, which is 1 for most multicast, gives way to the hop limit.
type groupcaster struct {
	protocols.Router
	*common
	hopLimit uint8
	flooder  flooding.Flooder
	host     protocols.Host
}

func (c Choice) newGroupcaster(shared *common, router protocols.Router, config protocols.Config, host protocols.Host) *groupcaster {
	return &groupcaster{router, shared, uint8(min(max(c.FloodHopLimit, 1), 255)), *flooding.New(config, host), host}
}

func (g *groupcaster) Send(now time.Duration, packet []byte) {
	ip, ok := g.toGroup(packet)
	switch {
	case !ok:
		g.Router.Send(now, packet)
	case ip.Protocol() == protocolIGMP:
		// Floods reach every node, so nobody needs to hear who joined.
	case g.inspect(ip).Kind == protocols.Data:
		g.flooder.Originate(now, ip, g.hopLimit)
	}
}

// take handles another node's packet for a group.
func (g *groupcaster) take(now time.Duration, ip wire.IPv4) {
	if g.flooder.Fresh(now, ip) {
		g.host.Deliver(ip)
		g.flooder.Relay(now, ip)
		g.floodDue = g.flooder.Deadline()
	}
}

func (c *common) toGroup(packet []byte) (wire.IPv4, bool) {
	ip, ok := wire.ParseIPv4(packet)
	if !ok {
		return nil, false
	}
	to := ip.Destination()
	return ip, to == wire.Broadcast || to == c.subnetBroadcast || to.IsMulticast()
}

func (g *groupcaster) Wake(now time.Duration) {
	if g.floodDue <= now {
		g.flooder.Wake(now)
		g.floodDue = g.flooder.Deadline()
	}
	g.Router.Wake(now)
}
