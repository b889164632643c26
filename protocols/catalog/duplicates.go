package catalog

import (
	"encoding/binary"
	"hash/crc32"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/seen"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// deliveryMemory covers a copy that waits in a send buffer for a new route.
	deliveryMemory = 30 * time.Second
	maxDeliveries  = 2048
	// A relay need only remember a frame for as long as its sender may try it again.
	maxRelayed = 256
	maxFlows   = 4096
	// transportBytes of a payload hold its transport's header, whose checksum stands for the rest.
	transportBytes = 64
	// fragmentBits are the offset and the flag for more fragments.
	fragmentBits = 0x3fff
)

// A deduplicator ends the second copy of a packet, which arises when a frame
// arrives but its acknowledgement does not. A relay passes on a neighbour's
// repeated frame once, and the destination delivers a packet once, by whichever
// ways it came.
//
// Packets are told apart by their IP identification and payload. The source
// renumbers those of an application that repeats both, so they all get through.
type deduplicator struct {
	// arrival is the frame that the router is handling, until the router passes a packet on.
	arrival protocols.Frame
	protocols.Host
	protocols.Router
	*common
	ethernet bool

	delivered *seen.Table[packetKey]
	relayed   seen.Table[uint64]

	// lastID has the latest identification of each of this node's flows. Every
	// so often it becomes earlierID, which forgets those that have gone quiet.
	lastID, earlierID map[flowKey]uint16
	forgetAt          time.Duration
	scratch           []byte
}

type flowKey struct {
	source, destination wire.Addr
	ports               uint32
	protocol            uint32
}

type packetKey struct {
	source, destination wire.Addr
	checksum            uint32
	id, length          uint16
}

func (c Choice) deduplicating(d *deduplicator, start starter) starter {
	return func(config protocols.Config, host protocols.Host) protocols.Router {
		d.Host, d.ethernet = host, c.Settings.Traits().Ethernet
		d.delivered, d.relayed = seen.New[packetKey](maxDeliveries, deliveryMemory), *seen.New[uint64](maxRelayed, suspicion)
		d.Router = start(config, d)
		return d
	}
}

// numbered returns the IPv4 packet in what an application sends or gets, unless
// its identification cannot be relied on: a fragment's must not change, and
// Linux gives all its answers to a SYN the same one. Reassembly and TCP cope
// with copies of those.
func (d *deduplicator) numbered(packet []byte) (ip wire.IPv4, offset int, ok bool) {
	if d.ethernet {
		if offset = wire.EthernetHeaderLen; len(packet) < offset || wire.Ethernet(packet).Type() != wire.EtherTypeIPv4 {
			return nil, 0, false
		}
	}
	ip, ok = wire.ParseIPv4(packet[offset:])
	return ip, offset, ok && !ip.IsFragment() && (ip.ID() != 0 || ip.Protocol() != wire.ProtocolTCP)
}

func (d *deduplicator) Send(now time.Duration, packet []byte) {
	if ip, offset, ok := d.numbered(packet); ok {
		if id := d.nextID(ip); id != ip.ID() {
			d.scratch = append(d.scratch[:0], packet...)
			packet, ip = d.scratch, d.scratch[offset:offset+len(ip)]
			binary.BigEndian.PutUint16(ip[4:], id)
			ip.Seal()
		}
	}
	d.Router.Send(now, packet)
}

// nextID returns a packet's own identification if that is ahead of the last in
// its flow, as a kernel's are, and otherwise one that is.
func (d *deduplicator) nextID(ip wire.IPv4) uint16 {
	if d.now >= d.forgetAt || len(d.lastID) == maxFlows {
		d.lastID, d.earlierID, d.forgetAt = map[flowKey]uint16{}, d.lastID, d.now+2*deliveryMemory
	}
	flow := flowKey{source: ip.Source(), destination: ip.Destination(), protocol: uint32(ip.Protocol())}
	if hasPorts := flow.protocol == wire.ProtocolTCP || flow.protocol == wire.ProtocolUDP; hasPorts && len(ip.Payload()) >= 4 {
		flow.ports = binary.BigEndian.Uint32(ip.Payload())
	}
	last, known := d.lastID[flow]
	if !known {
		last, known = d.earlierID[flow]
	}
	id := ip.ID()
	if known && int16(id-last) <= 0 || !known && id == 0 {
		id = max(last+1, 1) // zero stands for no number
	}
	d.lastID[flow] = id
	return id
}

func (d *deduplicator) Transmit(frame protocols.Frame) {
	if d.arrival.Packet == nil || !d.relaysRepeat(frame) {
		d.Host.Transmit(frame)
	}
}

// relaysRepeat reports whether a frame passes on the one that has just arrived,
// and that one had arrived before.
func (d *deduplicator) relaysRepeat(frame protocols.Frame) bool {
	in, out := d.inspect(d.arrival.Packet), d.inspect(frame.Packet)
	if in.Kind != protocols.Data || out.Kind != protocols.Data || in.Cargo.Source == 0 ||
		in.Cargo.Source != out.Cargo.Source || in.Cargo.ID != out.Cargo.ID || in.Cargo.Fragment&fragmentBits != 0 {
		return false
	}
	headers := d.arrival.Packet[:len(d.arrival.Packet)-max(len(in.Cargo.Payload)-transportBytes, 0)]
	key := uint64(checksum(headers))<<32 | uint64(uint16(d.arrival.From))<<16 | uint64(in.Cargo.ID)
	d.arrival.Packet = nil
	return in.Cargo.ID != 0 && !d.relayed.Add(d.now, key)
}

// checksum uses Castagnoli's polynomial, for which processors have an instruction.
func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli()) }

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

func (d *deduplicator) Deliver(packet []byte) {
	if ip, _, ok := d.numbered(packet); ok {
		key := packetKey{ip.Source(), ip.Destination(), checksum(ip.Payload()), ip.ID(), uint16(len(ip))}
		if !d.delivered.Add(d.now, key) {
			return
		}
	}
	d.Host.Deliver(packet)
}
