package dsr

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/internal/neighbours"
	"github.com/meshlab-emu/meshlab/protocols/internal/seen"
	"github.com/meshlab-emu/meshlab/protocols/internal/sendbuf"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A router hands each event to the parts that it concerns.
type router struct {
	shared
	// cacheVersion is the cache's version when waiting packets last looked at it.
	cacheVersion uint64

	routes     routeTable
	links      neighbourhood
	flows      flowTable
	outbox     outbox
	forwarder  forwarder
	discoverer discoverer
	responder  responder
	maintainer maintainer
	repairer   repairer
}

// NewRouter implements protocols.Settings.
func (s *settings) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	config.OneWay = mayUseOneWayLinks(&config)
	r := &router{shared: shared{
		settings: *s, config: config, host: host, wake: protocols.Never,
		self: wire.AddrOf(config.Address.Addr()), mask: ^(wire.Broadcast >> config.Address.Bits()),
		mode: s.modeFor(&config), twoWay: s.twoWayFor(&config),
	}}
	// Random starts keep a restarted node from repeating what others remember (section 4.3).
	r.buildParts(uint16(config.Rand.Uint32()))
	if config.OneWay && r.twoWay {
		r.routes.oneWay = oneWayRoutes{}
	}
	r.routes.startCosts(r.outbox.measureLink)
	r.routes.cache = r.routes.newCache()
	if r.mode != byLinkLayer || s.PiggybackBytes > 0 {
		r.outbox.handled = seen.New[uint64](maxPeers, copyMemory)
	}
	if config.Radios > 1 {
		r.outbox.radios = make([]neighbours.Table, config.Radios)
	}
	r.links.startHellos()
	return r
}

// buildParts gives each part its empty tables, and the other parts that it calls.
func (r *router) buildParts(firstID uint16) {
	s, routes, links, flows, out := &r.shared, &r.routes, &r.links, &r.flows, &r.outbox
	forward, discover, maintain, repair := &r.forwarder, &r.discoverer, &r.maintainer, &r.repairer
	r.routes = routeTable{shared: s, inUse: map[wire.Addr]*ownRoute{}, recent: new(recentRoutes)}
	r.links = neighbourhood{shared: s, routes: routes, outbox: out, blacklist: newBlacklist(&s.settings, s.twoWay)}
	r.flows = flowTable{shared: s, byEnds: map[pair]*flow{}, lastID: firstID | 1}
	r.outbox = outbox{shared: s, routes: routes, packetID: firstID, requestID: firstID}
	r.forwarder = forwarder{s, routes, links, flows, out, discover, &r.responder, maintain, repair}
	r.discoverer = discoverer{
		shared: s, routes: routes, outbox: out, forwarder: forward, maintainer: maintain,
		buffer:  *sendbuf.New(s.host, sendbuf.Limits{Packets: s.SendBuffer, Timeout: s.SendBufferTimeout}),
		flooded: seen.New[floodKey](maxPeers, s.RequestPeriod/2),
	}
	r.responder = responder{
		shared: s, routes: routes, links: links, outbox: out, forwarder: forward, discoverer: discover, maintainer: maintain, repairer: repair,
		requests: *seen.New[requestKey](s.RequestTable, requestMemory), shortened: seen.New[pair](maxPeers, s.ShorteningHoldoff),
	}
	r.maintainer = maintainer{
		shared: s, routes: routes, links: links, flows: flows, outbox: out, forwarder: forward, repairer: repair,
		hops: map[wire.Addr]*hopState{}, ackID: firstID,
	}
	r.repairer = repairer{
		shared: s, routes: routes, flows: flows, outbox: out, forwarder: forward, discoverer: discover, maintainer: maintain,
		reported: seen.New[pair](maxPeers, errorHoldoff), announced: seen.New[wire.Addr](maxPeers, errorHoldoff),
	}
}

// Send implements protocols.Router.
func (r *router) Send(now time.Duration, packet []byte) {
	r.now = now
	ip, ok := wire.ParseIPv4(packet)
	switch {
	case !ok:
	case !unicast(ip.Destination()) || !unicast(ip.Source()):
		r.host.Drop(ip, protocols.NoRoute)
	case r.serves(ip.Destination()):
		r.host.Deliver(ip)
	default:
		r.discoverer.originate(ip)
		r.useNewRoutes()
	}
}

// Failed implements protocols.Router.
func (r *router) Failed(now time.Duration, frame protocols.Frame) {
	r.now = now
	var p header.Packet
	if !parse(frame.Packet, &p) || p.Has(header.Requests) || r.outbox.tryNextRadio(frame) {
		return
	}
	if r.mode != byLinkLayer {
		// Hop-by-hop maintenance sends what it holds again, and finds the break by itself.
		if !r.maintainer.holdsCopy(&p) {
			r.outbox.drop(&p, protocols.LinkBroken)
		}
		return
	}
	if !frame.Recalled {
		r.links.loseNeighbour(frame.To, p.Has(header.Replies))
		r.host.Recall(frame.Radio, frame.To)
	}
	r.repairer.rescueSent(&p, frame.To)
	r.useNewRoutes()
}

// Deadline implements protocols.Router.
func (r *router) Deadline() time.Duration { return r.wake }

// Wake implements protocols.Router. Each table does what is due and asks again
// for the rest, until nothing is left for now.
func (r *router) Wake(now time.Duration) {
	for r.now = now; r.wake <= now; {
		r.wake = protocols.Never
		r.discoverer.expireWaiting()
		r.responder.sendDelayed()
		r.responder.sendHeldReplies()
		r.maintainer.retryUnconfirmed()
		r.maintainer.retryProbes()
		r.links.beacon()
		r.repairer.endRecoveries()
		r.discoverer.drainBacklogs()
		r.discoverer.continueDiscoveries()
		r.useNewRoutes()
	}
}

// useNewRoutes moves the packets that wait for a route, if the cache has news (section 4.1).
func (r *router) useNewRoutes() {
	if r.cacheVersion == r.routes.cache.Version() {
		return
	}
	r.cacheVersion = r.routes.cache.Version()
	r.repairer.resumeRecoveries()
	r.discoverer.releaseWaiting()
}

// Routes implements protocols.Router.
func (r *router) Routes(now time.Duration) []protocols.Route { return r.routes.list(now) }
