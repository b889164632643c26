package guest

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/relay"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/coalesce"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	maxRadios = 16
	// ipv4Bits is where the IPv4 address begins in an IPv6 address of the lab.
	ipv4Bits = 96
	// defaultBits is the longest prefix of a default route, which a VPN often gives as two halves.
	defaultBits = 1
)

// interfaces are the node's radios and its socket for the scenario's traffic.
type interfaces struct{ relay.Node }

// makeInterfaces changes nothing unless the lab's networks are free on this machine.
func makeInterfaces(node *remote.GuestNode, lab netip.Addr) (*interfaces, error) {
	if node == nil || !node.Address.Addr().Is4() || node.Radios < 1 || node.Radios > maxRadios ||
		slices.ContainsFunc(networksOf(*node), func(p netip.Prefix) bool { return p.Bits() <= defaultBits }) {
		return nil, fmt.Errorf("the lab was not joined, as %w", remote.ErrMalformed)
	}
	if err := checkFree(networksOf(*node), lab); err != nil {
		return nil, err
	}
	made := &interfaces{relay.Node{
		Index: node.Index, Header: coalesce.HeaderLen, MaxFrame: wire.EthernetHeaderLen + world.RadioMTU, Traffic: -1, Networks: networksOf(*node),
	}}
	var err error
	for radio := 0; radio < node.Radios && err == nil; radio++ {
		err = made.addRadio(*node, radio)
	}
	if err == nil && node.HasFlows {
		err = made.openTrafficSocket(node.Address.Addr())
	}
	if err != nil {
		made.close()
		return nil, err
	}
	if !node.Routed {
		made.RadioDrops = made.radioDrops
	}
	return made, nil
}

// networksOf lists all that will be routed into the mesh.
func networksOf(node remote.GuestNode) []netip.Prefix {
	return withIPv6(node, append([]netip.Prefix{node.Address.Masked()}, node.Wired...))
}

func withIPv6(node remote.GuestNode, networks []netip.Prefix) []netip.Prefix {
	for _, network := range networks {
		if node.IPv6 {
			networks = append(slices.Clip(networks), netip.PrefixFrom(wire.AddrOf(network.Addr()).IPv6(), ipv4Bits+network.Bits()))
		}
	}
	return networks
}

// checkFree refuses networks that would take traffic from any route of this machine's but a default one.
func checkFree(networks []netip.Prefix, lab netip.Addr) error {
	const fix = "join from a container or a network namespace of its own, or take that route away"
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Table: unix.RT_TABLE_UNSPEC}, netlink.RT_FILTER_TABLE)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return machine.Refused("listing this machine's routes", err)
	}
	for _, network := range networks {
		for _, route := range routes {
			own, _ := netip.ParsePrefix(route.Dst.String())
			if own.Bits() <= defaultBits || !own.Overlaps(network) {
				continue
			}
			if link, err := netlink.LinkByIndex(route.LinkIndex); err == nil && link.Attrs().Name == meshdevice.Name {
				return problem.Machinef("this machine is a node already, with a route to %v on %s; end its `meshlab join` or `meshlab node`, or join from a network namespace of its own", own, meshdevice.Name)
			} else if err == nil {
				return problem.Machinef("the lab's network %v clashes with this machine's route to %v on %s; %s", network, own, link.Attrs().Name, fix)
			}
			return problem.Machinef("the lab's network %v clashes with this machine's route to %v; %s", network, own, fix)
		}
		if network.Contains(lab) {
			return problem.Machinef("the lab's network %v clashes with the address of its own machine, %v; have it listen on another", network, lab)
		}
	}
	return nil
}

