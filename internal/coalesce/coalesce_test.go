package coalesce

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const owner wire.Addr = 2

func segment(sequence uint32, payload string) []byte {
	ip := wire.Header{Source: 1, Destination: owner, ID: uint16(sequence), TTL: 64, Protocol: wire.ProtocolTCP}.Append(nil)
	ip = binary.BigEndian.AppendUint32(append(ip, 0, 80, 0, 90), sequence)
	ip = append(append(ip, 0, 0, 0, 1, 5<<4, flagAck, 1, 0, 0, 0, 0, 0), payload...)
	return sealed(append(wire.AppendEthernet(nil, wire.MACFor(owner, 0), wire.MACFor(1, 0), wire.EtherTypeIPv4), ip...))
}

// sealed gives a frame its true checksums.
func sealed(frame []byte) []byte {
	wire.IPv4(frame[ipAt:]).Seal()
	clear(frame[checksumAt:][:2])
	covered := slices.Concat(frame[ipAt+12:tcpAt], binary.BigEndian.AppendUint16([]byte{0, wire.ProtocolTCP}, uint16(len(frame)-tcpAt)), frame[tcpAt:])
	binary.BigEndian.PutUint16(frame[checksumAt:], wire.Checksum(covered))
	return frame
}

func TestConsecutiveSegmentsBecomeOne(t *testing.T) {
	var train Train
	train.Start(segment(1<<32-2, "abc"), owner)
	if !train.Join(segment(1, "def")) || !train.Join(segment(4, "g")) || train.Join(segment(5, "h")) {
		t.Fatal("a train takes equal segments across the wrap, and ends with a short one")
	}
	written := train.Take()
	// This is how the kernel finishes a checksum.
	binary.BigEndian.PutUint16(written[HeaderLen+checksumAt:], wire.Checksum(written[HeaderLen+tcpAt:]))
	if !bytes.Equal(written[HeaderLen:], segment(1<<32-2, "abcdefg")) || binary.NativeEndian.Uint16(written[4:]) != 3 || train.Segments() != 0 {
		t.Errorf("got %x", written)
	}
}

func TestAnythingElseStaysApart(t *testing.T) {
	for name, at := range map[string]int{
		"sequence": sequenceAt + 3, "port": tcpAt + 1, "source": ipAt + 15, "acknowledgement": ackAt, "FIN": flagsAt, "window": flagsAt + 1, "ECN": ipAt + 1,
	} {
		var train Train
		train.Start(segment(0, "abc"), owner)
		other := segment(3, "def")
		other[at] ^= 1
		if train.Join(sealed(other)) || !bytes.Equal(train.Take(), append(make([]byte, HeaderLen), segment(0, "abc")...)) {
			t.Errorf("joined despite another %s", name)
		}
	}
	var train Train
	if train.Start(segment(0, "abc"), owner+1); train.Open() {
		t.Error("a relay's frames must not be joined")
	}
}

func TestDamageIsLeftForTheKernelToFind(t *testing.T) {
	for _, at := range []int{ipAt + 10, optionsAt + 1} {
		for damaged := range 2 {
			frames := [][]byte{segment(0, "abc"), segment(3, "def")}
			frames[damaged][at] ^= 1
			var train Train
			if train.Start(frames[0], owner); train.Join(frames[1]) {
				t.Errorf("joined although byte %d of segment %d is wrong", at, damaged)
			}
		}
	}
}

func BenchmarkJoin(b *testing.B) {
	const size = 1448
	var frames [][]byte
	for i := range uint32(40) {
		frames = append(frames, segment(i*size, strings.Repeat("x", size)))
	}
	var train Train
	for b.Loop() {
		train.Start(frames[0], owner)
		for _, frame := range frames[1:] {
			if !train.Join(frame) {
				b.Fatal("not joined")
			}
		}
		train.Take()
	}
}

func FuzzTrain(f *testing.F) {
	f.Add(segment(0, "abc"), segment(3, "def"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var train Train
		train.Start(first, owner)
		joined := train.Join(second)
		if written := train.Take()[HeaderLen:]; joined == bytes.Equal(written, first) {
			t.Errorf("joined: %v, but wrote %x", joined, written)
		}
	})
}
