package topologies

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// gateway is a node's wired table.
type gateway struct {
	table   *document.Value
	node    int
	network netip.Prefix
	hosts   []string
}

func (g *gateway) keys() document.Keys {
	return document.Keys{
		key("network", document.Single(&g.network, parseWiredNetwork, "string"), `Such as "192.168.1.0/24". The gateway has its first address.`),
		key("hosts", document.Several(&g.hosts, document.Text), "The names of the hosts on it, which have the next addresses."),
	}
}

// unroutable are this-network, loopback, and multicast with all above it.
var unroutable = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("224.0.0.0/3"),
}

func parseWiredNetwork(s string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(strings.TrimSpace(s))
	if err != nil || !network.Addr().Is4() || network.Bits() > 30 {
		return network, fmt.Errorf(`%q is not an IPv4 network with room for hosts; write it like "192.168.1.0/24"`, text.Clip(s))
	}
	if network != network.Masked() {
		return network, fmt.Errorf("%s is a host's address; write the network, %q", network, network.Masked())
	}
	for _, reserved := range unroutable {
		if network.Overlaps(reserved) {
			return network, fmt.Errorf(`%s overlaps %s, which cannot be routed; use a network like "192.168.1.0/24"`, network, reserved)
		}
	}
	return network, nil
}

func (l *loader) addGateway(g gateway) error {
	if err := g.table.Require("network"); err != nil {
		return err
	}
	place := g.table.Get("network")
	if g.network.Overlaps(l.Network()) {
		return place.Errorf(`%s overlaps the mesh's %s; use a network like "192.168.1.0/24"`, g.network, l.Network())
	}
	for _, other := range l.Nodes {
		if other.Wired.Overlaps(g.network) {
			return place.Errorf("%s overlaps %s behind %s; give each gateway a network of its own", g.network, other.Wired, other.Name)
		}
	}
	l.Nodes[g.node].Wired = g.network
	address := g.network.Addr().Next()
	for _, name := range g.hosts {
		if address = address.Next(); !g.network.Contains(address.Next()) {
			return place.Errorf("%s has no room for the gateway and %d hosts; use a shorter prefix", g.network, len(g.hosts))
		}
		if err := l.addEndpoint(g.table.Get("hosts"), Endpoint{Name: name, Address: address, Node: g.node}); err != nil {
			return err
		}
	}
	return nil
}
