package dsdv

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// An update is ns-3's: a bare run of records in a UDP datagram with TTL 1.
//
//	0             4       5           6        8          12
//	| destination | flags | host bits | metric | sequence |
//
// ns-3 reads bytes 4 to 7 as one hop count. Flags and host bits are zero in all
// but requests, routes to wired networks, and routes measured in ETX. The
// last have their hop count in the upper six bits of the flags.
const (
	port        = 269
	recordLen   = 12
	headersLen  = wire.IPv4HeaderLen + wire.UDPHeaderLen
	maxUpdate   = 1500
	flagRequest = 1
	flagETX     = 2
	hopsShift   = 2
	maxHops     = 0xff >> hopsShift
	infinity    = 0xffff
)

// A sequence number is even when its destination issued it, and odd when
// another node did, to say that the route is broken (§3).
type sequence uint32

func (s sequence) broken() bool { return s&1 != 0 }

// after allows for wrapping.
func (s sequence) after(other sequence) bool { return int32(s-other) > 0 }

// nextEven returns the first number that a destination can issue after s.
func (s sequence) nextEven() sequence { return (s | 1) + 1 }

// A destination is a node or, with host bits, a network behind a base station.
type destination struct {
	addr     wire.Addr
	hostBits uint8
}

var defaultRoute = destination{hostBits: 32}

func networkOf(prefix netip.Prefix) destination {
	return destination{wire.AddrOf(prefix.Masked().Addr()), uint8(32 - prefix.Bits())}
}

func (d destination) prefix() netip.Prefix {
	return netip.PrefixFrom(d.addr.NetIP(), 32-int(d.hostBits))
}

func (d destination) contains(addr wire.Addr) bool { return (d.addr^addr)>>d.hostBits == 0 }

func (d destination) String() string {
	if d.hostBits == 0 {
		return d.addr.String()
	}
	return d.prefix().String()
}

// A record offers one route. A metric in hops counts the link to the receiver
// already. One in ETX does not, since that link's cost differs for each receiver.
type record struct {
	destination destination
	flags
	metric   uint16
	sequence sequence
}

// flags are apart because the compiler keeps only a struct of up to four fields in registers.
type flags struct {
	request, etx bool
	// hops goes with a metric in ETX, for display only. In a request it counts the dead ends so far.
	hops uint8
}

func readRecord(b []byte) record {
	_ = b[recordLen-1]
	return record{
		destination: destination{wire.ReadAddr(b), b[5]},
		flags:       flags{request: b[4]&flagRequest != 0, etx: b[4]&flagETX != 0, hops: b[4] >> hopsShift},
		metric:      binary.BigEndian.Uint16(b[6:]), sequence: sequence(binary.BigEndian.Uint32(b[8:])),
	}
}

// readPlainRecord reads a record of the usual kind: a working route in hops to one node.
func readPlainRecord(b []byte) (addr wire.Addr, d distance, plain bool) {
	hops := binary.BigEndian.Uint32(b[4:])
	d = distance{sequence(binary.BigEndian.Uint32(b[8:])), uint16(hops)}
	return wire.ReadAddr(b), d, hops > 0 && hops < infinity && !d.sequence.broken()
}

func (r record) append(b []byte) []byte {
	flags := r.hops << hopsShift
	if r.request {
		flags |= flagRequest
	}
	if r.etx {
		flags |= flagETX
	}
	b = append(r.destination.addr.Append(b), flags, r.destination.hostBits)
	b = binary.BigEndian.AppendUint16(b, r.metric)
	return binary.BigEndian.AppendUint32(b, uint32(r.sequence))
}

func (r record) valid() bool {
	d := r.destination
	if d.hostBits > 32 || d.addr&^(wire.Broadcast<<d.hostBits) != 0 || d == (destination{}) {
		return false
	}
	return r.sequence.broken() || (r.metric > 0 || r.etx) && r.metric < infinity && !r.request
}

// recordsOf returns the payload of an update, which may have been cut short.
func recordsOf(ip wire.IPv4) ([]byte, bool) {
	if ip.TTL() != 1 {
		return nil, false
	}
	records, ok := ip.UDPPayload(port)
	return records, ok && binary.BigEndian.Uint16(ip.Payload()) == port
}

func inspect(packet []byte) protocols.Summary {
	ip, ok := wire.ParseHeader(packet)
	if !ok {
		return protocols.Summary{}
	}
	if records, ok := recordsOf(ip); ok {
		summary := protocols.Summary{Kind: protocols.Update, Transmitter: ip.Source()}
		if len(records) == recordLen && readRecord(records).request {
			summary.Kind = protocols.Error
		}
		return summary
	}
	if frame, ok := tunnelled(ip); ok {
		return protocols.Summary{Cargo: protocols.CargoOf(ipOf(frame))}
	}
	return protocols.Summary{Cargo: protocols.CargoOf(ip)}
}

func explain(packet []byte) []protocols.Field {
	ip, ok := wire.ParseHeader(packet)
	if !ok {
		return nil
	}
	records, ok := recordsOf(ip)
	if !ok {
		return nil
	}
	fields := []protocols.Field{
		{Name: "sender", Value: ip.Source().String()},
		{Name: "routes", Value: strconv.Itoa(len(records) / recordLen)},
	}
	for ; len(records) >= recordLen; records = records[recordLen:] {
		offer := readRecord(records)
		fields = append(fields, protocols.Field{Name: offer.destination.String(), Value: offer.describe()})
	}
	return fields
}

func (r record) describe() string {
	switch {
	case !r.valid():
		return "invalid"
	case r.request:
		return fmt.Sprintf("broken, sequence %d, repair requested", r.sequence)
	case r.sequence.broken():
		return fmt.Sprintf("broken, sequence %d", r.sequence)
	case r.etx:
		return fmt.Sprintf("ETX %.2f, hops %d, sequence %d", float64(r.metric)/protocols.PerfectLink, r.hops, r.sequence)
	}
	return fmt.Sprintf("metric %d, sequence %d", r.metric, r.sequence)
}
