package meshdevice

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"sync/atomic"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/coalesce"
	"github.com/meshlab-emu/meshlab/internal/host"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// Name is that of the device in every node.
	Name = "mesh0"
	// maxMTU is Ethernet's, so that a gateway need not fragment.
	maxMTU = 1500
	// MinMTU is RFC 791's.
	MinMTU = 68
	// meshQueue takes a whole TCP window, since a TAP device never pushes back.
	meshQueue = 4096
)

// Config describes a device.
type Config struct {
	Address netip.Prefix
	Traits  protocols.Traits
	// RadioMTU is the least of the radios'.
	RadioMTU int
	// RadioRate is the slowest radio's, or zero if it is unknown or unlimited.
	RadioRate float64
	// IPv6 adds a second address, and DefaultRoute a route for all that has no better one.
	IPv6, DefaultRoute bool
	// PrefixOnly leaves out the routes for multicast and broadcast.
	PrefixOnly bool
}

// MTU is what the radios leave of a frame after the protocol's headers.
func (c *Config) MTU() int {
	room := c.RadioMTU - c.Traits.Overhead
	if c.IPv6 && !c.Traits.Ethernet {
		room = max(room-host.IPv6Overhead, host.MinIPv6MTU) // The host fragments what then does not fit.
	}
	return min(maxMTU, room)
}

// A Device is the one that applications use. Its address, routes and settings
// go with it when its descriptor closes, even if the daemon is killed.
type Device struct {
	// FD is the caller's to poll and to close.
	FD   int
	link netlink.Link
	// bridged says that the protocol carries whole Ethernet frames.
	bridged   bool
	mac       wire.MAC
	broadcast wire.Addr
	address   wire.Addr
	frame     []byte
	// train holds TCP segments until Flush, if the device joins them.
	train coalesce.Train
	joins bool
	// backlog counts packets read since the queue was last seen empty.
	backlog int
	// mayHaveDropped spares asking the kernel while the queue cannot have filled.
	mayHaveDropped atomic.Bool
	dropped        uint64
}

// Open makes the device in the calling thread's network namespace.
func Open(config *Config) (*Device, error) {
	fd, err := createDevice()
	if err != nil {
		return nil, err
	}
	m := &Device{
		FD: fd, bridged: config.Traits.Ethernet, address: wire.AddrOf(config.Address.Addr()),
		// Frames come together over a radio with a rate only when the machine is late. Joining
		// those would take TCP's acknowledgements off the air, and so change the results.
		joins: config.RadioRate == 0,
		mac:   wire.MACFor(wire.AddrOf(config.Address.Addr()), wire.MeshPort), broadcast: wire.BroadcastOf(config.Address),
	}
	if err := m.configure(config); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return m, nil
}

func (m *Device) configure(config *Config) (err error) {
	m.link = &netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: Name}}
	if m.link.Attrs().Index, err = machine.LinkIndex(Name); err != nil {
		return machine.Refused("looking up "+Name, err)
	}
	if m.bridged {
		err = prepareBridged()
	} else {
		err = prepareRouted()
	}
	if err != nil {
		return err
	}
	if err := m.bringUp(config); err != nil || !config.IPv6 {
		return machine.Refused("setting up "+Name, err)
	}
	return m.addIPv6(config)
}

func createDevice() (int, error) {
	switch fd, err := coalesce.OpenTAP(Name); {
	case errors.Is(err, unix.EBUSY):
		return 0, fmt.Errorf("%s exists already: stop the daemon that runs here, or give each its own network namespace", Name)
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENXIO):
		return 0, problem.Machinef("this machine has no TUN device (%w): run `sudo modprobe tun`, or give the container --device /dev/net/tun", err)
	default:
		return fd, machine.Refused("creating "+Name, err)
	}
}

