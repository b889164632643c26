package node_test

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/testkit"
	packets "github.com/meshlab-emu/meshlab/protocols/wire"
)

// state is all of a namespace that a daemon might change.
func (h *host) state() string {
	return h.must("ip -details address") + h.must("ip -4 route show table all") +
		h.must("grep -r . /proc/sys/net/ipv4/conf /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv4/udp_early_demux")
}

func newGateway(t *testing.T) *host {
	hosts := newHosts(t, 3)
	h := hosts[0]
	join(h, hosts[1])
	wire(h, hosts[2])
	h.must("ip link set to2 addrgenmode none qlen 0")
	h.must("ip link set to2 up") // an interface that was once up shows another qdisc
	h.must("ip link set to2 down")
	h.bringUp("to3", "192.168.1.1/24")
	h.must("ip route add default via 192.168.1.2")
	testkit.Eventually(t, patience, "the link to settle", func() bool { return strings.Contains(h.must("ip link show to3"), "LOWERLAYERDOWN") })
	return h
}

func TestEverythingIsPutBack(t *testing.T) {
	h := newGateway(t)
	before := h.state()
	for _, stop := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		daemon := h.startDaemon("--protocol dsr --gateway 192.168.1.0/24 --default-route")
		during := h.state()
		for _, change := range []string{"to2/rp_filter:1", "to3/forwarding:1", "promiscuity 1", "default dev mesh0"} {
			expectText(t, during, change)
		}
		daemon.signal(stop)
		daemon.awaitExit(0)
		if diff := cmp.Diff(before, h.state()); diff != "" {
			t.Errorf("after %v:\n%s", stop, diff)
		}
	}
}

func TestRefusalsNameTheCauseAndChangeNothing(t *testing.T) {
	h := newGateway(t)
	before := h.state()
	hideTUN := filepath.Join(t.TempDir(), "hide-tun")
	if err := os.WriteFile(hideTUN, []byte(`mount -t tmpfs none /dev/net && exec "$@"`), 0o600); err != nil {
		t.Fatal(err)
	}
	const daemon = "meshlab node --address 10.0.0.1/16 --interface "
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{daemon + "wlan9", 2, `no interface "wlan9"`},
		{daemon + "a-name-that-is-far-too-long", 2, "no interface"},
		{daemon + "lo", 2, "does not carry Ethernet"},
		{daemon + "to2 --static-macs", 2, "must have the address 02:00:0a:00:00:01"},
		{daemon + "to2 --control-fd 1", 2, "not a lab's control socket"},
		{daemon + "to2 --gateway 192.168.1.0/24 --gateway 172.16.0.0/16 --default-route", 2, "no interface leads to the wired network 172.16.0.0/16"},
		{"meshlab node --address 192.168.1.9/24 --interface to3", 2, "ip address del 192.168.1.1/24 dev to3"},
		{"unshare --mount sh " + hideTUN + " " + daemon + "to2", 3, "modprobe tun"},
		{"setpriv --bounding-set -net_admin " + daemon + "to2", 3, "sudo"},
		{"setpriv --bounding-set -net_raw " + daemon + "to2", 3, "sudo"},
	} {
		output, code := h.run(c.line)
		if code != c.code || !strings.Contains(output, c.want) {
			t.Errorf("%s exited %d, want %d and %q:\n%s", c.line, code, c.code, c.want, output)
		}
	}
	if diff := cmp.Diff(before, h.state()); diff != "" {
		t.Error(diff)
	}
}

func TestSecondDaemonIsRefused(t *testing.T) {
	hosts := newHosts(t, 2)
	join(hosts...)
	startMesh(hosts, quick["dsdv"])
	output, _ := hosts[0].run(hosts[0].daemonLine())
	expectText(t, output, "mesh0 exists already")
	hosts[0].awaitReply(hosts[1].address)
}

func TestRestartedDaemonSaysThatItKeepsQuiet(t *testing.T) {
	hosts := newHosts(t, 2)
	join(hosts...)
	hosts[0].startDaemon("--protocol aodv").awaitLog("aodv keeps quiet for 15s")
}

func TestInterfacesGoDownAndAway(t *testing.T) {
	hosts := newHosts(t, 2)
	join(hosts...)
	daemons := startMesh(hosts, quick["dsdv"])
	hosts[0].must("ip link set to2 down")
	hosts[0].must("ip link set to2 up")
	hosts[0].awaitReply(hosts[1].address)

	hosts[1].must("ip link del mesh0")
	daemons[1].awaitExit(1)
	expectText(t, daemons[1].log(), "mesh0 was removed")
	hosts[0].must("ip link del to2")
	daemons[0].awaitExit(1)
	expectText(t, daemons[0].log(), "interface to2 was removed")
}

// The garbage is mostly the mesh's own frames with a few bytes changed, which
// get much further than noise.
func TestGarbageCrashesNothing(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, flags string) {
		hosts := newHosts(t, 3)
		join(hosts...)
		hosts[1].must("ip link set to1 up")
		tap := hosts[1].packetSocket("to1")
		daemons := startMesh(hosts, flags)
		hosts[0].awaitReply(hosts[2].address)

		injector, random := hosts[0].packetSocket("to2"), rand.New(rand.NewPCG(1, 2))
		samples := readFrames(tap)
		for range 5000 {
			_, _ = unix.Write(injector, mangle(samples[random.IntN(len(samples))], random))
		}
		testkit.Eventually(t, patience, "the relay to read it all", func() bool {
			readFrames(tap)
			return hosts[1].must("awk NR>1&&$7>0 /proc/net/packet") == ""
		})
		// What a daemon believed of it may mislead it for long, but it must serve on.
		for _, daemon := range daemons {
			daemon.signal(syscall.SIGUSR1)
			daemon.awaitLog("routes:")
			daemon.signal(syscall.SIGTERM)
			daemon.awaitExit(0)
		}
	})
}

func mangle(sample []byte, random *rand.Rand) []byte {
	frame := bytes.Clone(sample)
	for range 1 + random.IntN(4) {
		frame[random.IntN(len(frame))] = byte(random.Uint32())
	}
	if random.IntN(4) == 0 {
		frame = frame[:packets.EthernetHeaderLen+random.IntN(len(frame)-packets.EthernetHeaderLen)]
	}
	if ip, ok := packets.ParseHeader(frame[packets.EthernetHeaderLen:]); ok && random.IntN(8) > 0 {
		ip.Seal()
	}
	return frame
}

func (h *host) packetSocket(device string) (fd int) {
	h.inside(func() error {
		link, err := net.InterfaceByName(device)
		if err != nil {
			return err
		}
		if fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0); err != nil {
			return err
		}
		h.t.Cleanup(func() { unix.Close(fd) })
		return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: unix.ETH_P_ALL << 8, Ifindex: link.Index})
	})
	return fd
}

func readFrames(fd int) (frames [][]byte) {
	for {
		frame := make([]byte, 2000)
		n, _, err := unix.Recvfrom(fd, frame, unix.MSG_DONTWAIT)
		if err != nil {
			return frames
		}
		frames = append(frames, frame[:n])
	}
}

// sendSegmented sends data as datagrams of the given size, in one system call.
func (h *host) sendSegmented(address string, port int, data []byte, size int) {
	h.inside(func() error {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		if err := unix.SetsockoptInt(fd, unix.SOL_UDP, unix.UDP_SEGMENT, size); err != nil {
			return err
		}
		return unix.Sendto(fd, data, 0, &unix.SockaddrInet4{Port: port, Addr: netip.MustParseAddr(address).As4()})
	})
}
