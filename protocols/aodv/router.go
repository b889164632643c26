package aodv

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/neighbours"
	"github.com/meshlab-emu/meshlab/protocols/internal/seen"
	"github.com/meshlab-emu/meshlab/protocols/internal/sendbuf"
	"github.com/meshlab-emu/meshlab/protocols/internal/timers"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// In a large run a router is seldom in the processor's cache, so what every request needs comes first.
type router struct {
	// now is the time of the call in progress.
	now  time.Duration
	self wire.Addr
	// subnetBroadcast is always accepted; sending to it is a setting.
	subnetBroadcast wire.Addr
	// receptions stays empty unless weak links are avoided without ETX.
	receptions receptions
	routes     table
	floodDelay floodDelay
	blacklist  blacklist
	// monitor is nil where the link layer reports breaks.
	monitor *linkMonitor
	// A request is deferred before it is taken up if its link is weak, and held before it is relayed.
	deferredRequests timers.Heap[receivedRequest]
	heldRequests     timers.Heap[heldRequest]
	discoveries      discoveries
	awaitedAcks      awaitedAcks
	buffer           sendbuf.Buffer
	config           protocols.Config
	settings

	seenRequests seen.Table[requestKey]
	host         protocols.Host
	// liar is nil in an honest node.
	liar      *liar
	sequence  sequence
	requestID uint32
	// Broadcasts have IP identifications of their own, so that neighbours can count those that they miss.
	unicastID, broadcastID uint16

	// Scratch space, so that nothing is allocated for a frame.
	message, datagram, relayed []byte
	pendingError               pendingError

	requestLimit, errorLimit rateLimit
}

func (s *settings) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	r := &router{
		settings: *s, config: config, host: host,
		self: wire.AddrOf(config.Address.Addr()), subnetBroadcast: wire.Broadcast,
		routes:       table{deletePeriod: s.DeletePeriod},
		buffer:       *sendbuf.New(host, sendbuf.Limits{Packets: s.BufferPackets, Timeout: s.BufferTimeout}),
		seenRequests: *seen.New[requestKey](maxSeenRequests, s.pathDiscoveryTime()),
		blacklist:    blacklist{timeout: s.BlacklistTimeout, waitsForProof: s.BlacklistProbe},
		requestLimit: rateLimit{perSecond: s.RequestRateLimit},
		errorLimit:   rateLimit{perSecond: s.ErrorRateLimit},
	}
	if config.Address.Bits() < 31 {
		r.subnetBroadcast = wire.BroadcastOf(config.Address)
	}
	if config.Restarted {
		r.routes.restartWaitEnds = s.DeletePeriod
	}
	if s.Hello && !config.Feedback {
		r.monitor = newLinkMonitor(config.Radios)
	}
	return r
}

func (r *router) Receive(now time.Duration, frame protocols.Frame) {
	r.now = now
	ip, ok := wire.ParseIPv4(frame.Packet)
	if !ok || frame.To != r.self && frame.To != wire.Broadcast {
		return
	}
	from := link{frame.From, int32(frame.Radio)}
	if kind, body := messageIn(ip); kind != notAMessage && r.isOneHop(ip, frame.From) {
		from.addr = ip.Source()
		r.receiveMessage(from, ip, kind, body)
	} else if frame.To == r.self {
		r.receiveData(from, ip)
	}
}

// isOneHop tells a neighbour's message from an application's datagram to the same port.
func (r *router) isOneHop(ip wire.IPv4, transmitter wire.Addr) bool {
	to := ip.Destination()
	return (transmitter == 0 || transmitter == ip.Source()) &&
		(to == r.self || to == wire.Broadcast || to == r.subnetBroadcast)
}