func prepareRouted() error {
	return cmp.Or(
		machine.UnlessGone(machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "disable_ipv6"), "1")),
		// The daemon's ICMP errors come from the node's own address.
		machine.WriteSysctl(machine.SysctlKey("ipv4", Name, "accept_local"), "1"),
	)
}

func prepareBridged() error {
	return cmp.Or(
		// The MAC address is as unique as the node's, and a probe would be flooded.
		machine.UnlessGone(machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "accept_dad"), "0")),
		machine.UnlessGone(machine.WriteSysctl(machine.SysctlKey("ipv6", Name, "disable_ipv6"), "0")),
	)
}

func (m *Device) bringUp(config *Config) error {
	err := cmp.Or(
		netlink.LinkSetTxQLen(m.link, meshQueue), // Once it is up, this would stall all changes to interfaces on the machine.
		machine.BringUp(machine.Link{Name: Name, MAC: m.mac[:], MTU: config.MTU(), NoARP: !m.bridged}),
		netlink.AddrAdd(m.link, &netlink.Addr{IPNet: machine.IPNet(config.Address)}),
	)
	networks := []string{"224.0.0.0/4", "255.255.255.255/32"}
	if config.PrefixOnly {
		networks = nil
	}
	if config.DefaultRoute {
		networks = append(networks, "0.0.0.0/0")
	}
	for _, network := range networks {
		// This form goes in front of an equal route, and leaves it in place.
		route := netlink.Route{LinkIndex: m.link.Attrs().Index, Dst: machine.IPNet(netip.MustParsePrefix(network)), Scope: netlink.SCOPE_LINK}
		err = cmp.Or(err, netlink.RouteAddEcmp(&route))
	}
	return err
}

// Read returns the length of the next frame, or zero if there is none.
func (m *Device) Read(buffer []byte) (int, error) {
	n, errno := m.transfer(unix.SYS_READ, buffer)
	switch errno {
	case 0:
		if m.backlog++; m.backlog >= meshQueue {
			m.mayHaveDropped.Store(true)
		}
	case unix.EAGAIN, unix.EINTR:
		m.backlog = 0
	default:
		return 0, fmt.Errorf("%s was removed: %w", Name, errno)
	}
	return n, nil
}

// Unframed returns what the router takes of a frame that was read, or nil.
func (m *Device) Unframed(frame []byte) []byte {
	if frame = frame[coalesce.HeaderLen:]; m.bridged {
		return frame
	}
	return packetIn(frame)
}

// Write may hold a packet back until Flush.
func (m *Device) Write(packet []byte) {
	if !m.bridged {
		m.frame = appendFrame(m.frame[:0], m.mac, m.broadcast, packet)
		packet = m.frame
	}
	if !m.train.Open() || !m.train.Join(packet) {
		m.Flush()
		m.train.Start(packet, m.address)
	}
	if !m.joins || !m.train.Open() {
		m.Flush()
	}
}

// Flush fails only for a packet that the kernel would discard anyway.
func (m *Device) Flush() {
	if m.train.Segments() > 0 {
		_, _ = m.transfer(unix.SYS_WRITE, m.train.Take())
	}
}

// MayHaveLost reports whether TakeLost has anything to ask the kernel. Any goroutine may call it.
func (m *Device) MayHaveLost() bool { return m.mayHaveDropped.Load() }

// TakeLost returns how many packets found the queue full since the last call.
func (m *Device) TakeLost() int {
	if !m.MayHaveLost() {
		return 0
	}
	link, err := netlink.LinkByIndex(m.link.Attrs().Index)
	if err != nil || link.Attrs().Statistics == nil {
		return 0
	}
	before := m.dropped
	m.dropped = link.Attrs().Statistics.TxDropped
	m.mayHaveDropped.Store(false)
	return int(m.dropped - before)
}

// transfer bypasses Go's scheduler, as every call for a frame does.
func (m *Device) transfer(call uintptr, b []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(call, uintptr(m.FD), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	return max(int(n), 0), errno
}
