package dsr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// The values of the settings that are text.
const (
	linkCache = "link"
	pathCache = "path"
	treeCache = "tree"

	byReversal = "reverse"
	byCache    = "cache"

	automatic    = "auto"
	linkAcks     = "link"
	passiveAcks  = "passive"
	explicitAcks = "explicit"
	endToEndAcks = "end-to-end"
)

// overhead allows for an IP-in-IP wrapper, both DSR headers, a Timeout, an
// Acknowledgement Request and the longest Source Route.
const overhead = wire.IPv4HeaderLen + 4 + 4 + 4 + 8 + 4 + 4*header.MaxHops

// settings is the table [routing.dsr]. Each description ends with its source, which docs/dsr.md cites in full.
type settings struct {
	Cache           string        `key:"cache" doc:"How routes are kept: link keeps a graph, path whole routes, and tree one route to each node (RFC §4.1; 1996 paper 4.1)."`
	CacheLinks      int           `key:"cache_links" doc:"The most links in a link cache."`
	CachePaths      int           `key:"cache_paths" doc:"The most routes in a path cache or a tree."`
	CacheTimeout    time.Duration `key:"cache_timeout" doc:"How long a cache entry outlives the last news of it (RFC §9)."`
	AdaptiveExpiry  bool          `key:"adaptive_expiry" doc:"Make a link cache avoid old links, and expire them sooner, where links are seen to break (meshlab's own)."`
	NegativeTimeout time.Duration `key:"negative_timeout" doc:"How long a broken link is kept out of the cache unless a packet crosses it, or 0 for not at all (1996 paper 4.4)."`
	LearnForwarded  bool          `key:"learn_forwarded" doc:"Cache the routes in packets that this node relays or receives (RFC §3.3.1)."`
	LearnOverheard  bool          `key:"learn_overheard" doc:"Cache the routes in packets between other nodes (RFC §3.3.1)."`
	DoubtOverheard  bool          `key:"doubt_overheard" doc:"Neither learn nor shorten routes by overhearing while links that broke keep turning up again (meshlab's own)."`
	ReverseLinks    bool          `key:"reverse_links" doc:"Assume that a link works both ways until it fails (RFC §3.3.1)."`
	PresumeTwoWay   bool          `key:"presume_two_way" doc:"Reverse links even on a radio that may have one-way links, and use those only where no other route is found (meshlab's own)."`
	OverhearHoldoff time.Duration `key:"overhear_holdoff" doc:"How long the radio may withhold overheard repeats of one hop of one route, or 0 to hear every frame (meshlab's own)."`

	Nonpropagating        bool          `key:"nonpropagating" doc:"Ask the neighbours before flooding a request (RFC §3.3.3)."`
	NonpropagatingTimeout time.Duration `key:"nonpropagating_timeout" doc:"How long to wait for the neighbours' replies (RFC §9)."`
	NonpropagatingPeriod  time.Duration `key:"nonpropagating_period" doc:"For this long after asking the neighbours for a target, a new search for it floods at once (1996 paper, Table 1)."`
	HopLimit              int           `key:"hop_limit" doc:"How many hops a request is flooded, up to 63 (RFC §9)."`
	ExpandingRing         bool          `key:"expanding_ring" doc:"Start a search with a hop limit of 2, and double it with each attempt (RFC §3.3.3)."`
	Jitter                time.Duration `key:"jitter" doc:"The longest random delay before relaying, answering or repeating a request (RFC §8.2.2)."`
	RelayShortest         bool          `key:"relay_shortest" doc:"Replace a request that waits to be relayed with a copy that came a shorter way (meshlab's own)."`
	RequestPeriod         time.Duration `key:"request_period" doc:"The wait after the first flood, which doubles with each further one (RFC §8.2.1)."`
	MaxRequestPeriod      time.Duration `key:"max_request_period" doc:"The longest wait between floods for one target (RFC §8.2.1)."`
	RequestRetries        int           `key:"request_retries" doc:"How often a flood is repeated before the waiting packets are dropped (RFC §9)."`
	RequestTable          int           `key:"request_table" doc:"How many requests, from all sources together, are remembered so as to relay each once (RFC §4.3)."`
	SendBuffer            int           `key:"send_buffer" doc:"The most packets that wait for a route (RFC §4.2)."`
	SendBufferTimeout     time.Duration `key:"send_buffer_timeout" doc:"How long a packet waits for a route (RFC §4.2)."`
	ReleaseSpeedup        int           `key:"release_speedup" doc:"When more than 8 packets have waited, send them this many times as fast as they came, or all at once if 0 (meshlab's own)."`
	PiggybackBytes        int           `key:"piggyback_bytes" doc:"The largest IP packet that rides on a request, if its TTL is at least 64, or 0 for none (1996 paper 4.2)."`
	PiggybackControl      bool          `key:"piggyback_control" doc:"Let a reply, error or acknowledgement that has no route ride on a request (RFC §8.2.4)."`

	TargetReplies     int           `key:"target_replies" doc:"How many copies of one request its target answers (all in RFC §8.2.2; one in the 1996 paper)."`
	ReturnRoute       string        `key:"return_route" doc:"How replies and errors travel: reverse retraces the route, and cache prefers a cached one (RFC §8.2.4; 1996 paper 3.2)."`
	CachedReplies     bool          `key:"cached_replies" doc:"Answer requests for other nodes from the cache (RFC §8.2.3)."`
	ReplyHoldoff      time.Duration `key:"reply_holdoff" doc:"How long a reply from the cache waits for each hop of its route, so that shorter routes are offered first (H in RFC §8.2.5)."`
	CancelOnData      bool          `key:"cancel_on_data" doc:"Cancel a reply from the cache on hearing the source use a route as short (RFC §8.2.5)."`
	CancelOnReply     bool          `key:"cancel_on_reply" doc:"Cancel a reply from the cache on hearing another reply as short (meshlab's own)."`
	RelayIfReplyLoops bool          `key:"relay_if_reply_loops" doc:"Relay a request if the cache's reply would hold a loop (RFC §8.2.3). The 1996 paper discards it."`
	BlacklistTimeout  time.Duration `key:"blacklist_timeout" doc:"The first wait before testing a neighbour that is heard but cannot be reached, or 0 for no blacklist (RFC §4.6). It doubles three times."`
	BlacklistFailures int           `key:"blacklist_failures" doc:"How many failures blacklist a neighbour (meshlab's own). Each sign of being heard cancels one, and a failed reply counts for all. With 0, only a failed reply counts."`

	Maintenance        string        `key:"maintenance" doc:"How a hop is confirmed: auto, link (by the radio), passive (by hearing it relayed), explicit (by asking) or end-to-end (RFC §8.3; 1996 paper 3.3)."`
	MaintenanceHoldoff time.Duration `key:"maintenance_holdoff" doc:"How long packets go unconfirmed after a confirmation, or 0 to retransmit every lost one (RFC §9)."`
	ConfirmAfterLoss   int           `key:"confirm_after_loss" doc:"After a retransmission, confirm every packet until this many in a row have needed none (meshlab's own)."`
	MaintenanceRetries int           `key:"maintenance_retries" doc:"How often an unacknowledged packet is repeated before the link counts as broken (RFC §9)."`
	MaintenanceBuffer  int           `key:"maintenance_buffer" doc:"The most packets that wait for an acknowledgement (RFC §4.5)."`
	PassiveTries       int           `key:"passive_tries" doc:"How many tries listen for a passive acknowledgement before one asks for an explicit one (RFC §9)."`
	AckTimeout         time.Duration `key:"ack_timeout" doc:"The shortest wait for a hop's acknowledgement (RFC §9). It grows with the measured round trip, up to 1 s."`
	EndToEndTimeout    time.Duration `key:"end_to_end_timeout" doc:"The wait for an acknowledgement that crosses the network (meshlab's own)."`
	HelloInterval      time.Duration `key:"hello_interval" doc:"The time between HELLO broadcasts, or 0 for none (recovery paper 4)."`
	HelloLoss          int           `key:"hello_loss" doc:"How many HELLO intervals of silence lose a neighbour (recovery paper 4)."`

	EavesdropErrors   bool          `key:"eavesdrop_errors" doc:"Act on overheard errors (RFC §8.3.5)."`
	SpreadErrors      bool          `key:"spread_errors" doc:"Put a source's latest errors on its next request (RFC §3.4.4)."`
	ReturnErrors      bool          `key:"return_errors" doc:"Make a source send an error along the broken route if it came by another (1996 paper 4.4)."`
	RetryAtSource     bool          `key:"retry_at_source" doc:"Send a packet that fails on its first hop by another route, or wait for one (RFC §8.3.6)."`
	Salvaging         bool          `key:"salvaging" doc:"Without local_recovery, let a relay send a failed packet by another cached route (RFC §8.3.6). With both off it drops the packet."`
	SalvageLimit      int           `key:"salvage_limit" doc:"How often one packet may be salvaged or recovered, up to 15 (RFC §9)."`
	LocalRecovery     bool          `key:"local_recovery" doc:"Let a relay rejoin the route beyond a break, and send the source the new route (recovery paper 3, steps 2 and 4)."`
	LocalError        bool          `key:"local_error" doc:"Begin a local recovery by telling the neighbours of the break (recovery paper 3, step 1)."`
	LocalInquiry      bool          `key:"local_inquiry" doc:"In a local recovery, hold the packet and ask the neighbours if the cache has no way on (recovery paper 3, step 3)."`
	InquiryTimeout    time.Duration `key:"inquiry_timeout" doc:"How long that packet waits for the neighbours' answer."`
	Shortening        bool          `key:"shortening" doc:"Let a node that overhears a packet before its turn tell the source of the shorter route (RFC §3.4.3)."`
	ShorteningHoldoff time.Duration `key:"shortening_holdoff" doc:"The least time between such notices for one source and transmitter (RFC §3.4.3)."`

	FlowState        bool          `key:"flow_state" doc:"Let relays remember routes, so that data travels without one (RFC §3.5)."`
	DefaultFlows     bool          `key:"default_flows" doc:"Under flow_state, send data with no DSR header at all instead of four bytes (RFC §3.5)."`
	FlowSetupPackets int           `key:"flow_setup_packets" doc:"How many packets carry a flow's route, at its start and halfway through each lifetime (RFC §3.5)."`
	FlowTimeout      time.Duration `key:"flow_timeout" doc:"How long relays remember a flow (RFC §7.2.1)."`
}