func (r *router) receiveMessage(from link, ip wire.IPv4, kind messageType, body []byte) {
	if !r.isOther(from.addr) {
		return
	}
	if kind == typeRequest && len(body) >= requestLen {
		r.fetch(from, wire.ReadAddr(body[16:]))
	}
	r.heard(from)
	unicast := ip.Destination() == r.self
	if r.AvoidWeakLinks && r.config.LinkCost == nil && !unicast {
		r.receptions.add(from, ip.ID())
	}
	switch kind {
	case typeRequest:
		if q, ok := parseRequest(body); ok {
			r.admitRequest(receivedRequest{request: q, from: from, ttl: ip.TTL(), at: r.now, unicast: unicast})
		}
	case typeReply:
		if p, ok := parseReply(body); ok && (p.isHello(ip) || !unicast) {
			r.receiveHello(from, p)
		} else if ok {
			r.receiveReply(from, p)
		}
	case typeError:
		if e, ok := parseError(body); ok {
			r.receiveError(from, e)
		}
	case typeAck:
		if len(body) >= ackLen {
			r.awaitedAcks.acknowledge(from)
			r.confirmTwoWay(from)
		}
	}
}

func (r *router) Failed(now time.Duration, frame protocols.Frame) {
	r.now = now
	ip, ok := wire.ParseIPv4(frame.Packet)
	if !ok {
		return
	}
	next := link{frame.To, int32(frame.Radio)}
	if !frame.Recalled {
		r.linkBroke(next)
	}
	switch kind, body := messageIn(ip); {
	case kind == notAMessage || ip.Source() != r.self || ip.Destination() != frame.To:
		r.reroute(ip)
	case kind == typeReply:
		if !frame.Recalled {
			r.blacklist.add(now, next)
		}
		if p, ok := parseReply(body); ok {
			r.redirectReply(p.destination, p.originator)
		}
	}
}

func (r *router) Wake(now time.Duration) {
	r.now = now
	r.buffer.Expire(now)
	r.receiveDeferredRequests()
	r.relayHeldRequests()
	r.retryReplies()
	if r.monitor != nil {
		r.checkLinks()
		r.sendHello()
	}
	if r.discoveries.deadline() <= now {
		r.advanceDiscoveries()
	}
}

func (r *router) Deadline() time.Duration {
	deadline := min(r.buffer.Deadline(), r.deferredRequests.Next(), r.heldRequests.Next(), r.discoveries.deadline(), r.awaitedAcks.deadline())
	if r.monitor != nil {
		deadline = min(deadline, r.monitor.nextHello, r.monitor.checks.Next())
	}
	return deadline
}

func (r *router) Routes(now time.Duration) []protocols.Route { return r.routes.list(now) }

// inRestartWait reports whether others may still use routes that this node forgot in a restart (§6.13).
func (r *router) inRestartWait() bool { return r.now < r.routes.restartWaitEnds }

// silent reports whether the wait after a restart also covers this node's own traffic.
func (r *router) silent() bool { return r.inRestartWait() && !r.RestartAsEndpoint }

// serves reports whether packets for addr leave the mesh here.
func (r *router) serves(addr wire.Addr) bool {
	return addr == r.self || len(r.config.Wired) > 0 && r.config.Serves(addr)
}

// isOther reports whether addr can be the destination of a route.
func (r *router) isOther(addr wire.Addr) bool {
	return addr != 0 && addr != wire.Broadcast && addr != r.subnetBroadcast && !addr.IsMulticast() && !r.serves(addr)
}

// transmit sends a message, built on r.message[:0], to a neighbour or to everyone.
func (r *router) transmit(to link, ttl int, message []byte) {
	r.message = message
	id := &r.unicastID
	if to == allNeighbours {
		id = &r.broadcastID
	}
	*id++
	header := wire.Header{Source: r.self, Destination: to.addr, ID: *id, TTL: uint8(ttl)}
	if to == allNeighbours && r.SubnetBroadcast {
		header.Destination = r.subnetBroadcast
	}
	r.datagram = wire.UDP(r.datagram, header, port, message)
	if to != allNeighbours {
		r.host.Transmit(protocols.Frame{Radio: int(to.radio), To: to.addr, Packet: r.datagram})
		return
	}
	neighbours.Broadcast(r.host, r.config.Radios, r.datagram)
	if r.monitor != nil {
		// Early rather than late, or a single lost hello would pass for two.
		r.monitor.helloNeededFrom = r.now + r.HelloInterval - r.config.Jitter(min(r.BroadcastJitter, r.HelloInterval/2))
	}
}
