package node

import (
	"encoding/binary"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// The kernel's struct virtio_net_hdr, which precedes a frame and says what was
// left for hardware to do. A veth peer leaves checksums unfinished and TCP in
// pieces of up to 64 KB, and a card's driver joins the segments that it receives.
const (
	offloadHeaderLen = 10
	needsChecksum    = 0x01 // in byte 0
	segmentNothing   = 0    // in byte 1
	segmentTCP       = 1
	segmentUDP       = 5
	segmentECN       = 0x80
)

const (
	tcpHeaderLen = 20
	tcpFIN       = 0x01
	tcpPSH       = 0x08
	tcpCWR       = 0x80
)

// A finisher does that work, so that a Router sees packets as on a wire.
type finisher struct{ scratch []byte }

// finish calls yield with each frame that b stands for, and may change b. The
// IP packet follows linkLen bytes of link header. Nonsense yields nothing.
func (f *finisher) finish(b []byte, linkLen int, yield func([]byte)) {
	if len(b) < offloadHeaderLen+linkLen {
		return
	}
	field := func(at int) int { return int(binary.NativeEndian.Uint16(b[at:])) }
	switch frame, kind := b[offloadHeaderLen:], b[1]&^segmentECN; {
	case kind == segmentTCP || kind == segmentUDP:
		f.segment(frame, linkLen, field(4), yield)
	case kind != segmentNothing:
	case b[0]&needsChecksum == 0:
		yield(frame)
	case field(6)+field(8)+2 <= len(frame):
		putChecksum(frame[field(6):], field(8))
		yield(frame)
	}
}

// segment cuts a TCP or UDP packet into pieces with size bytes of data each.
func (f *finisher) segment(frame []byte, linkLen, size int, yield func([]byte)) {
	whole, ok := wire.ParseIPv4(frame[linkLen:])
	if !ok || size == 0 {
		return
	}
	transportLen, ok := transportHeaderLen(whole)
	if !ok {
		return
	}
	headers, data := frame[:linkLen+whole.HeaderLen()+transportLen], whole.Payload()[transportLen:]
	for start, id := 0, whole.ID(); start < len(data); start, id = start+size, id+1 {
		end := min(start+size, len(data))
		f.scratch = append(append(f.scratch[:0], headers...), data[start:end]...)
		piece := wire.IPv4(f.scratch[linkLen:])
		binary.BigEndian.PutUint16(piece[4:], id)
		piece.Seal()
		sealTransport(piece, start, end == len(data))
		yield(f.scratch)
	}
}

func transportHeaderLen(packet wire.IPv4) (int, bool) {
	switch transport := packet.Payload(); {
	case packet.Protocol() == wire.ProtocolUDP:
		return wire.UDPHeaderLen, len(transport) >= wire.UDPHeaderLen
	case packet.Protocol() == wire.ProtocolTCP && len(transport) >= tcpHeaderLen:
		length := int(transport[12]>>4) * 4
		return length, length >= tcpHeaderLen && length <= len(transport)
	}
	return 0, false
}

// sealTransport fits a copied header to the piece that starts at offset.
func sealTransport(piece wire.IPv4, offset int, last bool) {
	transport, checksumAt := piece.Payload(), 16
	if piece.Protocol() == wire.ProtocolUDP {
		binary.BigEndian.PutUint16(transport[4:], uint16(len(transport)))
		checksumAt = 6
	} else {
		binary.BigEndian.PutUint32(transport[4:], binary.BigEndian.Uint32(transport[4:])+uint32(offset))
		if offset > 0 {
			transport[13] &^= tcpCWR
		}
		if !last {
			transport[13] &^= tcpFIN | tcpPSH
		}
	}
	binary.BigEndian.PutUint16(transport[checksumAt:], pseudoHeaderSum(piece))
	putChecksum(transport, checksumAt)
}

func pseudoHeaderSum(packet wire.IPv4) uint16 {
	var header [12]byte
	copy(header[:], packet[12:20])
	header[9] = packet.Protocol()
	binary.BigEndian.PutUint16(header[10:], uint16(len(packet.Payload())))
	return ^wire.Checksum(header[:])
}

// putChecksum completes a checksum field that holds the pseudo-header's sum.
func putChecksum(transport []byte, at int) {
	checksum := wire.Checksum(transport)
	if checksum == 0 {
		checksum = 0xffff // the same number, but UDP reads zero as none
	}
	binary.BigEndian.PutUint16(transport[at:], checksum)
}
