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
		key("network", document.Single(&g.network, parseWiredNetwork, "string"),
			`The wired network, such as "192.168.1.0/24". The gateway has its first address.`),
		key("hosts", document.Several(&g.hosts, document.Text), "The names of the hosts on that network, which have the next addresses and run no daemon."),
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

// A wiredNetwork gives out its addresses in order.
type wiredNetwork struct {
	firstGateway int
	last         netip.Addr
}

// addWiredNetworks gives the gateways their addresses, and then the hosts.
func (l *loader) addWiredNetworks() error {
	networks := map[netip.Prefix]*wiredNetwork{}
	for _, g := range l.gateways {
		if err := l.checkNetwork(g); err != nil {
			return err
		}
		if networks[g.network] == nil {
			networks[g.network] = &wiredNetwork{g.node, g.network.Addr()}
		}
		address, err := networks[g.network].take(g, l.Nodes[g.node].Name)
		if err != nil {
			return err
		}
		l.Nodes[g.node].Wired, l.Nodes[g.node].WiredAddress = g.network, address
	}
	for _, g := range l.gateways {
		if err := l.addHosts(g, networks[g.network]); err != nil {
			return err
		}
	}
	return nil
}

func (n *wiredNetwork) take(g gateway, name string) (netip.Addr, error) {
	if n.last = n.last.Next(); !g.network.Contains(n.last.Next()) {
		return n.last, g.table.Get("network").Errorf("%s has no room for %s; use a shorter prefix", g.network, text.Clip(name))
	}
	return n.last, nil
}

func (l *loader) checkNetwork(g gateway) error {
	if err := g.table.Require("network"); err != nil {
		return err
	}
	place := g.table.Get("network")
	if g.network.Overlaps(l.Network()) {
		return place.Errorf(`%s overlaps the mesh's %s; use a network like "192.168.1.0/24"`, g.network, l.Network())
	}
	for _, other := range l.Nodes {
		if other.Wired != g.network && other.Wired.Overlaps(g.network) {
			return place.Errorf("%s overlaps %s behind %s; give the same network to share it, or one that is apart", g.network, other.Wired, other.Name)
		}
	}
	return nil
}

// addHosts lets several gateways of a network name the same host.
func (l *loader) addHosts(g gateway, network *wiredNetwork) error {
	earlier := len(l.Endpoints)
	for _, name := range g.hosts {
		if i, known := l.endpoints[strings.ToLower(name)]; known && i < earlier && g.network.Contains(l.Endpoints[i].Address) {
			continue
		}
		address, err := network.take(g, name)
		if err != nil {
			return err
		}
		if err := l.addEndpoint(g.table.Get("hosts"), Endpoint{Name: name, Address: address, Node: network.firstGateway}); err != nil {
			return err
		}
	}
	return nil
}
