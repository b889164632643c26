package meshdevice

import (
	"encoding/binary"
	"net/netip"
	"runtime"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/checksum"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func segment(to netip.Addr, number int) []byte {
	const size = 100
	ip := wire.Header{Source: wire.AddrOf(to) + 1, Destination: wire.AddrOf(to), TTL: 64, Protocol: wire.ProtocolTCP}.Append(nil)
	ip = binary.BigEndian.AppendUint32(append(ip, 0, 80, 0, 90), uint32(number*size))
	ip = append(append(ip, 0, 0, 0, 1, 5<<4, 0x10, 1, 0, 0, 0, 0, 0), make([]byte, size)...)
	wire.IPv4(ip).Seal()
	tcp := ip[wire.IPv4HeaderLen:]
	binary.BigEndian.PutUint16(tcp[16:], checksum.PseudoHeader(ip, wire.ProtocolTCP, len(tcp)))
	binary.BigEndian.PutUint16(tcp[16:], wire.Checksum(tcp))
	return ip
}

func TestSegmentsAreJoinedOnlyForThisNodeAndWithoutARate(t *testing.T) {
	testkit.NeedRoot(t)
	own := netip.MustParsePrefix("10.0.0.1/16")
	for name, c := range map[string]struct {
		rate          float64
		to            string
		before, after uint64
	}{
		"unlimited": {0, "10.0.0.1", 0, 1},
		"11 Mbit/s": {11e6, "10.0.0.1", 3, 3},
		"forwarded": {0, "192.168.1.1", 3, 3},
	} {
		t.Run(name, func(t *testing.T) {
			runtime.LockOSThread() // The thread ends with the test, and the namespace with it.
			if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
				t.Fatal(err)
			}
			device, err := Open(&Config{Address: own, RadioMTU: 1500, RadioRate: c.rate})
			if err != nil {
				t.Fatal(err)
			}
			defer unix.Close(device.FD)
			received := func() uint64 {
				link, err := netlink.LinkByName(Name)
				if err != nil {
					t.Fatal(err)
				}
				return link.Attrs().Statistics.RxPackets
			}
			for number := range 3 {
				device.Write(segment(netip.MustParseAddr(c.to), number))
			}
			before := received()
			if device.Flush(); before != c.before || received() != c.after {
				t.Errorf("the kernel had %d packets before Flush and %d after, want %d and %d", before, received(), c.before, c.after)
			}
		})
	}
}
