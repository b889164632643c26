// Package node is the daemon: one Router between mesh0, which applications use,
// and packet sockets on the radios. It knows nothing of positions or of a lab,
// and runs as it is on a veth pair or a Wi-Fi card in ad hoc mode.
//
// It is a single-threaded loop that moves frames between the kernel and the
// Router's host, which it shares with the simulator.
package node

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/meshlab-emu/meshlab/internal/host"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const maxRadios = 16

// Config describes one daemon.
type Config struct {
	Routing catalog.Choice
	// Address is the node's one address, with the length of the mesh's prefix.
	Address netip.Prefix
	// Interfaces names the radios.
	Interfaces []string
	// Wired lists the networks behind a gateway. Their interfaces must be up.
	Wired    []netip.Prefix
	MobileIP MobileIP
	// IPv6 gives the node a second address, fd00:: and then its own, under any protocol.
	IPv6 bool
	// DefaultRoute sends whatever has no better route into the mesh.
	DefaultRoute bool
	// PrefixOnly leaves this machine's routes for multicast and broadcast as they are.
	PrefixOnly bool
	// Rate and BroadcastRate are the slowest radio's, in bits per second, or zero
	// if unknown. Routing messages slow down to suit them.
	Rate, BroadcastRate float64
	// LinkFeedback says that the radios hand unacknowledged frames back.
	LinkFeedback bool
	// OneWay says that hearing a neighbour does not imply being heard by it.
	OneWay bool
	// StaticMACs says that every radio in the mesh has the address that
	// wire.MACFor derives, which makes ARP needless.
	StaticMACs bool
	// FreshNetwork says that no node remembers an earlier life of this one.
	FreshNetwork bool
	Seed         uint64
	// ControlFD is a lab's control socket, which Run closes. Zero is none.
	ControlFD int
	// Log takes notes for the operator, and may be nil.
	Log io.Writer
}

func (c *Config) validate() error {
	switch routing := c.Routing; {
	case routing.Settings == nil:
		return errors.New("no protocol was chosen")
	case routing.ConfirmAttempts < 0:
		return fmt.Errorf("the confirm attempts cannot be %d: give zero or more", routing.ConfirmAttempts)
	case routing.FloodHopLimit < 1 || routing.FloodHopLimit > 255:
		return fmt.Errorf("the flood hop limit cannot be %d: give from 1 to 255", routing.FloodHopLimit)
	}
	return cmp.Or(c.Routing.Settings.Validate(), c.validateAddress(), c.validateInterfaces(), c.validateWired(), c.validateMobileIP())
}

func (c *Config) validateAddress() error {
	ip, bits := c.Address.Addr(), c.Address.Bits()
	switch {
	case !ip.Is4() || !ip.IsGlobalUnicast() && !ip.IsLinkLocalUnicast():
		return fmt.Errorf("%v cannot be a node's address: give a unicast IPv4 address, such as 10.0.0.1/16", c.Address)
	case bits < 1 || bits > 30:
		return fmt.Errorf("the prefix of %v must span the whole mesh: give a length from 1 to 30, such as %v/16", c.Address, ip)
	case ip == c.Address.Masked().Addr() || wire.AddrOf(ip) == wire.BroadcastOf(c.Address):
		return fmt.Errorf("%v is the first or last address of its network: give one in between", c.Address)
	}
	return nil
}

func (c *Config) validateInterfaces() error {
	if len(c.Interfaces) == 0 || len(c.Interfaces) > maxRadios {
		return fmt.Errorf("%d interfaces were given: a node has from 1 to %d radios", len(c.Interfaces), maxRadios)
	}
	for i, name := range c.Interfaces {
		if slices.Contains(c.Interfaces[:i], name) {
			return fmt.Errorf("interface %s is given twice: name each radio once", name)
		}
	}
	return nil
}

func (c *Config) validateWired() error {
	for _, network := range c.Wired {
		switch {
		case !network.Addr().Is4():
			return fmt.Errorf("%v cannot be a wired network: give an IPv4 prefix, such as 192.168.1.0/24", network)
		case network.Overlaps(c.Address):
			return fmt.Errorf("the wired network %v overlaps the mesh, %v: give them separate prefixes", network, c.Address.Masked())
		}
	}
	return nil
}

func (c *Config) forHost(macs []wire.MAC, mtu int) host.Config {
	return host.Config{
		Routing: c.Routing, IPv6: c.IPv6, MACs: macs, StaticMACs: c.StaticMACs, Returns: c.LinkFeedback || c.ControlFD != 0,
		Config: protocols.Config{
			Address: c.Address, Radios: len(macs), MTU: mtu, Rate: c.Rate, BroadcastRate: c.BroadcastRate, Feedback: c.LinkFeedback,
			OneWay: c.OneWay, Wired: c.Wired, Restarted: !c.FreshNetwork, Rand: protocols.Stream(c.Seed, c.Address.Addr()),
		},
	}
}

func (c *Config) logf(format string, args ...any) {
	if c.Log != nil {
		fmt.Fprintf(c.Log, format+"\n", args...)
	}
}
