package node

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// radioBuffer takes a whole TCP window at once. It costs memory only when used.
const radioBuffer = 8 << 20

// A radio is a packet socket on one interface.
type radio struct {
	link   netlink.Link
	fd     int
	mac    wire.MAC
	out    *batch
	queued int
	gauge  gauge
	// unsent counts frames that the kernel had no room for.
	unsent int
	// mayHaveDropped spares asking the kernel while nothing arrives.
	mayHaveDropped bool
}

// findRadio checks an interface, and changes nothing.
func findRadio(config *Config, number int) (*radio, error) {
	name := config.Interfaces[number]
	link, err := netlink.LinkByName(name)
	if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing || errors.Is(err, unix.ERANGE) || errors.Is(err, unix.EINVAL) {
		return nil, problem.Inputf("there is no interface %q; `ip link` lists them", name)
	} else if err != nil {
		return nil, machine.Refused("looking up "+name, err)
	}
	attrs := link.Attrs()
	if attrs.EncapType != "ether" || len(attrs.HardwareAddr) != len(wire.MAC{}) {
		return nil, problem.Inputf("%s does not carry Ethernet frames: give a Wi-Fi, Ethernet, veth or TAP interface", name)
	}
	r := &radio{link: link, mac: wire.MAC(attrs.HardwareAddr)}
	if derived := wire.MACFor(wire.AddrOf(config.Address.Addr()), number); config.StaticMACs && r.mac != derived {
		return nil, problem.Inputf("with --static-macs, %s must have the address %v, not %v: change it, or leave the flag out", name, derived, r.mac)
	}
	return r, checkAddresses(link, config.Address)
}

// checkAddresses refuses an interface on which the kernel would take the mesh's
// packets for its own whatever its rp_filter, so that each arrived twice.
func checkAddresses(link netlink.Link, mesh netip.Prefix) error {
	name := link.Attrs().Name
	addresses, err := netlink.AddrList(link, unix.AF_INET)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return machine.Refused("listing the addresses of "+name, err)
	}
	for _, address := range addresses {
		if prefixOf(address.IPNet).Overlaps(mesh) {
			return problem.Inputf("%s has the address %v, but the mesh's addresses belong on mesh0: remove it with `ip address del %[2]v dev %[1]s`", name, address.IPNet)
		}
		if filter, _ := machine.ReadSysctl(machine.SysctlKey("ipv4", "all", "rp_filter")); filter == "2" {
			return problem.Inputf("%s has the address %v and net.ipv4.conf.all.rp_filter is 2, so packets would arrive twice: remove the address, or set that to 0 or 1", name, address.IPNet)
		}
	}
	return nil
}

func (r *radio) open(promiscuous bool, undo *undoList) (err error) {
	attrs := r.link.Attrs()
	if r.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return machine.Refused("opening a packet socket", err)
	}
	undo.closeLater(r.fd)
	// The kernel sees every frame too. The way back to a sender is through mesh0,
	// so the reverse path filter makes it discard them.
	if err := undo.setSysctl(machine.SysctlKey("ipv4", attrs.Name, "rp_filter"), "1"); err != nil {
		return err
	}
	if attrs.Flags&net.FlagUp == 0 {
		if err := netlink.LinkSetUp(r.link); err != nil {
			return machine.Refused("bringing "+attrs.Name+" up", err)
		}
		undo.add(func() error {
			return machine.Refused("taking "+attrs.Name+" down", machine.UnlessGone(netlink.LinkSetDown(r.link)))
		})
	}
	if r.out, err = newBatch(offloadHeaderLen+wire.EthernetHeaderLen+attrs.MTU, undo); err != nil {
		return err
	}
	return machine.Refused("listening on "+attrs.Name, r.listen(promiscuous))
}

func (r *radio) listen(promiscuous bool) error {
	index := r.link.Attrs().Index
	if promiscuous { // until the socket closes
		membership := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
		if err := unix.SetsockoptPacketMreq(r.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &membership); err != nil {
			return err
		}
	}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return cmp.Or(
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		growBuffer(r.fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, radioBuffer),
		growBuffer(r.fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, radioBuffer),
		unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: index}),
	)
}

// receive fills in and returns the number of frames. An error costs no more
// than a frame, or says that the interface is down, which may pass.
func (r *radio) receive(in *batch) int {
	n, _ := transfer(unix.SYS_RECVMMSG, r.fd, in.messages[:], 0)
	r.mayHaveDropped = true
	return n
}

// queue holds a frame until flush. The batch must have room, and the payload fit the MTU.
func (r *radio) queue(to wire.MAC, etherType uint16, payload []byte) {
	frame := wire.AppendEthernet(r.out.slot(r.queued)[:offloadHeaderLen], to, r.mac, etherType)
	r.out.vectors[r.queued].SetLen(len(append(frame, payload...)))
	r.queued++
}

func (r *radio) flush() {
	for messages := r.out.messages[:r.queued]; len(messages) > 0; {
		n, errno := transfer(unix.SYS_SENDMMSG, r.fd, messages, 0)
		if errno == unix.EAGAIN || errno == unix.ENOBUFS || errno == unix.ENOMEM {
			r.unsent++
		}
		messages = messages[max(n, 1):]
	}
	r.queued = 0
}

// takeLost returns how many frames the machine lost since the last call.
func (r *radio) takeLost() int {
	lost := r.unsent
	if r.mayHaveDropped {
		lost += takePacketDrops(r.fd)
	}
	r.unsent, r.mayHaveDropped = 0, false
	return lost
}

// checkPresent fails if the interface was removed: the socket stays deaf even
// if another of the same name appears.
func (r *radio) checkPresent() error {
	address, err := unix.Getsockname(r.fd)
	if bound, ok := address.(*unix.SockaddrLinklayer); err == nil && ok && bound.Ifindex < 0 {
		return fmt.Errorf("interface %s was removed", r.link.Attrs().Name)
	}
	return nil
}

func prefixOf(network *net.IPNet) netip.Prefix {
	ip, _ := netip.AddrFromSlice(network.IP)
	bits, _ := network.Mask.Size()
	return netip.PrefixFrom(ip.Unmap(), bits)
}
