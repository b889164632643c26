package emu_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	patience  = 90 * time.Second
	guestNode = 2
)

// A faultyGuest has a good ticket, and does what no meshlab would. It shares an empty network with its lab.
type faultyGuest struct {
	t      *testing.T
	lab    *emu.Lab
	ticket remote.Ticket
	thread chan func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newFaultyGuest(t *testing.T) *faultyGuest {
	testkit.NeedRoot(t)
	t.Parallel()
	g := &faultyGuest{t: t, thread: make(chan func())}
	namespace.Go(func() {
		must(0, unix.Unshare(unix.CLONE_NEWNET))
		must(0, machine.BringUp(machine.Link{Name: "lo"}))
		for work := range g.thread {
			work()
		}
	})
	scenario := must(topologies.Reader{}.Parse("faulty.toml", []byte(`
		radio = { range = 120, loss = 0 }
		routing.protocol = "aodv"
		nodes = [{ count = 2, line = { spacing = 100 } }, { name = "guest", at = [200, 0], remote = true }]
		traffic = [{ from = "n1", to = "n2", interval = "10ms" }]`), ""))
	g.inside(func() { g.lab = must(emu.Start(t.Context(), scenario, emu.Options{Listen: "127.0.0.1:0"})) })
	t.Cleanup(func() {
		must(0, g.lab.Close())
		close(g.thread)
	})
	g.ticket = must(remote.ParseTicket(must(g.lab.Invite("guest", ""))))
	return g
}

func (g *faultyGuest) inside(work func()) {
	done := make(chan struct{})
	g.thread <- func() {
		defer close(done)
		work()
	}
	<-done
}

func (g *faultyGuest) dial(hello remote.Hello) (*remote.Stream, remote.Welcome) {
	hello.Session = "the same"
	stream, welcome, err := g.ticket.Dial(g.t.Context(), func(ctx context.Context, address string) (conn net.Conn, err error) {
		g.inside(func() { conn, err = remote.Connect(ctx, address) })
		return conn, err
	}, hello)
	return must(stream, err), welcome
}

func (g *faultyGuest) join() *remote.Link {
	stream, _ := g.dial(remote.Hello{})
	must(0, stream.Send(remote.Ready{}))
	return must(stream.Link())
}

// serve answers pings while it sends what next gives, until that has no more or the lab hangs up.
func (g *faultyGuest) serve(link *remote.Link, next func() bool) (err error) {
	for deadline := time.Now().Add(patience); err == nil && next(); time.Sleep(time.Millisecond) {
		_, err = link.Receive(func(r *remote.Record) error {
			if r.Kind == remote.Ping {
				link.Send(remote.Record{Kind: remote.Pong})
			}
			return nil
		})
		if err = errors.Join(err, link.Flush()); time.Now().After(deadline) {
			g.t.Fatal("the lab neither hangs up nor does what is expected")
		}
	}
	return err
}

// labGoesOn waits for more of the lab's own traffic to arrive.
func (g *faultyGuest) labGoesOn() {
	before := must(g.lab.Result()).Delivered
	testkit.Eventually(g.t, patience, "packets from n1 to n2", func() bool { return must(g.lab.Result()).Delivered > before+5 })
}

func frameFrom(address string, size int) []byte {
	frame := wire.AppendEthernet(nil, wire.MACFor(99, 0), wire.MACFor(wire.AddrOf(netip.MustParseAddr(address)), 0), 0x88B6)
	return append(frame, make([]byte, size)...)
}

func TestAGuestCanSendOnlyItsOwnFrames(t *testing.T) {
	g := newFaultyGuest(t)
	stream, welcome := g.dial(remote.Hello{Call: 1, Host: "a"})
	if stream.Close(); welcome.Part != nil || welcome.Guest == nil {
		t.Errorf("a guest that asks as a part would gets %+v", welcome)
	}
	own := frameFrom("10.0.0.3", 50)
	for name, record := range map[string]remote.Record{
		"another node's frame": {Kind: remote.Frame, Node: 0, Bytes: frameFrom("10.0.0.1", 50)},
		"another radio":        {Kind: remote.Frame, Node: guestNode, Radio: 1, Bytes: own},
		"a frame too large":    {Kind: remote.Frame, Node: guestNode, Bytes: frameFrom("10.0.0.3", world.RadioMTU+1)},
		"a record too large":   {Kind: remote.Daemon, Node: guestNode, Bytes: make([]byte, nodelink.MaxSize+1)},
		"another's arrival":    {Kind: remote.Arrived, Node: 1, Bytes: make([]byte, 8)},
		"a switch":             {Kind: remote.Power, Node: guestNode},
		"a call":               {Kind: remote.Call, Node: guestNode, Number: 1},
		"a false receipt":      {Kind: remote.Handed, Number: 1 << 30},
	} {
		link := g.join()
		link.Send(record)
		t.Log(name, g.serve(link, func() bool { return true }))
		link.Close()
	}
	if log := string(must(g.lab.Log("guest"))); strings.Count(log, "does not understand") != 8 {
		t.Errorf("not each was dropped for its record:\n%s", log)
	}

	link := g.join()
	defer link.Close()
	link.Send(remote.Record{Kind: remote.Frame, Node: guestNode, Bytes: frameFrom("10.0.0.1", 50)})
	must(0, g.serve(link, func() bool { return len(must(g.lab.Status()).Notes) == 0 }))
	sent := func() int64 { return must(g.lab.Result()).Nodes[guestNode].Transmitted }
	if g.labGoesOn(); sent() > 0 {
		t.Error("a frame with n1's address went on the air")
	}
	link.Send(remote.Record{Kind: remote.Frame, Node: guestNode, Bytes: own})
	must(0, g.serve(link, func() bool { return sent() == 0 }))
}

func TestAGuestThatFloodsIsHeldToItsRate(t *testing.T) {
	g := newFaultyGuest(t)
	// Each report of a loss is counted, so the count shows how many the lab has read.
	const reports, perSecond, atOnce = 300_000, 200_000, 25_000
	began, link := time.Now(), g.join()
	defer link.Close()
	for range reports {
		link.Send(remote.Record{Kind: remote.Lost, Node: guestNode, Number: 1})
	}
	var read int64
	err := g.serve(link, func() bool {
		read = must(g.lab.Result()).Fidelity.OverloadDrops
		if took := time.Since(began); float64(read) > atOnce+perSecond*took.Seconds() {
			t.Fatalf("the lab read %d records in %v", read, took)
		}
		return read < reports
	})
	if read < atOnce {
		t.Errorf("the lab read only %d records: %v", read, err)
	}
	g.labGoesOn()
}

func TestAGuestsNonsenseLeavesTheLabSound(t *testing.T) {
	g, random := newFaultyGuest(t), rand.New(rand.NewPCG(4, 4))
	noise := func(length int) []byte {
		b := make([]byte, length)
		for i := range b {
			b[i] = byte(random.IntN(1 << (1 + random.IntN(8))))
		}
		return b
	}
	anyTime := func() time.Duration { return time.Duration(random.Int64N(1<<58)-1<<57) >> random.IntN(58) }
	link, rounds := g.join(), 0
	defer link.Close()
	must(0, g.serve(link, func() bool {
		ip := wire.Header{Source: wire.Addr(0x0a000000 + random.IntN(5)), Destination: wire.Addr(0x0a000000 + random.IntN(5)), TTL: 9, Protocol: wire.ProtocolUDP}
		packet := append(ip.Append(nil), noise(random.IntN(60))...)
		wire.IPv4(packet).Seal()
		header := wire.AppendEthernet(nil, wire.MACFor(0x0a000002, 0), wire.MACFor(0x0a000003, 0), wire.EtherTypeIPv4)
		for _, r := range []remote.Record{
			{Kind: remote.Daemon, Bytes: []byte{byte(nodelink.Ready)}},
			{Kind: remote.Daemon, Bytes: append([]byte{byte(random.IntN(12))}, noise(random.IntN(30))...)},
			{Kind: remote.Daemon, Bytes: append([]byte{byte(nodelink.Drop), byte(random.IntN(9))}, packet...)},
			{Kind: remote.Frame, Bytes: append(header, packet...)},
			{Kind: remote.Frame, Bytes: append(frameFrom("10.0.0.3", 0)[:12], noise(random.IntN(40))...)},
			{Kind: remote.Arrived, Bytes: noise(random.IntN(10))},
			{Kind: remote.Turned, Bytes: remote.AppendTurn(nil, nodelink.Turn{Due: anyTime(), Start: anyTime(), End: anyTime(), Frames: 3, Sent: 2})},
			{Kind: remote.Waiting + remote.Kind(random.IntN(3))},
		} {
			r.Node, r.Number, r.At = guestNode, 1, anyTime()
			link.Send(r)
		}
		rounds++
		return rounds < 1000
	}))
	g.labGoesOn()
	must(g.lab.Why("n1", "guest"))
	if status := must(g.lab.Status()); len(status.Problems) > 0 {
		t.Errorf("problems: %q", status.Problems)
	}
}
