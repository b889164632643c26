package wire

import "encoding/binary"

// UDPHeaderLen is the length of a UDP header.
const UDPHeaderLen = 8

// UDP builds in scratch a sealed packet from a port to the same port, with a
// valid UDP checksum. The header's Protocol is ignored.
func UDP(scratch []byte, header Header, port uint16, payload []byte) IPv4 {
	header.Protocol = ProtocolUDP
	length := uint16(UDPHeaderLen + len(payload))
	b := header.Append(scratch[:0])
	for _, field := range [...]uint16{port, port, length, 0} {
		b = binary.BigEndian.AppendUint16(b, field)
	}
	b = append(b, payload...)

	pseudoHeader := uint64(header.Source) + uint64(header.Destination) + ProtocolUDP + uint64(length)
	checksum := fold(pseudoHeader + sum(b[IPv4HeaderLen:]))
	if checksum == 0 {
		checksum = 0xffff // zero would mean that there is none
	}
	binary.BigEndian.PutUint16(b[IPv4HeaderLen+6:], checksum)
	IPv4(b).Seal()
	return b
}

// UDPPayload returns the data of an unfragmented datagram to the given port.
func (p IPv4) UDPPayload(port uint16) ([]byte, bool) {
	udp := p.Payload()
	if p.Protocol() != ProtocolUDP || p.IsFragment() || len(udp) < UDPHeaderLen {
		return nil, false
	}
	if binary.BigEndian.Uint16(udp[2:]) != port {
		return nil, false
	}
	return udp[UDPHeaderLen:], true
}
