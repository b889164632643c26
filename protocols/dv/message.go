package dv

import (
	"iter"
	"net/netip"
	"strconv"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// An update is a UDP broadcast of records: address, prefix length, distance.
const port, recordLen = 6520, 6

func appendRecord(b []byte, to netip.Prefix, hops int) []byte {
	return append(wire.AddrOf(to.Addr()).Append(b), byte(to.Bits()), byte(hops))
}

func records(b []byte) iter.Seq2[netip.Prefix, int] {
	return func(yield func(netip.Prefix, int) bool) {
		for ; len(b) >= recordLen; b = b[recordLen:] {
			if to, err := wire.ReadAddr(b).NetIP().Prefix(int(b[4])); err == nil && !yield(to, int(b[5])) {
				return
			}
		}
	}
}

func parseUpdate(packet []byte) (from wire.Addr, payload []byte, ok bool) {
	if ip, ok := wire.ParseHeader(packet); ok && ip.Destination() == wire.Broadcast {
		payload, ok = ip.UDPPayload(port)
		return ip.Source(), payload, ok
	}
	return 0, nil, false
}

func inspect(packet []byte) protocols.Summary {
	if from, _, ok := parseUpdate(packet); ok {
		return protocols.Summary{Kind: protocols.Update, Transmitter: from}
	}
	return protocols.Summary{Kind: protocols.Data, Cargo: protocols.CargoOf(packet)}
}

func explain(packet []byte) (fields []protocols.Field) {
	_, payload, _ := parseUpdate(packet)
	for to, hops := range records(payload) {
		fields = append(fields, protocols.Field{Name: to.String(), Value: "distance " + strconv.Itoa(hops)})
	}
	return fields
}
