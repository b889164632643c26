package meshdevice

import (
	"cmp"
	"errors"
	"io/fs"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/host"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// ipv4Bits is where the IPv4 address begins in an IPv6 address of the mesh.
const ipv4Bits = 96

// addIPv6 gives mesh0, which is up, its IPv6 addresses and routes.
func (m *Device) addIPv6(config *Config) error {
	if _, err := machine.ReadSysctl(machine.SysctlKey("ipv6", Name, "disable_ipv6")); errors.Is(err, fs.ErrNotExist) {
		return problem.Machinef("this kernel has no IPv6: enable it, or run the mesh without")
	}
	const noneOfItsOwn = "1"
	self := wire.AddrOf(config.Address.Addr())
	addresses := []netip.Prefix{netip.PrefixFrom(self.IPv6(), ipv4Bits+config.Address.Bits())}
	var err error
	if !m.bridged { // The daemon could not tell whose the kernel's own link-local address is.
		addresses = append(addresses, netip.PrefixFrom(host.LinkLocal(self), 64))
		err = cmp.Or(
			machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "addr_gen_mode"), noneOfItsOwn),
			machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "router_solicitations"), "0"),
			machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "disable_ipv6"), "0"),
		)
	}
	for _, address := range addresses {
		err = cmp.Or(err, netlink.AddrAdd(m.link, &netlink.Addr{IPNet: machine.IPNet(address), Flags: unix.IFA_F_NODAD}))
	}
	// This goes in front of the route for multicast that every interface has.
	routes := []netlink.Route{{Dst: machine.IPNet(netip.MustParsePrefix("ff00::/8")), Table: unix.RT_TABLE_LOCAL, Type: unix.RTN_MULTICAST, Priority: 1}}
	if config.PrefixOnly {
		routes = nil
	}
	if config.DefaultRoute && !m.bridged {
		routes = append(routes, netlink.Route{Dst: machine.IPNet(netip.PrefixFrom(wire.Addr(0).IPv6(), ipv4Bits))})
	}
	for _, route := range routes {
		route.LinkIndex = m.link.Attrs().Index
		err = cmp.Or(err, netlink.RouteAdd(&route))
	}
	return machine.Refused("giving "+Name+" IPv6", err)
}
