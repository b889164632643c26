package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/coalesce"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// meshName is the interface that our daemon gives to applications.
const meshName = meshdevice.Name

// labInterface matches the interfaces that a lab makes.
var labInterface = text.Pattern(`^(lo|mesh0|eth0|(radio|wire)\d+)$`)

// radioOn names a node's first radio on any of the channels, if it has one.
func radioOn(n *node, channels ...int) string {
	if radio := slices.IndexFunc(n.spec.Channels, func(channel int) bool { return slices.Contains(channels, channel) }); radio >= 0 {
		return machine.RadioName(radio)
	}
	return ""
}

func isRadio(name string) bool { return strings.HasPrefix(name, "radio") }

// maxPreparedARP is the size of lab up to which every kernel is told every
// address. Permanent entries are free of the kernel's shared limit, but their
// number grows with the square.
const maxPreparedARP = 128

func preparesARP(s *topologies.Scenario) bool { return !s.ARP && len(s.Nodes) <= maxPreparedARP }

// addRadios runs inside the node's namespace.
func (b *builder) addRadios(n *node, port *tapPort) error {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer handle.Close()
	open := openTAP
	if n.forwardsInKernel() {
		open = coalesce.OpenTAP
	}
	for radio := range n.spec.Channels {
		fd, err := open(machine.RadioName(radio))
		if err != nil {
			return fmt.Errorf("making %s: %w", machine.RadioName(radio), err)
		}
		port.radios = append(port.radios, fd)
		if err := b.configureRadio(handle, n, radio); err != nil {
			return fmt.Errorf("setting up %s: %w", machine.RadioName(radio), err)
		}
	}
	return nil
}

// openTAP returns a descriptor that Go's own poller does not watch, since the
// loop does.
func openTAP(name string) (int, error) { return openDevice(water.TAP, name) }

func openDevice(kind water.DeviceType, name string) (int, error) {
	// water leaves out O_CLOEXEC, so no child may start while its descriptor is open.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	tap, err := water.New(water.Config{DeviceType: kind, PlatformSpecificParams: water.PlatformSpecificParams{Name: name}})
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

func (b *builder) configureRadio(handle *netlink.Handle, n *node, radio int) error {
	index, err := machine.LinkIndex(machine.RadioName(radio))
	if err != nil {
		return err
	}
	link, mac := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index, Name: machine.RadioName(radio)}}, wire.MACFor(wire.AddrOf(n.Address), radio)
	// The radio has the only queue that is modelled. A kernel that refuses keeps
	// the host's default discipline, which a TAP device never backs up into.
	_ = handle.QdiscReplace(machine.NoQueue(index))
	if n.role != foreignDaemon { // Babel and others speak over link-local IPv6
		err = disableIPv6(link.Name)
	}
	if n.role == ourDaemon {
		return errors.Join(err, machine.BringUp(machine.Link{Name: link.Name, MAC: mac[:], MTU: world.RadioMTU}))
	}
	bits := 32
	if radio == 0 {
		bits = b.nodes.scenario.Network().Bits()
	}
	err = errors.Join(err, handle.AddrAdd(link, &netlink.Addr{IPNet: machine.IPNet(netip.PrefixFrom(n.Address, bits))}), machine.BringUp(machine.Link{Name: link.Name, MAC: mac[:]}))
	if err != nil || !preparesARP(b.nodes.scenario) {
		return err
	}
	return b.prepareNeighbours(handle, link, n, radio, func(peer *node) netip.Addr { return peer.Address })
}

func (b *builder) prepareNeighbours(handle *netlink.Handle, link netlink.Link, n *node, ownRadio int, addressOf func(*node) netip.Addr) error {
	channel := n.spec.Channels[ownRadio]
	for i, peer := range b.nodes.scenario.Nodes {
		for radio, peerChannel := range peer.Channels {
			if i == n.index || peerChannel != channel {
				continue
			}
			mac := wire.MACFor(wire.AddrOf(peer.Address), radio)
			entry := netlink.Neigh{LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: addressOf(b.nodes.all[i]).AsSlice(), HardwareAddr: mac[:]}
			if err := handle.NeighSet(&entry); err != nil {
				return err
			}
		}
	}
	return nil
}

// addCables joins a lone gateway to each of its wired hosts by a veth pair. It runs
// inside the gateway's namespace.
func (b *builder) addCables(gateway *node) error {
	cables := 0
	for _, host := range b.nodes.all[len(b.nodes.scenario.Nodes):] {
		if host.Node != gateway.index {
			continue
		}
		name, network := fmt.Sprintf("wire%d", cables), gateway.spec.Wired.Masked()
		var onLink *netlink.Route
		if cables == 0 { // This keeps the rest of the wired network from being sought in the mesh.
			onLink = &netlink.Route{Dst: machine.IPNet(network), Scope: netlink.SCOPE_LINK}
		}
		if err := errors.Join(addCable(name, gateway.spec.WiredAddress, host, onLink), machine.WriteSysctl("ipv4/conf/"+name+"/forwarding", "1")); err != nil {
			return fmt.Errorf("wiring %s: %w", host.Name, err)
		}
		cables++
	}
	return nil
}

func addCable(name string, near netip.Addr, host *node, route *netlink.Route) error {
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
	if err := plugIn(name, near, host.Address, route); err != nil {
		return err
	}
	return namespace.Do(host.namespace, func() error { return plugIn("eth0", host.Address, near, &netlink.Route{Gw: near.AsSlice()}) })
}

// plugIn sets up one end of a cable, with a route through it unless that is nil.
func plugIn(name string, own, peer netip.Addr, route *netlink.Route) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	address := netlink.Addr{IPNet: machine.IPNet(netip.PrefixFrom(own, 32)), Peer: machine.IPNet(netip.PrefixFrom(peer, 32))}
	if err := errors.Join(disableIPv6(name), netlink.AddrAdd(link, &address), netlink.LinkSetUp(link)); err != nil || route == nil {
		return err
	}
	route.LinkIndex = link.Attrs().Index
	return netlink.RouteAdd(route)
}
