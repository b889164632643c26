package kernel

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/internal/machine"
)

// A Way is the kernel's choice for a packet, by all its rules and tables.
type Way struct {
	// Stop says why the packet would go nowhere. The rest is then unset.
	Stop clue.Kind
	// Local says that the packet is for this host.
	Local  bool
	Device Interface
	// Gateway is not valid where the destination is taken to be on the link.
	Gateway netip.Addr
}

// Lookup asks which way a packet would go that came in on an interface, or that
// this host sends if in is empty.
func Lookup(from, to netip.Addr, in string) (Way, error) {
	var options netlink.RouteGetOptions
	if in != "" {
		link, err := netlink.LinkByName(in)
		if err != nil {
			return Way{}, err
		}
		if !describe(link).Up {
			return Way{Stop: clue.InterfaceDown}, nil
		}
		options.IifIndex, options.SrcAddr = link.Attrs().Index, from.AsSlice()
	}
	routes, err := netlink.RouteGetWithOptions(to.AsSlice(), &options)
	if err != nil || len(routes) == 0 {
		return refusal(err, to, in)
	}
	route := routes[0]
	link, err := netlink.LinkByIndex(route.LinkIndex)
	if err != nil {
		return Way{}, err
	}
	way := Way{Local: route.Type == unix.RTN_LOCAL, Device: describe(link), Gateway: GatewayOf(route)}
	// IPv6 finds a route whether or not it would forward.
	if to.Is6() && in != "" && !way.Local && setting("ipv6", "all", "forwarding") == "0" {
		return Way{Stop: clue.ForwardingOff}, nil
	}
	way.Device.MTU = cmp.Or(route.MTU, way.Device.MTU)
	return way, nil
}

// refusal explains a failed lookup. The kernel gives one error for several
// causes, which a lookup for the host's own packet tells apart.
func refusal(err error, to netip.Addr, in string) (Way, error) {
	invalid := errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EXDEV)
	unreachable := errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.EHOSTUNREACH) || errors.Is(err, unix.EACCES)
	switch {
	case unreachable && in != "" && to.Is4() && setting("ipv4", in, "forwarding") == "0":
		return Way{Stop: clue.ForwardingOff}, nil
	case unreachable:
		return Way{Stop: clue.NoRoute}, nil
	case !invalid:
		return Way{}, err
	case in == "" || to.Is6():
		return Way{Stop: clue.Blackhole}, nil
	}
	if own, ownErr := Lookup(netip.Addr{}, to, ""); ownErr == nil && own.Stop == clue.Blackhole {
		return own, nil
	}
	// The error is also that of a blackhole rule for some sources, so the filter
	// is blamed only where there are no rules.
	rules, _ := netlink.RuleList(netlink.FAMILY_V4)
	selective := slices.ContainsFunc(rules, func(rule netlink.Rule) bool { return rule.Src != nil || rule.IifName != "" })
	if filtering := setting("ipv4", in, "rp_filter") != "0" || setting("ipv4", "all", "rp_filter") != "0"; filtering && (!selective || errors.Is(err, unix.EXDEV)) {
		return Way{Stop: clue.ReversePath}, nil
	}
	return Way{}, err
}

func setting(family, scope, key string) string {
	value, _ := machine.ReadSysctl(machine.SysctlKey(family, scope, key))
	return value
}

// GatewayOf returns a route's first next hop, which for IPv4 may be an IPv6 address.
func GatewayOf(route netlink.Route) netip.Addr {
	gateway, via := route.Gw, route.Via
	if len(route.MultiPath) > 0 {
		gateway, via = route.MultiPath[0].Gw, route.MultiPath[0].Via
	}
	if via, ok := via.(*netlink.Via); ok {
		gateway = via.Addr
	}
	address, _ := netip.AddrFromSlice(gateway)
	return address.Unmap()
}

// Routes lists the routes of every table but the one of local addresses.
func Routes(family int) ([]netlink.Route, error) {
	routes, err := netlink.RouteListFiltered(family, &netlink.Route{Table: unix.RT_TABLE_UNSPEC}, netlink.RT_FILTER_TABLE)
	if errors.Is(err, netlink.ErrDumpInterrupted) {
		err = nil // The table changed meanwhile, as it may at any time.
	}
	return slices.DeleteFunc(routes, func(route netlink.Route) bool { return route.Table == unix.RT_TABLE_LOCAL }), err
}

// FlushRoutes deletes the IPv4 routes that the kernel was given, and with ipv6 the others too.
func FlushRoutes(ipv6 bool) error {
	routes, failures := Routes(netlink.FAMILY_V4)
	if ipv6 {
		more, err := Routes(netlink.FAMILY_V6)
		routes, failures = append(routes, more...), errors.Join(failures, err)
	}
	for _, route := range slices.DeleteFunc(routes, func(r netlink.Route) bool { return r.Protocol == unix.RTPROT_KERNEL }) {
		// A route also goes with its interface, which a dying daemon may take along.
		if err := netlink.RouteDel(&route); !errors.Is(err, unix.ESRCH) {
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

// Neighbour returns the hardware address that the kernel has for a next hop, or
// reports that it has asked for one in vain.
func Neighbour(address netip.Addr) (mac net.HardwareAddr, unanswered bool) {
	entries, _ := netlink.NeighList(0, netlink.FAMILY_ALL)
	for _, entry := range entries {
		if entry.IP.Equal(address.AsSlice()) {
			if entry.State&(netlink.NUD_INCOMPLETE|netlink.NUD_FAILED) == 0 {
				return entry.HardwareAddr, false
			}
			unanswered = true
		}
	}
	return nil, unanswered
}
