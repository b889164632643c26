package netstack

import (
	"time"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/seqnum"
)

// These are Linux's TCP_DELACK_MIN, TCP_MAX_QUICKACKS and TCP_RTO_MIN.
const (
	ackDelay  = 40 * time.Millisecond
	quickAcks = 16
	quietTime = 200 * time.Millisecond
)

// An ackDelayer holds back every other acknowledgement of a steady stream, as RFC 5681, 4.2, has a
// receiver do. gVisor acknowledges each segment, which on a shared channel takes airtime from the data:
// up to 28% of the throughput on 802.11.
type ackDelayer struct {
	clock   *Clock
	send    func(packet []byte)
	streams map[streamID]*ackStream
}

type streamID struct {
	peer                tcpip.Address
	localPort, peerPort uint16
}

// An ackStream is what one connection has acknowledged lately.
type ackStream struct {
	acked seqnum.Value
	// quick counts the acknowledgements that are still to go at once, so that a slow start is not held up.
	quick int
	// gap says that the last acknowledgement told of missing data.
	gap            bool
	held           []byte
	release, quiet tcpip.Timer
}

// segmentOf returns the TCP segment in an outgoing packet, if it holds a whole one.
func segmentOf(packet header.IPv4) (header.TCP, streamID, bool) {
	if packet.TransportProtocol() != header.TCPProtocolNumber || packet.More() || packet.FragmentOffset() > 0 {
		return nil, streamID{}, false
	}
	segment := header.TCP(packet.Payload())
	return segment, streamID{packet.DestinationAddress(), segment.SourcePort(), segment.DestinationPort()}, true
}

func (d *ackDelayer) pass(packet header.IPv4) {
	segment, id, ok := segmentOf(packet)
	if !ok {
		d.send(packet)
		return
	}
	s := d.stream(id)
	acked, gap := seqnum.Value(segment.AckNumber()), len(segment.ParsedOptions().SACKBlocks) > 0
	bare := segment.Flags() == header.TCPFlagAck && len(segment.Payload()) == 0
	oneMore := s.acked.LessThan(acked) && s.acked.Size(acked) < mtu
	hold := bare && oneMore && !gap && !s.gap && s.quick == 0 && s.held == nil
	if s.acked, s.gap, s.held = acked, gap, nil; hold {
		s.held = packet
		s.release.Reset(ackDelay)
		return
	}
	s.release.Stop() // This segment says all that the held one did.
	s.quick = max(s.quick-1, 0)
	d.send(packet)
}

// stream forgets a connection that falls quiet, which then starts with quick acknowledgements again.
func (d *ackDelayer) stream(id streamID) *ackStream {
	s := d.streams[id]
	if s == nil {
		s = &ackStream{quick: quickAcks, quiet: d.clock.newTimer(func() { delete(d.streams, id) })}
		s.release = d.clock.newTimer(func() {
			d.send(s.held)
			s.held = nil
		})
		d.streams[id] = s
	}
	s.quiet.Reset(quietTime)
	return s
}
