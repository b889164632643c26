// Package coalesce joins consecutive TCP segments into one write to a TAP
// device, as a network card's receive offload does. A write runs the receiver's
// whole network stack and wakes its program, which is most of a frame's cost.
package coalesce

import (
	"bytes"
	"encoding/binary"

	"github.com/meshlab-emu/meshlab/internal/checksum"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// HeaderLen is the size of the virtio_net_hdr that precedes each frame of a TAP
// device opened with IFF_VNET_HDR. All zeros describe an ordinary frame.
const HeaderLen = 10

// Offsets in a frame of TCP over IPv4 without IP options.
const (
	ipAt       = wire.EthernetHeaderLen
	tcpAt      = ipAt + wire.IPv4HeaderLen
	sequenceAt = tcpAt + 4
	ackAt      = tcpAt + 8
	offsetAt   = tcpAt + 12
	flagsAt    = tcpAt + 13
	checksumAt = tcpAt + 16
	optionsAt  = tcpAt + 20
)

const (
	flagPush, flagAck        = 0x08, 0x10
	needsChecksum, tcpOverV4 = 1, 1 // virtio's flag and GSO type
	maxPacket                = 1<<16 - 1
)

// A Train gathers frames for one write. The zero value is empty.
type Train struct {
	buffer   []byte
	segments int
	// size is the payload of the first segment, or zero if no other can follow.
	size, headers int
	next          uint32
}

// Segments returns the number of frames held.
func (t *Train) Segments() int { return t.segments }

// Open reports whether a further frame might join.
func (t *Train) Open() bool { return t.size > 0 }

// Start begins a train with any frame. Only TCP for owner itself can be joined,
// since what a node forwards must leave it as it came.
func (t *Train) Start(frame []byte, owner wire.Addr) {
	t.buffer = append(append(t.buffer[:0], make([]byte, HeaderLen)...), frame...)
	t.segments, t.size = 1, 0
	if headers, ok := dataSegment(frame); ok && wire.IPv4(frame[ipAt:]).Destination() == owner {
		t.headers, t.size = headers, len(frame)-headers
		t.next = binary.BigEndian.Uint32(frame[sequenceAt:]) + uint32(t.size)
	}
}

// Join adds a frame if it is the next segment of the same connection.
func (t *Train) Join(frame []byte) bool {
	headers, ok := dataSegment(frame)
	size := len(frame) - headers
	if !ok || !t.Open() || headers != t.headers || size > t.size || len(t.buffer)-HeaderLen-ipAt+size > maxPacket {
		return false
	}
	first := t.buffer[HeaderLen:]
	// All but the lengths, identification, sequence number, flags and checksums.
	for _, span := range [...][2]int{{0, ipAt + 2}, {ipAt + 6, ipAt + 10}, {ipAt + 12, sequenceAt}, {ackAt, flagsAt}, {flagsAt + 1, checksumAt}, {optionsAt, headers}} {
		if !bytes.Equal(first[span[0]:span[1]], frame[span[0]:span[1]]) {
			return false
		}
	}
	if binary.BigEndian.Uint32(frame[sequenceAt:]) != t.next || !intact(frame) || t.segments == 1 && !intact(first) {
		return false
	}
	first[flagsAt] |= frame[flagsAt]
	binary.NativeEndian.PutUint16(t.buffer[4:], uint16(t.size))
	t.buffer = append(t.buffer, frame[headers:]...)
	t.segments++
	if t.next += uint32(size); size < t.size {
		t.size = 0 // only the last may be short
	}
	return true
}

// Take returns what to write, which lasts until the next Start, and empties the train.
func (t *Train) Take() []byte {
	if t.segments > 1 {
		packet := wire.IPv4(t.buffer[HeaderLen+ipAt:])
		packet.Seal()
		// The kernel trusts a checksum that is marked as left to the hardware. If it
		// passes the segments on after all, as under NAT, it finishes the sum from here.
		binary.BigEndian.PutUint16(t.buffer[HeaderLen+checksumAt:], checksum.PseudoHeader(packet, wire.ProtocolTCP, len(packet.Payload())))
		t.buffer[0], t.buffer[1] = needsChecksum, tcpOverV4
		binary.NativeEndian.PutUint16(t.buffer[2:], uint16(t.headers))
		binary.NativeEndian.PutUint16(t.buffer[6:], tcpAt)
		binary.NativeEndian.PutUint16(t.buffer[8:], checksumAt-tcpAt)
	}
	t.segments, t.size = 0, 0
	return t.buffer
}

// intact verifies a data segment's checksums. Joining replaces them, which would
// hide the damage that a node did on purpose, as with tc's netem.
func intact(frame []byte) bool {
	return wire.Checksum(frame[ipAt:tcpAt]) == 0 &&
		wire.Checksum(frame[tcpAt:]) == checksum.PseudoHeader(frame[ipAt:], wire.ProtocolTCP, len(frame)-tcpAt)
}

// dataSegment returns the length of the headers of a plain TCP segment with data.
func dataSegment(frame []byte) (headers int, ok bool) {
	if len(frame) <= optionsAt || wire.Ethernet(frame).Type() != wire.EtherTypeIPv4 {
		return 0, false
	}
	ip, ok := wire.ParseIPv4(frame[ipAt:])
	headers = tcpAt + int(frame[offsetAt]>>4)*4
	return headers, ok && len(ip) == len(frame)-ipAt && ip.HeaderLen() == wire.IPv4HeaderLen && ip.Protocol() == wire.ProtocolTCP &&
		!ip.IsFragment() && frame[flagsAt]&^flagPush == flagAck && headers >= optionsAt && headers < len(frame)
}