func (f *interfaces) addRadio(node remote.GuestNode, radio int) error {
	name := machine.RadioName(radio)
	if _, err := netlink.LinkByName(name); err == nil {
		return problem.Machinef("this machine has an interface called %s already; rename it, or join from a network namespace of its own", name)
	}
	fd, err := coalesce.OpenTAP(name)
	if err != nil {
		return machine.Refused("making "+name, err)
	}
	f.Radios = append(f.Radios, fd)
	link, err := netlink.LinkByName(name)
	if err != nil {
		return machine.Refused("looking up "+name, err)
	}
	mac := wire.MACFor(wire.AddrOf(node.Address.Addr()), radio)
	// The lab's radio has the only queue that is modelled.
	_ = netlink.QdiscReplace(machine.NoQueue(link.Attrs().Index))
	err = cmp.Or(netlink.LinkSetHardwareAddr(link, mac[:]), quieten(name, node))
	if node.Routed {
		err = cmp.Or(err, netlink.LinkSetMTU(link, world.RadioMTU))
	} else {
		err = cmp.Or(err, addAddresses(link, node, radio))
	}
	return machine.Refused("setting up "+name, cmp.Or(err, netlink.LinkSetUp(link), addPeers(link, node, radio)))
}

// addPeers spares a node without a daemon the ARP that the lab's own nodes are spared.
func addPeers(link netlink.Link, node remote.GuestNode, radio int) (err error) {
	if radio >= len(node.Peers) {
		return nil
	}
	for _, peer := range node.Peers[radio] {
		if !peer.Address.Is4() {
			return remote.ErrMalformed
		}
		mac := wire.MACFor(wire.AddrOf(peer.Address), peer.Radio)
		for _, address := range withIPv6(node, []netip.Prefix{netip.PrefixFrom(peer.Address, 32)}) {
			err = cmp.Or(err, netlink.NeighSet(&netlink.Neigh{
				LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: address.Addr().AsSlice(), HardwareAddr: mac[:],
			}))
		}
	}
	return err
}

// quieten keeps a radio from being a way into this machine's other networks, or to a new default route.
func quieten(name string, node remote.GuestNode) error {
	settings := [][2]string{{"ipv4/conf/%s/forwarding", "0"}, {"ipv6/conf/%s/accept_ra", "0"}}
	if node.Routed { // The filter makes the kernel ignore the frames that the daemon reads.
		settings = append(settings, [2]string{"ipv4/conf/%s/rp_filter", "1"}, [2]string{"ipv6/conf/%s/disable_ipv6", "1"})
	}
	for _, setting := range settings {
		if err := machine.WriteSysctl(fmt.Sprintf(setting[0], name), setting[1]); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// addAddresses is for a node without a daemon. Its first radio leads to the others.
func addAddresses(link netlink.Link, node remote.GuestNode, radio int) (err error) {
	for _, address := range withIPv6(node, []netip.Prefix{node.Address}) {
		if radio > 0 {
			address = netip.PrefixFrom(address.Addr(), address.Addr().BitLen())
		}
		err = cmp.Or(err, netlink.AddrAdd(link, &netlink.Addr{IPNet: machine.IPNet(address), Flags: unix.IFA_F_NODAD}))
	}
	return err
}

// routeToWired adds routes that end with mesh0.
func routeToWired(node remote.GuestNode) error {
	mesh, err := netlink.LinkByName(meshdevice.Name)
	for _, network := range withIPv6(node, node.Wired) {
		if err == nil {
			err = netlink.RouteAdd(&netlink.Route{LinkIndex: mesh.Attrs().Index, Dst: machine.IPNet(network), Scope: netlink.SCOPE_LINK})
		}
	}
	return machine.Refused("adding routes to "+meshdevice.Name, err)
}

// openTrafficSocket binds to the node's address alone, which need not exist yet.
func (f *interfaces) openTrafficSocket(address netip.Addr) (err error) {
	const room = 4 << 20
	if f.Traffic, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err == nil {
		_ = unix.SetsockoptInt(f.Traffic, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, room) // Drops are counted either way.
		err = cmp.Or(unix.SetsockoptInt(f.Traffic, unix.IPPROTO_IP, unix.IP_FREEBIND, 1), unix.Bind(f.Traffic, &unix.SockaddrInet4{Port: traffic.Port, Addr: address.As4()}))
	}
	return machine.Refused(fmt.Sprintf("opening UDP port %d for the scenario's traffic", traffic.Port), err)
}

func (f *interfaces) radioDrops() (drops int) {
	for radio := range f.Radios {
		drops += machine.SendDrops(machine.RadioName(radio))
	}
	return drops
}

func (f *interfaces) close() {
	for _, fd := range f.Radios {
		unix.Close(fd)
	}
	unix.Close(f.Traffic) // Without a socket this does nothing.
}
