package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/world"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// maxPreparedARP is the size of lab up to which every kernel is told every
// address. Permanent entries are free of the kernel's shared limit, but their
// number grows with the square.
const maxPreparedARP = 128

func (l *Lab) preparesARP() bool { return !l.scenario.ARP && len(l.scenario.Nodes) <= maxPreparedARP }

// addRadios runs inside the node's namespace.
func (l *Lab) addRadios(n *node) error {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer handle.Close()
	for radio := range l.scenario.Nodes[n.index].Channels {
		open := openTAP
		if n.forwardsInKernel() {
			open = openCoalescingTAP
		}
		fd, err := open(radioName(radio))
		if err != nil {
			return fmt.Errorf("making %s: %w", radioName(radio), err)
		}
		n.radios = append(n.radios, fd)
		if err := l.configureRadio(handle, n, radio); err != nil {
			return fmt.Errorf("setting up %s: %w", radioName(radio), err)
		}
	}
	return nil
}

// openTAP returns a descriptor that Go's own poller does not watch, since the
// loop does.
func openTAP(name string) (int, error) {
	// water leaves out O_CLOEXEC, so no child may start while its descriptor is open.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	tap, err := water.New(water.Config{DeviceType: water.TAP, PlatformSpecificParams: water.PlatformSpecificParams{Name: name}})
	if err != nil {
		return 0, err
	}
	defer tap.Close()
	file, ok := tap.ReadWriteCloser.(*os.File)
	if !ok {
		return 0, errors.New("the TAP library gave no file")
	}
	return unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
}

// openCoalescingTAP asks for the header that package coalesce needs, which water cannot.
func openCoalescingTAP(name string) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return 0, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

func (l *Lab) configureRadio(handle *netlink.Handle, n *node, radio int) error {
	link, err := handle.LinkByName(radioName(radio))
	if err != nil {
		return err
	}
	mac := wire.MACFor(wire.AddrOf(n.Address), radio)
	err = handle.LinkSetHardwareAddr(link, mac[:])
	// The radio has the only queue that is modelled. A kernel that refuses keeps
	// the host's default discipline, which a TAP device never backs up into.
	_ = handle.QdiscReplace(&netlink.GenericQdisc{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Parent: netlink.HANDLE_ROOT}, QdiscType: "noqueue",
	})
	if n.role != foreignDaemon { // Babel and others speak over link-local IPv6
		err = errors.Join(err, disableIPv6(radioName(radio)))
	}
	if n.role == ourDaemon {
		return errors.Join(err, handle.LinkSetMTU(link, world.RadioMTU), handle.LinkSetUp(link))
	}
	bits := 32
	if radio == 0 {
		bits = l.scenario.Network().Bits()
	}
	err = errors.Join(err, handle.AddrAdd(link, &netlink.Addr{IPNet: ipNet(n.Address, bits)}), handle.LinkSetUp(link))
	if err != nil || !l.preparesARP() {
		return err
	}
	return l.prepareARP(handle, link, n, l.scenario.Nodes[n.index].Channels[radio])
}

func (l *Lab) prepareARP(handle *netlink.Handle, link netlink.Link, n *node, channel int) error {
	for i, peer := range l.scenario.Nodes {
		for radio, peerChannel := range peer.Channels {
			if i == n.index || peerChannel != channel {
				continue
			}
			mac := wire.MACFor(wire.AddrOf(peer.Address), radio)
			entry := netlink.Neigh{LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: peer.Address.AsSlice(), HardwareAddr: mac[:]}
			if err := handle.NeighSet(&entry); err != nil {
				return err
			}
		}
	}
	return nil
}

// addCables joins a gateway to each of its wired hosts by a veth pair. It runs
// inside the gateway's namespace.
func (l *Lab) addCables(gateway *node) error {
	cables := 0
	for _, host := range l.nodes[len(l.scenario.Nodes):] {
		if host.Node != gateway.index {
			continue
		}
		name, network := fmt.Sprintf("wire%d", cables), l.scenario.Nodes[gateway.index].Wired.Masked()
		err := errors.Join(addCable(name, network.Addr().Next(), host), namespace.Sysctl("ipv4/conf/"+name+"/forwarding", "1"))
		if err == nil && cables == 0 { // so that the rest of the network is not sought in the mesh
			err = routeOnLink(name, network)
		}
		if err != nil {
			return fmt.Errorf("wiring %s: %w", host.Name, err)
		}
		cables++
	}
	return nil
}

func addCable(name string, near netip.Addr, host *node) error {
	far, err := namespace.Open(host.namespace)
	if err != nil {
		return err
	}
	defer far.Close()
	attrs := netlink.NewLinkAttrs()
	attrs.Name = name
	cable := netlink.NewVeth(attrs)
	cable.PeerName, cable.PeerNamespace = "eth0", netlink.NsFd(far.Fd())
	if err := netlink.LinkAdd(cable); err != nil {
		return err
	}
	if err := plugIn(name, near, host.Address); err != nil {
		return err
	}
	return namespace.Do(host.namespace, func() error {
		if err := plugIn("eth0", host.Address, near); err != nil {
			return err
		}
		return netlink.RouteAdd(&netlink.Route{Gw: near.AsSlice()})
	})
}

func routeOnLink(name string, network netip.Prefix) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	return netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: ipNet(network.Addr(), network.Bits()), Scope: netlink.SCOPE_LINK})
}

func plugIn(name string, own, peer netip.Addr) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	address := netlink.Addr{IPNet: ipNet(own, 32), Peer: ipNet(peer, 32)}
	return errors.Join(disableIPv6(name), netlink.AddrAdd(link, &address), netlink.LinkSetUp(link))
}

func ipNet(addr netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(bits, 32)}
}