func defaults() *settings {
	return &settings{
		Cache: linkCache, CacheLinks: 2048, CachePaths: 128, CacheTimeout: 300 * time.Second,
		AdaptiveExpiry: true, NegativeTimeout: 2 * time.Second,
		LearnForwarded: true, LearnOverheard: true, DoubtOverheard: true, ReverseLinks: true, PresumeTwoWay: true, OverhearHoldoff: time.Second,

		Nonpropagating: true, NonpropagatingTimeout: 50 * time.Millisecond,
		HopLimit: header.MaxHops, Jitter: 10 * time.Millisecond, RelayShortest: true,
		RequestPeriod: 500 * time.Millisecond, MaxRequestPeriod: 10 * time.Second, RequestRetries: 16,
		RequestTable: 1024, SendBuffer: 64, SendBufferTimeout: 30 * time.Second,
		ReleaseSpeedup: 4, PiggybackControl: true,

		TargetReplies: 3, ReturnRoute: byReversal, CachedReplies: true, ReplyHoldoff: 4 * time.Millisecond,
		CancelOnData: true, CancelOnReply: true, RelayIfReplyLoops: true, BlacklistTimeout: 3 * time.Second, BlacklistFailures: 3,

		Maintenance: automatic, MaintenanceHoldoff: 250 * time.Millisecond, MaintenanceRetries: 2,
		ConfirmAfterLoss: 50, MaintenanceBuffer: 50, PassiveTries: 1, AckTimeout: 100 * time.Millisecond,
		EndToEndTimeout: 500 * time.Millisecond, HelloLoss: 2,

		EavesdropErrors: true, SpreadErrors: true, ReturnErrors: true, RetryAtSource: true,
		Salvaging: true, SalvageLimit: header.MaxSalvage,
		LocalRecovery: true, LocalInquiry: true, InquiryTimeout: 100 * time.Millisecond,
		Shortening: true, ShorteningHoldoff: time.Second,

		DefaultFlows: true, FlowSetupPackets: 3, FlowTimeout: time.Minute,
	}
}

