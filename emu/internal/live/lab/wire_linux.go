package lab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"

	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/protocols"
)

// A wire with several gateways runs through the lab, as the radio does: each host and gateway on it
// has a TUN device, and the world says where a packet goes.

// wireQueue takes a whole TCP window, since a TUN device never pushes back.
const wireQueue = 4096

func wireName(n *node) string {
	if n.role == wiredHost {
		return "eth0"
	}
	return "wire0"
}

// addSharedWire runs inside the namespace of a host or gateway.
func (b *builder) addSharedWire(n *node, port *tapPort) error {
	name, address := wireName(n), n.Address
	fd, err := openDevice(water.TUN, name)
	if err != nil {
		return fmt.Errorf("making %s: %w", name, err)
	}
	port.wire = fd
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	if n.role != wiredHost {
		address = n.spec.WiredAddress
		// What the mesh sends to this address may come by way of another gateway.
		err = errors.Join(machine.WriteSysctl("ipv4/conf/"+name+"/forwarding", "1"), machine.WriteSysctl("ipv4/conf/"+name+"/rp_filter", "0"))
	}
	network := machine.IPNet(netip.PrefixFrom(address, b.nodes.scenario.Nodes[n.Node].Wired.Bits()))
	err = errors.Join(err, disableIPv6(name), netlink.LinkSetTxQLen(link, wireQueue),
		netlink.AddrAdd(link, &netlink.Addr{IPNet: network}), netlink.LinkSetUp(link))
	if err != nil || n.role != wiredHost {
		return err
	}
	return netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: machine.IPNet(netip.PrefixFrom(netip.IPv4Unspecified(), 0)), Scope: netlink.SCOPE_LINK})
}

func (p *tapPort) readWire() {
	if gone := p.read(p.wire, func(now time.Duration, packet []byte) { p.hub.carry(now, p.node.index, packet) }); gone {
		p.hub.loop.forget(p.wire)
		p.messages.problems.add("%s of %s was deleted", wireName(p.node), p.node.Name)
	}
}

func (p *tapPort) receiveWired(at time.Duration, packet []byte) { p.writeTo(at, p.wire, packet, 1) }

// carry takes a packet that an endpoint has put on its shared wire. Before time zero it is discarded.
func (h *hub) carry(now time.Duration, from int, packet []byte) {
	if h.loop.started {
		h.loop.world.Carry(now, from, packet, func(to int) { h.nodes[to].port.receiveWired(now, packet) })
	}
}

// announceRoutes keeps a gateway's shared wire told of its routes.
func (f *routeFinder) announceRoutes(ctx context.Context, gateway *node) {
	for ticks := time.Tick(world.AnnounceInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		named, _ := f.table(gateway.Name) // A gateway that does not answer has no routes.
		var table []protocols.Route
		for _, route := range named {
			if route.Table == 0 {
				table = append(table, protocols.Route{Destination: route.Destination, Hops: route.Hops})
			}
		}
		f.loop.with(func(time.Duration) { f.loop.world.Announce(gateway.index, table) })
	}
}
