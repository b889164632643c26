package wire_test

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func TestUDPEqualsAnotherImplementations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		from, to := wire.Addr(rapid.Uint32().Draw(t, "from")), wire.Addr(rapid.Uint32().Draw(t, "to"))
		port, payload := rapid.Uint16().Draw(t, "port"), rapid.SliceOf(rapid.Byte()).Draw(t, "payload")
		ip := &layers.IPv4{Version: 4, Id: 7, TTL: 9, Protocol: layers.IPProtocolUDP, SrcIP: from.Append(nil), DstIP: to.Append(nil)}
		udp := &layers.UDP{SrcPort: layers.UDPPort(port), DstPort: layers.UDPPort(port)}
		_ = udp.SetNetworkLayerForChecksum(ip)
		want := gopacket.NewSerializeBuffer()
		if err := gopacket.SerializeLayers(want, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, udp, gopacket.Payload(payload)); err != nil {
			t.Fatal(err)
		}
		got := wire.UDP(nil, wire.Header{Source: from, Destination: to, ID: 7, TTL: 9}, port, payload)
		if back, ok := got.UDPPayload(port); !bytes.Equal(got, want.Bytes()) || !ok || !bytes.Equal(back, payload) {
			t.Fatalf("got %x, want %x", got, want.Bytes())
		}
	})
}

func TestAddresses(t *testing.T) {
	addr := wire.AddrOf(netip.MustParseAddr("10.0.1.7"))
	mac := wire.MACFor(addr, 1)
	if mac.String() != "02:01:0a:00:01:07" || wire.AddrOfMAC(mac) != addr || wire.AddrOfMAC(wire.MAC{0x33, 0x33}) != wire.Broadcast {
		t.Errorf("%v gives %v", addr, mac)
	}
	if got := wire.BroadcastOf(netip.MustParsePrefix("10.0.1.7/16")).String(); got != "10.0.255.255" {
		t.Errorf("broadcast address %s", got)
	}
}

func FuzzParseIPv4(f *testing.F) {
	f.Add([]byte(wire.UDP(nil, wire.Header{TTL: 2}, 9, []byte("data"))))
	f.Fuzz(func(t *testing.T, b []byte) {
		ip, ok := wire.ParseIPv4(b)
		if !ok {
			return
		}
		ip.UDPPayload(9)
		next, alive := ip.Relayed(nil)
		if alive != (ip.TTL() > 1) || alive && (wire.Checksum(next[:next.HeaderLen()]) != 0 || !bytes.Equal(next.Payload(), ip.Payload())) {
			t.Fatalf("%x relayed as %x", ip, next)
		}
	})
}
