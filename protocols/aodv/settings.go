package aodv

import (
	"errors"
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

// timeoutBuffer is the slack in the wait for a ring's reply, in hops (§10).
const timeoutBuffer = 2

// Bounds of our own, so that no traffic can exhaust a node's memory.
const (
	maxRoutes       = 16384
	maxSubnets      = 1024
	maxSeenRequests = 8192
	maxHeldRequests = 256
	maxAwaitedAcks  = 256
	maxBlacklisted  = 1024
	maxNeighbours   = 1024
	maxWatchedLinks = 1024
)

type settings struct {
	ExpandingRing     bool `key:"expanding_ring" doc:"Search nearby before flooding the whole network."`
	DestinationOnly   bool `key:"destination_only" doc:"Set the D flag, so that only the destination answers."`
	GratuitousReply   bool `key:"gratuitous_reply" doc:"Set the G flag, so that a relay which answers also tells the destination."`
	LocalRepair       bool `key:"local_repair" doc:"Let the node before a break hold the packets and look for another way."`
	PreferShorter     bool `key:"prefer_shorter" doc:"Learn from a second copy of a request if it came by fewer hops. The copy is not relayed."`
	Hello             bool `key:"hello" doc:"Without link acknowledgements, send hellos and watch next hops. If this is off too, breaks go unnoticed."`
	EarlyProbe        bool `key:"early_probe" doc:"Probe a next hop as soon as one hello is missing."`
	BlacklistProbe    bool `key:"blacklist_probe" doc:"Ignore the requests of a neighbour that missed a reply until it answers a probe. The gap between probes doubles up to blacklist_timeout."`
	AlternateReply    bool `key:"alternate_reply" doc:"Send a reply that failed to another neighbour that relayed the request."`
	RelayUnchanged    bool `key:"relay_unchanged" doc:"Pass on one reply for each originator even if it did not change the table."`
	SkipExpiring      bool `key:"skip_expiring" doc:"Do not answer from a route that would expire before the first packet came."`
	CorrectSequence   bool `key:"correct_sequence" doc:"Tell a restarted neighbour the sequence number that it had."`
	AvoidWeakLinks    bool `key:"avoid_weak_links" doc:"Act late on a request if most of its sender's broadcasts go unheard, as gaps in their IP identification show."`
	RestartAsEndpoint bool `key:"restart_as_endpoint" doc:"During the wait after a restart, still send and receive this node's own packets."`
	SenseCongestion   bool `key:"sense_congestion" doc:"Leave repairs to the source while the copies of a flood come more slowly than the timers allow for."`
	SubnetBroadcast   bool `key:"subnet_broadcast" doc:"Broadcast to the subnet's address, as ns-3 needs, instead of 255.255.255.255. Both are always understood."`

	ActiveRouteTimeout time.Duration `key:"active_route_timeout" doc:"How long an unused route stays valid."`
	DeletePeriod       time.Duration `key:"delete_period" doc:"How long an invalid route is remembered, and a restarted node relays nothing. It must exceed active_route_timeout."`
	NodeTraversalTime  time.Duration `key:"node_traversal_time" doc:"The time allowed for one hop, from which the waits for a reply follow. Raise it on slow or delayed links."`
	HelloInterval      time.Duration `key:"hello_interval" doc:"The time between hellos."`
	NextHopWait        time.Duration `key:"next_hop_wait" doc:"How long a neighbour has to acknowledge a reply or answer a probe. Raise it on slow or delayed links."`
	BlacklistTimeout   time.Duration `key:"blacklist_timeout" doc:"Without blacklist_probe, how long to ignore the requests of a neighbour that missed a reply."`
	BroadcastJitter    time.Duration `key:"broadcast_jitter" doc:"The longest random delay before relaying a request, and the most by which a hello comes early."`
	BufferTimeout      time.Duration `key:"buffer_timeout" doc:"How long a packet may wait for a route."`

	NetDiameter      int `key:"net_diameter" doc:"The most hops that a request travels. Linux's own packets go no further than 64."`
	TTLStart         int `key:"ttl_start" doc:"How many hops the first request of a search travels."`
	TTLIncrement     int `key:"ttl_increment" doc:"How many hops further each later request travels."`
	TTLThreshold     int `key:"ttl_threshold" doc:"The most hops that a request travels before the whole network is searched."`
	RequestRetries   int `key:"rreq_retries" doc:"How often a search of the whole network is repeated, each time with twice the wait."`
	RequestRateLimit int `key:"rreq_ratelimit" doc:"The most requests that a node originates in a second. The rest wait."`
	ErrorRateLimit   int `key:"rerr_ratelimit" doc:"The most errors that a node sends in a second. The rest are dropped."`
	MaxRepairTTL     int `key:"max_repair_ttl" doc:"The most hops to a destination whose route is repaired locally."`
	LocalAddTTL      int `key:"local_add_ttl" doc:"The hops that a local repair searches beyond the former length of the route."`
	RepairRetries    int `key:"repair_retries" doc:"How often a local repair's request is repeated, each time ttl_increment hops further."`
	AllowedHelloLoss int `key:"allowed_hello_loss" doc:"How many hello intervals of silence put a next hop in doubt."`
	NextHopRetries   int `key:"next_hop_retries" doc:"How often an unacknowledged reply or an unanswered probe is repeated."`
	BufferPackets    int `key:"buffer_packets" doc:"The most packets that wait for routes. The oldest makes room for a new one."`
}

// defaults are those of §10, except where docs/aodv.md gives a reason.
func defaults() *settings {
	return &settings{
		ExpandingRing: true, GratuitousReply: true, LocalRepair: true, PreferShorter: true, Hello: true,
		EarlyProbe: true, BlacklistProbe: true, AlternateReply: true, RelayUnchanged: true, SkipExpiring: true, CorrectSequence: true,
		AvoidWeakLinks: true, RestartAsEndpoint: true, SenseCongestion: true,

		ActiveRouteTimeout: 10 * time.Second,
		DeletePeriod:       15 * time.Second,
		NodeTraversalTime:  20 * time.Millisecond,
		HelloInterval:      time.Second,
		NextHopWait:        100 * time.Millisecond,
		BlacklistTimeout:   10 * time.Second,
		BroadcastJitter:    10 * time.Millisecond,
		BufferTimeout:      30 * time.Second,

		NetDiameter: 64, TTLStart: 1, TTLIncrement: 2, TTLThreshold: 5,
		RequestRetries: 2, RequestRateLimit: 10, ErrorRateLimit: 10,
		MaxRepairTTL: 10, LocalAddTTL: 1, RepairRetries: 1,
		AllowedHelloLoss: 2, NextHopRetries: 2, BufferPackets: 64,
	}
}

// published is the RFC alone, with the constants of §10.
func published() *settings {
	s := defaults()
	s.PreferShorter, s.EarlyProbe, s.BlacklistProbe, s.AlternateReply = false, false, false, false
	s.RelayUnchanged, s.SkipExpiring, s.CorrectSequence = false, false, false
	s.AvoidWeakLinks, s.RestartAsEndpoint, s.SenseCongestion = false, false, false
	s.RepairRetries, s.NextHopRetries, s.BroadcastJitter = 0, 0, 0

	s.ActiveRouteTimeout = 3 * time.Second
	s.NodeTraversalTime = 40 * time.Millisecond
	s.NextHopWait = s.NodeTraversalTime + 10*time.Millisecond
	s.NetDiameter, s.TTLThreshold, s.LocalAddTTL = 35, 7, 2
	// With an expanding ring, an entry must outlast every request of a search.
	requests := (s.TTLThreshold-s.TTLStart)/s.TTLIncrement + 1 + s.RequestRetries
	s.BlacklistTimeout = time.Duration(requests) * s.netTraversalTime()
	return s
}

func (s *settings) Traits() protocols.Traits {
	return protocols.Traits{QuietAfterRestart: s.DeletePeriod, WeighsLinks: true}
}

func (s *settings) Validate() error {
	for _, n := range []struct {
		key                string
		value, least, most int
	}{
		{"net_diameter", s.NetDiameter, 1, 255},
		{"ttl_start", s.TTLStart, 1, 255},
		{"ttl_increment", s.TTLIncrement, 1, 255},
		{"ttl_threshold", s.TTLThreshold, 1, 255},
		{"rreq_retries", s.RequestRetries, 0, 10},
		{"rreq_ratelimit", s.RequestRateLimit, 1, 10000},
		{"rerr_ratelimit", s.ErrorRateLimit, 1, 10000},
		{"max_repair_ttl", s.MaxRepairTTL, 0, 255},
		{"local_add_ttl", s.LocalAddTTL, 0, 255},
		{"repair_retries", s.RepairRetries, 0, 10},
		{"allowed_hello_loss", s.AllowedHelloLoss, 1, 100},
		{"next_hop_retries", s.NextHopRetries, 0, 100},
		{"buffer_packets", s.BufferPackets, 1, 10000},
	} {
		if n.value < n.least || n.value > n.most {
			return fmt.Errorf("%s cannot be %d: give a number from %d to %d", n.key, n.value, n.least, n.most)
		}
	}
	return s.validateTimers()
}

func (s *settings) validateTimers() error {
	for _, t := range []struct {
		key         string
		value, most time.Duration
	}{
		{"active_route_timeout", s.ActiveRouteTimeout, 24 * time.Hour},
		{"node_traversal_time", s.NodeTraversalTime, time.Minute},
		{"hello_interval", s.HelloInterval, time.Hour},
		{"next_hop_wait", s.NextHopWait, time.Hour},
		{"buffer_timeout", s.BufferTimeout, 24 * time.Hour},
	} {
		if t.value < time.Millisecond || t.value > t.most {
			return fmt.Errorf("%s cannot be %v: give a time from 1ms to %v", t.key, t.value, t.most)
		}
	}
	if s.DeletePeriod <= s.ActiveRouteTimeout {
		return fmt.Errorf("delete_period is %v, so a node could forget a route that others still use, and make a loop: "+
			"raise it above active_route_timeout (%v)", s.DeletePeriod, s.ActiveRouteTimeout)
	}
	if s.Hello && s.ActiveRouteTimeout <= s.helloLifetime() {
		return errors.New("routes would expire between hellos: raise active_route_timeout above " +
			"allowed_hello_loss × hello_interval, or set hello = false")
	}
	return nil
}

func (s *settings) netTraversalTime() time.Duration {
	return 2 * s.NodeTraversalTime * time.Duration(s.NetDiameter)
}

func (s *settings) pathDiscoveryTime() time.Duration { return 2 * s.netTraversalTime() }

func (s *settings) ringTraversalTime(ttl int) time.Duration {
	return 2 * s.NodeTraversalTime * time.Duration(ttl+timeoutBuffer)
}

func (s *settings) helloLifetime() time.Duration {
	return time.Duration(s.AllowedHelloLoss) * s.HelloInterval
}

// reverseLifetime is how long a route to a request's originator waits for the reply (§6.5).
func (s *settings) reverseLifetime(hops uint8) time.Duration {
	return s.pathDiscoveryTime() - 2*s.NodeTraversalTime*time.Duration(min(int(hops), s.NetDiameter))
}

// longestLifetime is MY_ROUTE_TIMEOUT, and the cap on what others may grant. It
// ends before a next hop that has lost the route can forget it.
func (s *settings) longestLifetime() time.Duration {
	return min(2*s.ActiveRouteTimeout, (s.ActiveRouteTimeout+s.DeletePeriod)/2)
}
