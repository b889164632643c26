package wire

import "encoding/binary"

// EthernetHeaderLen is the length of an untagged Ethernet header.
const EthernetHeaderLen = 14

// The EtherTypes that meshlab looks into.
const (
	EtherTypeIPv4 = 0x0800
	EtherTypeARP  = 0x0806
)

// Ethernet is a frame of at least EthernetHeaderLen bytes.
type Ethernet []byte

// Destination returns the address that the frame is sent to.
func (e Ethernet) Destination() MAC { return MAC(e[0:6]) }

// Source returns the transmitter's address.
func (e Ethernet) Source() MAC { return MAC(e[6:12]) }

// Type returns the EtherType.
func (e Ethernet) Type() uint16 { return binary.BigEndian.Uint16(e[12:]) }

// Payload returns what follows the header.
func (e Ethernet) Payload() []byte { return e[EthernetHeaderLen:] }

// AppendEthernet adds an Ethernet header to b.
func AppendEthernet(b []byte, to, from MAC, etherType uint16) []byte {
	b = append(append(b, to[:]...), from[:]...)
	return binary.BigEndian.AppendUint16(b, etherType)
}
