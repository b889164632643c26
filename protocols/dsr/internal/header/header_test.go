package header

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const a, b, c, d wire.Addr = 0x0a000001, 0x0a000002, 0x0a000003, 0x0a000004

var vectors = []struct {
	hex   string
	next  uint8
	build func(*Builder)
}{
	{"3b000010 010e0007 0a000004 0a000002 0a000003", NoNext, func(w *Builder) { w.Request(7, d, []wire.Addr{b, c}) }},
	{"3b00001c 020d00 0a000002 0a000003 0a000004 600a0002 0a000003 0a000002 e0", NoNext, func(w *Builder) {
		w.Reply([]wire.Addr{b, c, d}, false)
		w.Route(RouteFlags{Left: 2}, []wire.Addr{c, b})
	}},
	{"3b000010 030e0100 0a000002 0a000001 0a000003", NoNext, func(w *Builder) {
		w.RouteError(Error{Type: NodeUnreachable, Source: b, Destination: a, Node: c})
	}},
	{"3b000014 03108100 0a000002 0a000001 0a000004 1235 0000", NoNext, func(w *Builder) {
		w.RouteError(Error{Type: UnknownFlow, Source: b, Destination: a, Node: d, Flow: 0x1235})
	}},
	{"11000010 a0020009 600a4142 0a000002 0a000003", wire.ProtocolUDP, func(w *Builder) {
		w.AckRequest(AckRequest{ID: 9})
		w.Route(RouteFlags{LastHopExternal: true, Salvage: 5, Left: 2}, []wire.Addr{b, c})
	}},
	{"3b00000c 200a0009 0a000002 0a000001", NoNext, func(w *Builder) { w.Ack(Ack{9, b, a}) }},
	{"30821235 11000004 8002003c", wire.ProtocolUDP, func(w *Builder) {
		w.Flow(Flow{0x1235, 2})
		w.Timeout(60)
	}},
	{"11801235", wire.ProtocolUDP, func(w *Builder) { w.Flow(Flow{ID: 0x1235}) }},
	{"3b000004 00020000", NoNext, func(*Builder) {}},
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func packetOf(headers []byte) wire.IPv4 {
	ip := wire.IPv4(append(wire.Header{Source: a, Destination: d, TTL: 9, Protocol: Protocol}.Append(nil), headers...))
	ip.Seal()
	return ip
}

func TestBuilderWritesTheRFCsLayout(t *testing.T) {
	for _, v := range vectors {
		var w Builder
		w.Start(wire.Header{Source: a, Destination: d, TTL: 9})
		v.build(&w)
		got := w.Finish(v.next, nil)
		if !bytes.Equal(got, packetOf(unhex(v.hex))) {
			t.Errorf("got %x, want %s", got.Payload(), v.hex)
		}
		if p := new(Packet); !p.Parse(got) || p.Next != v.next {
			t.Errorf("%s does not parse", v.hex)
		}
	}
}

func TestParseRefusesMalformedHeaders(t *testing.T) {
	for name, text := range map[string]string{
		"cut short":            "3b00",
		"options overrun":      "3b000008 0002",
		"option overruns":      "3b000004 01060007",
		"half an address":      "3b000006 60040000 0a00",
		"too many left":        "3b000008 60060002 0a000002",
		"two routes":           "3b000008 60020000 60020000",
		"request and route":    "3b00000c 01060007 0a000004 60020000",
		"empty reply":          "3b000003 020100",
		"error without a node": "3b00000c 030a0100 0a000002 0a000001",
		"two flow headers":     "30800001 11800001",
	} {
		if new(Packet).Parse(packetOf(unhex(text))) {
			t.Errorf("%s was accepted", name)
		}
	}
}

// FuzzParse checks that whatever parses can be read, and copied without change.
func FuzzParse(f *testing.F) {
	for _, v := range vectors {
		f.Add(unhex(v.hex))
	}
	f.Fuzz(func(t *testing.T, headers []byte) {
		var p, again Packet
		if len(headers) > 9000 || !p.Parse(packetOf(headers)) {
			return
		}
		var w Builder
		w.StartLike(p.IP, d, 9)
		w.Copy(&p, ^Unknowns)
		if !again.Parse(w.Finish(p.Next, p.Payload)) || !bytes.Equal(again.Payload, p.Payload) || again.kinds != p.kinds&^Unknowns {
			t.Fatalf("%x was copied as %x", headers, again.IP)
		}
		for option := range p.Options(^Unknowns) {
			switch option.Type {
			case TypeReply:
				option.Reply().Target()
			case TypeError:
				option.RouteError()
			case TypeAck:
				option.Ack()
			case TypeDestination:
				option.Destination()
			}
		}
	})
}