// published is RFC 4728 with the constants of its section 9, but for a hop limit
// that a reply can hold. Of the caches that it allows, it has the plain one.
func published() *settings {
	s := defaults()
	s.Cache, s.AdaptiveExpiry, s.NegativeTimeout, s.OverhearHoldoff, s.PresumeTwoWay = pathCache, false, 0, 0, false
	s.NonpropagatingTimeout, s.RelayShortest, s.ReleaseSpeedup = 30*time.Millisecond, false, 0
	s.TargetReplies, s.CancelOnReply, s.BlacklistFailures = 255, false, 0
	s.ConfirmAfterLoss, s.DoubtOverheard = 0, false
	s.ReturnErrors, s.LocalRecovery = false, false
	return s
}

// Validate implements protocols.Settings.
func (s *settings) Validate() error {
	const many = 1 << 16
	problems := []error{
		oneOf("cache", s.Cache, linkCache, pathCache, treeCache),
		oneOf("return_route", s.ReturnRoute, byReversal, byCache),
		oneOf("maintenance", s.Maintenance, automatic, linkAcks, passiveAcks, explicitAcks, endToEndAcks),
		within("cache_links", s.CacheLinks, 2*header.MaxHops, many),
		within("cache_paths", s.CachePaths, header.MaxHops, many),
		within("hop_limit", s.HopLimit, 1, header.MaxHops),
		within("request_table", s.RequestTable, 1, many),
		within("send_buffer", s.SendBuffer, 1, many),
		within("piggyback_bytes", s.PiggybackBytes, 0, 1024),
		within("target_replies", s.TargetReplies, 1, 255),
		within("maintenance_retries", s.MaintenanceRetries, 0, 16),
		within("maintenance_buffer", s.MaintenanceBuffer, 1, many),
		within("hello_loss", s.HelloLoss, 1, 100),
		within("salvage_limit", s.SalvageLimit, 0, header.MaxSalvage),
		within("blacklist_failures", s.BlacklistFailures, 0, 100),
		within("flow_setup_packets", s.FlowSetupPackets, 1, many),
		atLeast("cache_timeout", s.CacheTimeout, time.Second),
		atLeast("nonpropagating_timeout", s.NonpropagatingTimeout, time.Millisecond),
		atLeast("request_period", s.RequestPeriod, time.Millisecond),
		atLeast("max_request_period", s.MaxRequestPeriod, s.RequestPeriod),
		atLeast("send_buffer_timeout", s.SendBufferTimeout, time.Millisecond),
		atLeast("ack_timeout", s.AckTimeout, time.Millisecond),
		atLeast("end_to_end_timeout", s.EndToEndTimeout, time.Millisecond),
		atLeast("inquiry_timeout", s.InquiryTimeout, time.Millisecond),
		atLeast("flow_timeout", s.FlowTimeout, time.Second),
	}
	if s.HelloInterval != 0 {
		problems = append(problems, atLeast("hello_interval", s.HelloInterval, time.Millisecond))
	}
	for _, problem := range problems {
		if problem != nil {
			return problem
		}
	}
	switch {
	case s.FlowTimeout > math.MaxUint16*time.Second:
		return fmt.Errorf("flow_timeout is %v: give at most 65535s, which is all that the option can hold", s.FlowTimeout)
	case s.FlowState && s.Maintenance == endToEndAcks:
		return errors.New(`flow_state needs each hop confirmed: turn it off, or choose another maintenance than "end-to-end"`)
	}
	return nil
}

func oneOf(key, value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%s is %q: give one of %s", key, value, strings.Join(choices, ", "))
}

func within(key string, value, least, most int) error {
	if least <= value && value <= most {
		return nil
	}
	return fmt.Errorf("%s is %d: give a number from %d to %d", key, value, least, most)
}

func atLeast(key string, value, least time.Duration) error {
	if value >= least {
		return nil
	}
	return fmt.Errorf("%s is %v: give at least %v", key, value, least)
}

// Traits implements protocols.Settings.
func (s *settings) Traits() protocols.Traits {
	passive := s.Maintenance == passiveAcks
	cancels := s.CachedReplies && (s.CancelOnData || s.CancelOnReply)
	traits := protocols.Traits{
		Overhead: overhead, NamesNextHop: true, WeighsLinks: true, OverhearHoldoff: s.OverhearHoldoff,
		Overhears: s.LearnOverheard || s.EavesdropErrors || s.Shortening || cancels || passive,
	}
	if passive {
		traits.OverhearHoldoff = 0
	}
	return traits
}
