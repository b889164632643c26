package dv

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/neighbours"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const maxRoutes, missedUpdates = 1 << 14, 4

type route struct {
	via         wire.Addr
	radio, hops int
	heard       time.Duration
}

type router struct {
	settings
	config     protocols.Config
	host       protocols.Host
	routes     map[netip.Prefix]route
	nextUpdate time.Duration
	scratch    wire.IPv4
}

func (r *router) Send(_ time.Duration, packet []byte) {
	ip, ok := wire.ParseIPv4(packet)
	if !ok {
		return
	}
	if r.config.Serves(ip.Destination()) {
		r.host.Deliver(ip)
		return
	}
	for bits := 32; bits >= 0; bits-- {
		to, _ := ip.Destination().NetIP().Prefix(bits)
		if e, known := r.routes[to]; known && e.hops < r.Infinity {
			r.host.Transmit(protocols.Frame{Radio: e.radio, To: e.via, Packet: ip})
			return
		}
	}
	r.host.Drop(ip, protocols.NoRoute)
}

func (r *router) Receive(now time.Duration, frame protocols.Frame) {
	if from, payload, ok := parseUpdate(frame.Packet); ok {
		for to, hops := range records(payload) {
			r.consider(to, route{from, frame.Radio, min(hops+1, r.Infinity), now})
		}
		return
	}
	switch ip, ok := wire.ParseIPv4(frame.Packet); {
	case !ok || frame.To != r.self():
	case r.config.Serves(ip.Destination()):
		r.host.Deliver(ip)
	case ip.TTL() <= 1:
		r.host.Drop(ip, protocols.TTLExpired)
	default:
		r.scratch, _ = ip.Relayed(r.scratch)
		r.Send(now, r.scratch)
	}
}

// consider takes a shorter way from anybody, and any news from the next hop.
func (r *router) consider(to netip.Prefix, offer route) {
	e, known := r.routes[to]
	if !known {
		if len(r.routes) == maxRoutes || to == r.self().Prefix() || slices.Contains(r.config.Wired, to) {
			return
		}
		e.hops = r.Infinity
	}
	if offer.hops < e.hops || offer.via == e.via && offer.radio == e.radio && e.hops < r.Infinity {
		r.routes[to] = offer
	}
}

func (r *router) Failed(_ time.Duration, frame protocols.Frame) {
	for to, e := range r.routes {
		if e.via == frame.To && e.radio == frame.Radio {
			e.hops = r.Infinity
			r.routes[to] = e
		}
	}
	r.host.Drop(frame.Packet, protocols.LinkBroken)
}

func (r *router) Deadline() time.Duration { return r.nextUpdate }

func (r *router) Wake(now time.Duration) {
	if now < r.nextUpdate {
		return
	}
	r.nextUpdate = now + r.UpdateInterval - r.config.Jitter(r.UpdateInterval/4)
	maps.DeleteFunc(r.routes, func(_ netip.Prefix, e route) bool { return now-e.heard > missedUpdates*r.UpdateInterval })
	table := appendRecord(nil, r.self().Prefix(), 0)
	for _, network := range r.config.Wired {
		table = appendRecord(table, network, 0)
	}
	for _, to := range r.destinations() {
		table = appendRecord(table, to, r.routes[to].hops)
	}
	header := wire.Header{Source: r.self(), Destination: wire.Broadcast, TTL: 1}
	room := r.config.MTU - wire.IPv4HeaderLen - wire.UDPHeaderLen
	for part := range slices.Chunk(table, room-room%recordLen) {
		neighbours.Broadcast(r.host, r.config.Radios, wire.UDP(nil, header, port, part))
	}
}

func (r *router) Routes(time.Duration) (list []protocols.Route) {
	for _, to := range r.destinations() {
		if e := r.routes[to]; e.hops < r.Infinity {
			list = append(list, protocols.Route{Destination: to, NextHop: e.via.NetIP(), Hops: e.hops})
		}
	}
	return list
}

// destinations sorts, because a map's order would make two runs differ.
func (r *router) destinations() []netip.Prefix {
	return slices.SortedFunc(maps.Keys(r.routes), netip.Prefix.Compare)
}

func (r *router) self() wire.Addr { return wire.AddrOf(r.config.Address.Addr()) }
