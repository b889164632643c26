package sim

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// failer is a testing.T or a rapid.T.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// parse takes overrides as KEY=VALUE.
func parse(t failer, text string, sets ...string) *topologies.Scenario {
	t.Helper()
	s, err := topologies.Parse("test.toml", []byte(text), "", overrides(sets)...)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return s
}

func overrides(sets []string) []topologies.Override {
	var list []topologies.Override
	for _, set := range sets {
		key, value, _ := strings.Cut(set, "=")
		list = append(list, topologies.Override{Key: key, Value: value})
	}
	return list
}

func run(t testing.TB, s *topologies.Scenario, options Options) measure.Result {
	t.Helper()
	result, err := Run(t.Context(), s, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// chain is n1 to n4 in a row, each hearing its neighbours alone. A packet has
// 1000 bytes, so a hop takes 10 ms. Ten are sent, from 60 s to 69 s.
const chain = `
duration = "75s"
[radio]
range = 120
rate = "100kB"
loss = 0
[[nodes]]
count = 4
grid = { columns = 4, spacing = 100 }
[[traffic]]
from = "n1"
to = "n4"
size = 972
interval = "1s"
start = "60s"
stop = "70s"
`

// diamond is chain with n2 and n3 side by side, between n1 and n4.
var diamond = strings.Replace(chain, "count = 4\ngrid = { columns = 4, spacing = 100 }",
	"at = [0, 70]\n[[nodes]]\nat = [90, 0]\n[[nodes]]\nat = [90, 140]\n[[nodes]]\nat = [180, 70]", 1)

func event(at, do string) string { return fmt.Sprintf("[[events]]\nat = %q\ndo = %q\n", at, do) }

// fixedRoutes is a protocol for cases worked by hand: it sends no messages, and
// each node has one next hop, by their numbers. Without one it drops the
// packet; with 0 it keeps it and says nothing.
type fixedRoutes map[int]int

func (r fixedRoutes) route(s *topologies.Scenario, confirmAttempts int) *topologies.Scenario {
	inspect := func(packet []byte) protocols.Summary { return protocols.Summary{Cargo: protocols.CargoOf(packet)} }
	s.Routing = catalog.Choice{Protocol: protocols.Protocol{Inspect: inspect}, Settings: &fixedSettings{r}, ConfirmAttempts: confirmAttempts}
	return s
}

type fixedSettings struct{ routes fixedRoutes }

func (*fixedSettings) Validate() error          { return nil }
func (*fixedSettings) Traits() protocols.Traits { return protocols.Traits{} }
func (s *fixedSettings) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	return &fixedRouter{host, wire.AddrOf(config.Address.Addr()), s.routes}
}

type fixedRouter struct {
	host    protocols.Host
	address wire.Addr
	routes  fixedRoutes
}

func (r *fixedRouter) Send(_ time.Duration, packet []byte) {
	if next, ok := r.routes[int(r.address&0xff)]; !ok {
		r.host.Drop(packet, protocols.NoRoute)
	} else if next != 0 {
		r.host.Transmit(protocols.Frame{To: r.address&^0xff | wire.Addr(next), Packet: packet})
	}
}

func (r *fixedRouter) Receive(now time.Duration, f protocols.Frame) {
	ip := wire.IPv4(f.Packet)
	relayed, alive := ip.Relayed(nil)
	switch {
	case f.To != r.address:
	case ip.Destination() == r.address:
		r.host.Deliver(ip)
	case alive:
		r.Send(now, relayed)
	default:
		r.host.Drop(ip, protocols.TTLExpired)
	}
}

func (r *fixedRouter) Failed(_ time.Duration, f protocols.Frame) {
	if !f.Recalled {
		r.host.Recall(f.Radio, f.To)
	}
	r.host.Drop(f.Packet, protocols.LinkBroken)
}

func (*fixedRouter) Wake(time.Duration)                     {}
func (*fixedRouter) Deadline() time.Duration                { return protocols.Never }
func (*fixedRouter) Routes(time.Duration) []protocols.Route { return nil }
