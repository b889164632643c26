// Package wire reads and writes the Ethernet, IPv4 and UDP headers that every
// protocol shares, without allocating: it runs for each frame and each listener.
package wire

import (
	"encoding/binary"
	"net"
	"net/netip"
)

// Addr is an IPv4 address in a sixth of the space of a netip.Addr, and without
// its pointer, which keeps routing tables small and out of the collector's way.
type Addr uint32

// Broadcast is 255.255.255.255: as a next hop, every neighbour.
const Broadcast Addr = 0xffffffff

// AddrOf converts an IPv4 address. Anything else gives zero.
func AddrOf(ip netip.Addr) Addr {
	if !ip.Is4() {
		return 0
	}
	bytes := ip.As4()
	return ReadAddr(bytes[:])
}

// ReadAddr reads the first four bytes of b.
func ReadAddr(b []byte) Addr { return Addr(binary.BigEndian.Uint32(b)) }

// BroadcastOf returns the last address of a network.
func BroadcastOf(network netip.Prefix) Addr {
	return AddrOf(network.Addr()) | Broadcast>>network.Bits()
}

// Append adds the address to b in network order.
func (a Addr) Append(b []byte) []byte { return binary.BigEndian.AppendUint32(b, uint32(a)) }

// NetIP converts the address.
func (a Addr) NetIP() netip.Addr {
	return netip.AddrFrom4([4]byte{byte(a >> 24), byte(a >> 16), byte(a >> 8), byte(a)})
}

// Prefix returns the address as a network of one.
func (a Addr) Prefix() netip.Prefix { return netip.PrefixFrom(a.NetIP(), 32) }

// IsMulticast reports whether the address is in 224.0.0.0/4.
func (a Addr) IsMulticast() bool { return a>>28 == 0xe }

func (a Addr) String() string { return a.NetIP().String() }

// MAC is an Ethernet address.
type MAC [6]byte

// MeshPort stands for mesh0 in MACFor.
const MeshPort = 0xff

// locallyAdministered is the first byte of every derived address.
const locallyAdministered = 0x02

// MACFor derives the address of a node's radio, so that a capture can be read
// by eye: radio 0 of 10.0.0.7 is 02:00:0a:00:00:07. Broadcast gives all ones.
func MACFor(node Addr, radio int) MAC {
	if node == Broadcast {
		return MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	return MAC{locallyAdministered, byte(radio), byte(node >> 24), byte(node >> 16), byte(node >> 8), byte(node)}
}

// AddrOfMAC undoes MACFor. Any group address gives Broadcast, and an address
// that was not derived gives zero.
func AddrOfMAC(mac MAC) Addr {
	switch {
	case mac[0]&1 != 0:
		return Broadcast
	case mac[0] != locallyAdministered:
		return 0
	}
	return ReadAddr(mac[2:])
}

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }
