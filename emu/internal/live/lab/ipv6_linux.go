package lab

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	ipv6Bits = 128
	// ipv4Bits is where the IPv4 address begins in an IPv6 address of the lab.
	ipv4Bits = 96
)

func (n *node) address(ipv6 bool) netip.Addr {
	if ipv6 {
		return n.IPv6
	}
	return n.Address
}

// addIPv6 gives IPv6 to the interfaces on which a kernel routes. Our daemon sees
// to mesh0. It runs inside the node's namespace.
func (b *builder) addIPv6(n *node) error {
	if !n.IPv6.IsValid() {
		return nil
	}
	// The kernel would forget an address whenever its interface went down.
	if err := machine.WriteSysctl("ipv6/conf/all/keep_addr_on_down", "1"); errors.Is(err, fs.ErrNotExist) {
		return problem.Machinef("this kernel has no IPv6: enable it, or leave the key out")
	} else if err != nil || !n.forwardsInKernel() && !n.spec.Wired.IsValid() {
		return err
	}
	err := cmp.Or(machine.WriteSysctl("ipv6/conf/all/forwarding", "1"), machine.WriteSysctl("ipv6/icmp/ratelimit", "0"), b.addIPv6ToCables(n))
	if err != nil || !n.forwardsInKernel() {
		return err
	}
	return b.addIPv6ToRadios(n)
}

func (b *builder) addIPv6ToRadios(n *node) error {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer handle.Close()
	bits := ipv4Bits + b.nodes.scenario.Network().Bits()
	for radio := range n.spec.Channels {
		link, err := addIPv6Address(machine.RadioName(radio), netlink.Addr{IPNet: machine.IPNet(netip.PrefixFrom(n.IPv6, bits))})
		if err == nil && preparesARP(b.nodes.scenario) {
			err = b.prepareNeighbours(handle, link, n, radio, func(peer *node) netip.Addr { return peer.IPv6 })
		}
		if bits = ipv6Bits; err != nil {
			return err
		}
	}
	return nil
}

// addIPv6ToCables does for IPv6 what addCables has done for IPv4.
func (b *builder) addIPv6ToCables(gateway *node) error {
	near, cables := wire.AddrOf(gateway.spec.WiredAddress).IPv6(), 0
	for _, host := range b.nodes.all[len(b.nodes.scenario.Nodes):] {
		if host.Node != gateway.index || !host.IPv6.IsValid() {
			continue
		}
		_, err := addIPv6Address(fmt.Sprintf("wire%d", cables), netlink.Addr{IPNet: machine.IPNet(netip.PrefixFrom(near, ipv6Bits)), Peer: machine.IPNet(netip.PrefixFrom(host.IPv6, ipv6Bits))})
		if err != nil {
			return err
		}
		err = namespace.Do(host.namespace, func() error {
			link, err := addIPv6Address("eth0", netlink.Addr{IPNet: machine.IPNet(netip.PrefixFrom(host.IPv6, ipv6Bits)), Peer: machine.IPNet(netip.PrefixFrom(near, ipv6Bits))})
			if err != nil {
				return err
			}
			return netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Gw: near.AsSlice(), Flags: int(netlink.FLAG_ONLINK)})
		})
		if cables++; err != nil {
			return err
		}
	}
	return nil
}

func addIPv6Address(name string, address netlink.Addr) (netlink.Link, error) {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return nil, err
	}
	address.Flags = unix.IFA_F_NODAD
	return link, cmp.Or(machine.WriteSysctl("ipv6/conf/"+name+"/disable_ipv6", "0"), netlink.AddrAdd(link, &address))
}

// lookUpEither gives a kernel's way for IPv4, unless only IPv6 has been given a next hop.
func lookUpEither(from, to *node, in string) (kernel.Way, error) {
	way, err := kernel.Lookup(from.Address, to.Address, in)
	unrouted := way.Stop == clue.NoRoute || way.Stop == clue.None && !way.Gateway.IsValid() && isRadio(way.Device.Name)
	if err == nil && unrouted && from.IPv6.IsValid() && to.IPv6.IsValid() {
		if other, _ := kernel.Lookup(from.IPv6, to.IPv6, in); other.Gateway.IsValid() {
			return other, nil
		}
	}
	return way, err
}
