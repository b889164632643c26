package observe

import (
	"encoding/binary"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A bench plays a live lab by hand: three nodes in a row that do nothing of themselves.
type bench struct {
	*world.World
	observer *Observer
	t        testing.TB
	received [3]int
	datagram world.Datagram // the latest
}

func (b *bench) Receive(_ time.Duration, node, _ int, _ *world.Frame) { b.received[node]++ }
func (b *bench) Return(time.Duration, int, int, *world.Frame, bool)   {}
func (b *bench) Power(time.Duration, int, bool)                       {}
func (b *bench) Originate(_ time.Duration, d world.Datagram) {
	b.datagram = world.Datagram{From: d.From, To: d.To, Payload: slices.Clone(d.Payload)}
}

const (
	onePacket = "[[traffic]]\nfrom = \"n1\"\nto = \"n3\"\ninterval = 1000\nstart = 0\n"
	foreign   = "command = \"babeld radio0\"\n"
)

func newBench(t testing.TB, protocol, more string) *bench {
	t.Helper()
	return newInspectingBench(t, protocol, more, nil)
}

// newInspectingBench puts inspect, unless it is nil, in the place of the protocol's Inspect.
func newInspectingBench(t testing.TB, protocol, more string, inspect func([]byte) protocols.Summary) *bench {
	t.Helper()
	s, err := topologies.Parse("bench.toml", fmt.Appendf(nil, `duration = 100
radio = { range = 120, loss = 0, rate = "unlimited" }
[routing]
protocol = %q
[[nodes]]
count = 3
grid = { columns = 3, spacing = 100 }
%s`, protocol, more), "")
	if err != nil {
		t.Fatal(err)
	}
	if inspect != nil {
		s.Routing.Protocol.Inspect = inspect
	}
	b := &bench{t: t, observer: New(s)}
	if b.World, err = world.New(s, b, b.observer); err != nil {
		t.Fatal(err)
	}
	b.Advance(0)
	return b
}

func address(node int) wire.Addr { return 10<<24 + 1 + wire.Addr(node) }

// program is a real program's packet from n1 to n3.
func program(id uint16, ttl uint8) []byte {
	return wire.UDP(nil, wire.Header{Source: address(0), Destination: address(2), ID: id, TTL: ttl}, 53, []byte("hello"))
}

func (b *bench) traffic(ttl uint8) []byte {
	return wire.UDP(nil, wire.Header{Source: address(0), Destination: address(2), TTL: ttl}, traffic.Port, b.datagram.Payload)
}

func frame(from int, to wire.Addr, etherType uint16, packet []byte) []byte {
	return append(wire.AppendEthernet(nil, wire.MACFor(to, 0), wire.MACFor(address(from), 0), etherType), packet...)
}

func (b *bench) wait(d time.Duration) { b.Advance(b.Now() + d) }

func (b *bench) hop(from, to int, packet []byte) {
	b.Offer(b.Now(), from, 0, frame(from, address(to), wire.EtherTypeIPv4, packet))
	b.wait(time.Millisecond)
}

func (b *bench) do(words string) {
	b.t.Helper()
	action, err := b.observer.scenario.ParseAction(strings.Fields(words))
	if err == nil {
		err = b.Do(b.Now(), action)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) says(sentences ...string) {
	b.t.Helper()
	got := b.observer.Why(b.Now(), 0, 2).Sentences()
	for _, want := range sentences {
		if !slices.Contains(got, want) {
			b.t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestFatesOfATrafficPacket(t *testing.T) {
	const delivered, inFlight = "delivered", "in flight"
	for name, c := range map[string]struct {
		protocol string
		story    func(*bench)
		want     string
	}{
		"it waits": {"dv", func(*bench) {}, inFlight},
		"it arrives twice": {"dv", func(b *bench) {
			b.Arrived(b.Now(), 2, b.datagram.Payload)
			b.Arrived(b.Now(), 2, b.datagram.Payload)
		}, delivered},
		"it arrives at the wrong socket": {"dv", func(b *bench) { b.Arrived(b.Now(), 1, b.datagram.Payload) }, inFlight},
		"it arrives after it was dropped": {"dv", func(b *bench) {
			b.hop(0, 1, b.traffic(64))
			b.Dropped(b.Now(), 1, b.traffic(63), protocols.NoRoute)
			b.wait(40 * time.Second)
			b.Arrived(b.Now(), 2, b.datagram.Payload)
		}, delivered},
		"a report overtakes the frame": {"dv", func(b *bench) {
			b.Dropped(b.Now(), 0, b.traffic(64)[:40], protocols.LinkBroken)
			b.hop(0, 1, b.traffic(64))
		}, inFlight},
		"a spare copy is dropped last": {"dv", func(b *bench) {
			b.hop(0, 1, b.traffic(64))
			b.Dropped(b.Now(), 1, b.traffic(1), protocols.TTLExpired)
			b.Dropped(b.Now(), 0, b.traffic(64), protocols.LinkBroken)
		}, "ttl"},
		"a repeated hop is discarded in silence": {"dv", func(b *bench) {
			b.hop(0, 1, b.traffic(64))
			b.Dropped(b.Now(), 1, b.traffic(1), protocols.TTLExpired)
			b.hop(0, 1, b.traffic(64))
		}, "ttl"},
		"the machine loses it": {"dv", func(b *bench) {
			b.hop(0, 1, b.traffic(64))
			b.observer.Overloaded(b.Now(), 1)
		}, "overload"},
		"a stalled daemon owns up late": {"dv", func(b *bench) {
			b.hop(0, 1, b.traffic(64))
			b.observer.Overloaded(b.Now()+5*time.Second, 1)
		}, "overload"},
		"the machine loses another, elsewhere": {"dv", func(b *bench) { b.observer.Overloaded(b.Now(), 1) }, inFlight},
		"its holder dies":                      {"dv", func(b *bench) { b.DaemonDied(b.Now()+5*time.Second, 0) }, "daemon_down"},
		"a kernel goes on without its daemon": {"none", func(b *bench) {
			b.DaemonDied(b.Now(), 1)
			b.hop(0, 1, b.traffic(64))
			b.hop(1, 2, b.traffic(63))
			b.Arrived(b.Now(), 2, b.datagram.Payload)
		}, delivered},
		"a kernel swallows it":       {"none", func(b *bench) { b.hop(0, 1, b.traffic(64)) }, "no_route"},
		"a kernel finds its TTL out": {"none", func(b *bench) { b.hop(0, 1, b.traffic(1)) }, "ttl"},
		"the socket is full":         {"none", func(b *bench) { b.observer.Refused(b.Now(), b.datagram.Payload, true) }, "overload"},
		"the kernel has no route":    {"none", func(b *bench) { b.observer.Refused(b.Now(), b.datagram.Payload, false) }, "no_route"},
		"nobody relays a broadcast": {"flood", func(b *bench) {
			b.Offer(b.Now(), 0, 0, frame(0, wire.Broadcast, wire.EtherTypeIPv4, b.traffic(64)))
		}, "not_relayed"},
		"the radio loses a broadcast": {"flood", func(b *bench) {
			b.do("set radio.loss=0.999999")
			b.Offer(b.Now(), 0, 0, frame(0, wire.Broadcast, wire.EtherTypeIPv4, b.traffic(64)))
		}, "radio_loss"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.protocol, onePacket)
			c.story(b)
			for _, later := range []time.Duration{2 * time.Second, 2 * time.Minute} { // tentative, then final
				b.wait(later)
				r := b.observer.Result(b.Now())
				got := map[string]int64{delivered: r.Delivered, inFlight: r.InFlight}
				for reason, count := range r.Drops {
					got[reason.String()] = count
				}
				maps.DeleteFunc(got, func(_ string, count int64) bool { return count == 0 })
				if !maps.Equal(got, map[string]int64{c.want: 1}) {
					t.Errorf("at %v: got %v, want %s", b.Now(), got, c.want)
				}
			}
		})
	}
}

func TestWhyFollowsRealPrograms(t *testing.T) {
	b := newBench(t, "dv", "")
	b.says("No packet from n1 to n3 has been seen on the air.", "The shortest path now has 2 hops: n1 n2 n3.")
	for range 2 { // the second is a late copy
		b.hop(0, 1, program(1, 64))
		b.hop(1, 2, program(1, 63))
	}
	b.says("The one recent packet from n1 to n3 arrived.")
	b.hop(0, 1, program(2, 1))
	b.Dropped(b.Now(), 1, program(2, 1), protocols.TTLExpired)
	b.do("power n2 off")
	b.Dropped(b.Now(), 0, program(3, 64), protocols.NoRoute)
	b.wait(time.Hour)
	b.says("2 of 3 recent packets from n1 to n3 were lost.", "1 at n2, where the TTL ran out.",
		"1 at n1, from which n3 was unreachable after n2 was powered off at 0.0 s.")

	b.do("power n2 on")
	b.hop(0, 1, program(4, 64))
	b.hop(1, 2, program(4, 63))
	b.says("The one recent packet from n1 to n3 arrived.")
	if r := b.observer.Result(b.Now()); r.Sent != 0 || r.Lost() != 0 || r.DataTransmissions != 7 || r.UnratedTransmissions != 7 {
		t.Errorf("got %+v", r)
	}
}

func TestWhyTellsOfASearchThatHidesPackets(t *testing.T) {
	b := newInspectingBench(t, "dv", "", func(packet []byte) protocols.Summary {
		return protocols.Summary{Kind: protocols.Kind(packet[0]), Seeker: address(0), Sought: address(2)}
	})
	b.hop(0, 1, []byte{byte(protocols.Request)})
	b.hop(1, 2, []byte{byte(protocols.Request)})
	b.hop(0, 1, []byte{byte(protocols.Request)})
	b.says("n1 has had no answer to 2 requests for a route to n3 since 0.0 s; a program's packets wait there, uncounted, until it gives up.")
	b.hop(1, 0, []byte{byte(protocols.Reply)})
	if search := b.observer.Why(b.Now(), 0, 2).Search; search != nil {
		t.Errorf("%+v outlived its reply", search)
	}
}

func TestOtherDaemonsFramesAreToldByTheirAddresses(t *testing.T) {
	b := newBench(t, "none", foreign)
	ipv6 := func(first uint16) []byte {
		packet := make([]byte, 40)
		binary.BigEndian.PutUint16(packet[24:], first)
		return packet
	}
	var kinds []string
	stop := b.observer.Watch(func(e Event) {
		if e.Type == Transmitted {
			kinds = append(kinds, e.Frame.Kind())
		}
	})
	for _, f := range [][]byte{
		frame(0, address(1), wire.EtherTypeIPv4, program(1, 64)),
		frame(0, address(1), 0x86dd, ipv6(0x2001)),
		frame(0, address(1), 0x86dd, ipv6(0xfe80)),
		frame(0, wire.Broadcast, 0x86dd, ipv6(0xff02)),
		frame(0, wire.Broadcast, wire.EtherTypeIPv4, program(2, 1)),
		frame(0, wire.Broadcast, wire.EtherTypeARP, make([]byte, 28)),
	} {
		b.Offer(b.Now(), 0, 0, f)
		b.wait(time.Millisecond)
	}
	stop()
	b.hop(0, 1, program(3, 64))
	r := b.observer.Result(b.Now())
	if got := strings.Join(kinds, " "); got != "data data update update update arp" ||
		r.DataTransmissions != 3 || r.RoutingTransmissions != 3 || r.ARPTransmissions != 1 {
		t.Errorf("got %s and %+v", got, r)
	}
}

func TestOverheardFramesOfOneGistAreWithheld(t *testing.T) {
	b := newInspectingBench(t, "dsr", "[routing.dsr]\noverhear_holdoff = \"1s\"", func(packet []byte) protocols.Summary {
		return protocols.Summary{Gist: uint64(packet[0])}
	})
	for _, fingerprint := range []byte{1, 1, 2, 1, 0, 0} {
		b.hop(1, 2, []byte{fingerprint})
	}
	b.wait(time.Second)
	b.hop(1, 2, []byte{1})
	b.do("power n1 off")
	b.do("power n1 on")
	b.hop(1, 2, []byte{1})
	if want := [3]int{6, 0, 8}; b.received != want {
		t.Errorf("got %v, want %v", b.received, want)
	}
}

// relay carries a new packet of a real program over two hops.
func relay(b *bench) func() {
	first, second := frame(0, address(1), wire.EtherTypeIPv4, program(0, 64)), frame(1, address(2), wire.EtherTypeIPv4, program(0, 63))
	first, second = append(first, make([]byte, 1400)...), append(second, make([]byte, 1400)...)
	var serial uint32
	return func() {
		serial++
		for node, f := range [...][]byte{first, second} {
			binary.BigEndian.PutUint32(f[wire.EthernetHeaderLen+wire.IPv4HeaderLen+4:], serial)
			b.Offer(b.Now()+time.Microsecond, node, 0, f)
			b.Advance(b.Now())
		}
	}
}

func TestCarryingAFrameAllocatesNothing(t *testing.T) {
	for _, protocol := range []string{"none", "dsr", "aodv", "dsdv", "olsr"} {
		b := newBench(t, protocol, "")
		if allocations := testing.AllocsPerRun(10000, relay(b)); allocations > 0 || b.observer.Why(b.Now(), 0, 2).Delivered != 10001 {
			t.Errorf("%s: %v allocations, %+v", protocol, allocations, b.observer.Why(b.Now(), 0, 2))
		}
	}
}

func BenchmarkTwoHops(b *testing.B) {
	step := relay(newBench(b, "aodv", ""))
	for b.Loop() {
		step()
	}
}

func TestAFloodOfPacketsThatVanishTakesBoundedMemory(t *testing.T) {
	b := newBench(t, "dv", "")
	f := frame(0, address(1), wire.EtherTypeIPv4, program(0, 64))
	ip := f[wire.EthernetHeaderLen:]
	var serial uint32
	heapAfterFlood := func() int64 {
		for range 200000 {
			serial++
			binary.BigEndian.PutUint32(ip[wire.IPv4HeaderLen:], serial)               // the ports tell the packets apart
			binary.BigEndian.PutUint32(ip[12:], uint32(address(0))+serial*(serial&1)) // every other source is forged
			b.Offer(b.Now()+time.Microsecond, 0, 0, f)
		}
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	if first, second := heapAfterFlood(), heapAfterFlood(); second-first > 4<<20 || b.observer.Why(b.Now(), 0, 2).Sent != 200000 {
		t.Errorf("the heap grew from %d to %d bytes", first, second)
	}
}

// FuzzLab plays anything that daemons could do with a packet, sound or not.
func FuzzLab(f *testing.F) {
	f.Add([]byte{0x00, 0x41, 0x10, 0x20, 0x31, 0x70, 0x50, 0x61, 0x80}, []byte{})
	f.Add([]byte{0x10, 0x11, 0x11, 0x21, 0x70, 0x00, 0x91}, program(1, 2))
	f.Fuzz(func(t *testing.T, steps, packet []byte) {
		b := newBench(t, "dsr", onePacket)
		if len(packet) == 0 {
			packet = b.traffic(64)
		}
		for _, step := range steps {
			switch node := int(step&15) % 3; step >> 4 {
			case 0:
				b.hop(node, int(step&15)/3, packet)
			case 1:
				b.Offer(b.Now(), node, 0, frame(node, wire.Broadcast, wire.EtherTypeIPv4, packet))
			case 2:
				b.Dropped(b.Now(), node, packet, protocols.Reason(step&15/2))
			case 3:
				b.observer.Overloaded(b.Now(), node)
			case 4:
				b.DaemonDied(b.Now(), node)
			case 5:
				b.do(fmt.Sprintf("power n%d %s", node+1, [...]string{"on", "off"}[step&1]))
			case 6:
				b.Arrived(b.Now(), node, b.datagram.Payload)
			case 7:
				b.wait(time.Second << (step & 7))
			case 8:
				b.observer.Refused(b.Now(), b.datagram.Payload, step&1 == 0)
			default:
				b.Offer(b.Now(), node, int(step&1), packet)
			}
		}
		b.wait(time.Hour)
		r, account := b.observer.Result(b.Now()), b.observer.Why(b.Now(), 0, 2)
		if r.Sent != 1 || r.Delivered+r.Lost() != 1 || account.InFlight != 0 || len(account.Sentences()) < 2 {
			t.Fatalf("got %+v and %+v", r.Figures, account)
		}
		if slices.ContainsFunc(account.Losses, func(l measure.Loss) bool { return l.Node == "" }) && len(account.Losses) < 10 {
			t.Fatalf("a loss has no node: %+v", account)
		}
	})
}
