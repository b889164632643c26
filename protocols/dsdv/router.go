package dsdv

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/neighbours"
	"github.com/meshlab-emu/meshlab/protocols/internal/seen"
	"github.com/meshlab-emu/meshlab/protocols/internal/sendbuf"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// bufferedDestinations is how many destinations can fill their share of the buffer at once.
const bufferedDestinations = 8

type router struct {
	settings settings
	config   protocols.Config
	host     protocols.Host
	self     wire.Addr
	mesh     destination

	// own lists what this node originates, itself first. One sequence number serves all.
	own      []destination
	sequence sequence
	table    table
	// silentUntil ends the wait after a restart.
	silentUntil time.Duration

	neighbours   neighbours.Table
	checkSilence time.Duration

	schedule schedule
	outbox   outbox

	buffer *sendbuf.Buffer
	// gainedRoute says that the update being read may have freed waiting packets.
	gainedRoute bool
	reroutes    *seen.Table[reroute]
	repairs     []repair
	requests    []request
	scratch     wire.IPv4
}

func newRouter(s settings, config protocols.Config, host protocols.Host) *router {
	r := &router{
		settings: s, config: config, host: host,
		self: wire.AddrOf(config.Address.Addr()), mesh: networkOf(config.Address),
		checkSilence: protocols.Never,
		buffer: sendbuf.New(host, sendbuf.Limits{
			Packets: bufferedDestinations * s.BufferSize, PerDestination: s.BufferSize, Timeout: s.BufferTimeout,
		}),
		reroutes: seen.New[reroute](rememberedReroutes, maxReroutes*s.BufferTimeout),
	}
	r.own = ownDestinations(r.self, config.Wired)
	r.table.first = r.mesh.addr
	r.outbox = newOutbox(config, host)
	if config.Restarted {
		r.silentUntil = s.restartSilence()
	}
	r.startSchedule()
	return r
}

// ownDestinations makes a base station the default route (§3). It names its
// networks too, so that each of several stations gets the packets for its own.
func ownDestinations(self wire.Addr, wired []netip.Prefix) []destination {
	own := []destination{{addr: self}}
	for _, prefix := range wired {
		for _, network := range []destination{defaultRoute, networkOf(prefix)} {
			if !slices.Contains(own, network) {
				own = append(own, network)
			}
		}
	}
	return own
}

func (r *router) Receive(now time.Duration, frame protocols.Frame) {
	ip, ok := wire.ParseIPv4(frame.Packet)
	if !ok || frame.To != r.self && frame.To != wire.Broadcast {
		return
	}
	if records, ok := recordsOf(ip); ok {
		r.receiveUpdate(now, link{ip.Source(), uint8(frame.Radio)}, records)
	} else if frame.To == r.self {
		r.heard(now, link{frame.From, uint8(frame.Radio)})
		r.receiveData(now, ip)
	}
}

func (r *router) Wake(now time.Duration) {
	r.loseSilentNeighbours(now)
	r.buffer.Expire(now)
	r.retryRepairs(now)
	if now >= r.schedule.periodic {
		r.expireRoutes(now)
		r.sendPeriodic(now)
	}
	if now >= r.schedule.trigger() {
		r.sendTriggered(now)
	}
}

func (r *router) Deadline() time.Duration {
	return min(r.schedule.periodic, r.schedule.trigger(), r.checkSilence, r.buffer.Deadline(), r.nextRepair())
}

func (r *router) Routes(time.Duration) []protocols.Route {
	routes := make([]protocols.Route, 0, len(r.table.routes))
	for i := range r.table.routes {
		if e := &r.table.routes[i]; e.usable() {
			routes = append(routes, protocols.Route{
				Destination: e.destination.prefix(), NextHop: e.via.addr.NetIP(),
				Hops: int(e.hops), Sequence: uint32(e.sequence),
			})
		}
	}
	slices.SortFunc(routes, func(a, b protocols.Route) int { return a.Destination.Compare(b.Destination) })
	return routes
}
