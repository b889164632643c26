package node

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func offloadHeader(kind byte, size, checksumStart, checksumOffset uint16) []byte {
	header := []byte{needsChecksum, kind}
	for _, field := range []uint16{0, size, checksumStart, checksumOffset} {
		header = binary.NativeEndian.AppendUint16(header, field)
	}
	return header
}

func finished(header, packet []byte) (packets [][]byte) {
	new(finisher).finish(append(header, packet...), 0, func(p []byte) { packets = append(packets, bytes.Clone(p)) })
	return packets
}

func TestChecksumIsFinished(t *testing.T) {
	want := datagram(peer, self)
	unfinished := wire.IPv4(bytes.Clone(want))
	binary.BigEndian.PutUint16(unfinished.Payload()[6:], pseudoHeaderSum(unfinished))
	if diff := cmp.Diff([][]byte{want}, finished(offloadHeader(segmentNothing, 0, 20, 6), unfinished)); diff != "" {
		t.Error(diff)
	}
}

func TestUDPIsSegmented(t *testing.T) {
	udp := func(id uint16, data string) []byte {
		return wire.UDP(nil, wire.Header{Source: peer, Destination: self, ID: id}, 9, []byte(data))
	}
	got := finished(offloadHeader(segmentUDP, 3, 20, 6), udp(1, "abcde"))
	if diff := cmp.Diff([][]byte{udp(1, "abc"), udp(2, "de")}, got); diff != "" {
		t.Error(diff)
	}
}

func TestTCPIsSegmented(t *testing.T) {
	segment := func(id uint16, tcp layers.TCP, data string) []byte {
		ip := layers.IPv4{Version: 4, Id: id, Protocol: layers.IPProtocolTCP, SrcIP: peer.Append(nil), DstIP: self.Append(nil)}
		tcp.Options = []layers.TCPOption{{OptionType: layers.TCPOptionKindTimestamps, OptionData: make([]byte, 8)}}
		_ = tcp.SetNetworkLayerForChecksum(&ip)
		buffer := gopacket.NewSerializeBuffer()
		options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		if err := gopacket.SerializeLayers(buffer, options, &ip, &tcp, gopacket.Payload(data)); err != nil {
			t.Fatal(err)
		}
		return buffer.Bytes()
	}
	whole := segment(1, layers.TCP{Seq: 100, ACK: true, CWR: true, PSH: true, FIN: true}, "abcdefg")
	want := [][]byte{
		segment(1, layers.TCP{Seq: 100, ACK: true, CWR: true}, "abc"),
		segment(2, layers.TCP{Seq: 103, ACK: true}, "def"),
		segment(3, layers.TCP{Seq: 106, ACK: true, PSH: true, FIN: true}, "g"),
	}
	if diff := cmp.Diff(want, finished(offloadHeader(segmentTCP|segmentECN, 3, 20, 16), whole)); diff != "" {
		t.Error(diff)
	}
}
