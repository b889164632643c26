package dsdv

import (
	"errors"
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

// The paper gives no constants. The weight and the factor of the settling time
// are ns-2's; the timers are shorter than its own, to suit live programs.
type settings struct {
	Layer             int           `key:"layer" doc:"With 3 the mesh routes IPv4 packets, and with 2 it carries any Ethernet frame."`
	UpdateInterval    time.Duration `key:"update_interval" doc:"Periodic updates, each with a new sequence number, come after 75% to 100% of this time."`
	FullDumpInterval  time.Duration `key:"full_dump_interval" doc:"The longest time between full dumps. Other periodic updates are one packet with the changes since the last dump."`
	MissedUpdates     int           `key:"missed_updates" doc:"A neighbour is lost after this many update intervals, and a route is stale after this many full dump intervals."`
	TriggerInterval   time.Duration `key:"trigger_interval" doc:"The time between triggered updates while changes keep coming."`
	TriggerBurst      int           `key:"trigger_burst" doc:"After a quiet period, triggered updates start this many times closer together."`
	TriggerOnSequence bool          `key:"trigger_on_sequence" doc:"Trigger an update for a new sequence number alone, as the variant DSDV-SQ does."`
	SettlingTime      time.Duration `key:"settling_time" doc:"The settling time assumed for a new destination: the average time from a sequence number's first route to its best."`
	MaxSettlingTime   time.Duration `key:"max_settling_time" doc:"The longest settling time that is counted. A distance that has lasted longer is stable, and its change triggers an update."`
	SettlingWeight    float64       `key:"settling_weight" doc:"The weight of the old average against a new settling time."`
	SettlingFactor    float64       `key:"settling_factor" doc:"A changed distance is advertised after this many average settling times, or at once if 0. Forwarding always changes at once."`
	LinkFeedback      bool          `key:"link_feedback" doc:"Break a link as soon as a frame goes unacknowledged, and route its packet again. Otherwise the packet is just dropped."`
	SpreadBreaks      bool          `key:"spread_breaks" doc:"Believe a broken route from any neighbour, as the paper does, and not only from the next hop."`
	Repair            bool          `key:"repair" doc:"While packets wait for a broken route, ask for a later sequence number: first one neighbour, then all, with pauses that double from 100 ms."`
	QuietIdleRoutes   bool          `key:"quiet_idle_routes" doc:"Let a known route trigger updates only while packets use it. Other changes wait for the next update."`
	KeepRoutes        bool          `key:"keep_routes" doc:"Keep a working route when a later sequence number comes first by a worse one, and fall back on a spare next hop."`
	RateLinks         bool          `key:"rate_links" doc:"With keep_routes, avoid a link that has failed, or on which under 62% of updates arrive, where there is another."`
	ProbeLinks        bool          `key:"probe_links" doc:"Without link acknowledgements, ask a next hop for signs of life while packets go to it."`
	ControlShare      float64       `key:"control_share" doc:"The share of the airtime that the updates of a node and its neighbours may take, or 0 for no limit."`
	RestartWait       bool          `key:"restart_wait" doc:"After a restart, stay silent until the neighbours have given this node up, so that no loop can form."`
	BufferSize        int           `key:"buffer_size" doc:"The most packets that wait for a route to one destination. Eight times as many may wait in all."`
	BufferTimeout     time.Duration `key:"buffer_timeout" doc:"How long a packet may wait for a route."`
}

func defaults() protocols.Settings {
	return &settings{
		Layer:            3,
		UpdateInterval:   3 * time.Second,
		FullDumpInterval: 15 * time.Second,
		MissedUpdates:    3,
		TriggerInterval:  time.Second,
		TriggerBurst:     8,
		SettlingTime:     500 * time.Millisecond,
		MaxSettlingTime:  15 * time.Second,
		SettlingWeight:   0.875,
		SettlingFactor:   2,
		LinkFeedback:     true,
		Repair:           true,
		QuietIdleRoutes:  true,
		KeepRoutes:       true,
		RateLinks:        true,
		ProbeLinks:       true,
		ControlShare:     0.05,
		RestartWait:      true,
		BufferSize:       64,
		BufferTimeout:    10 * time.Second,
	}
}

// published is the paper alone. Its example has an update every 15 s, and it wants
// full dumps less often. The other constants are ns-2's, except the buffer's
// timeout, which is ns-3's.
// It starts from the defaults, so that a new setting keeps its default here.
func published() protocols.Settings {
	s := defaults().(*settings)
	s.Repair, s.QuietIdleRoutes, s.KeepRoutes, s.RateLinks, s.ProbeLinks = false, false, false, false, false
	s.RestartWait, s.ControlShare, s.TriggerBurst, s.SpreadBreaks = false, 0, 1, true

	s.UpdateInterval, s.FullDumpInterval, s.SettlingTime = 15*time.Second, 60*time.Second, 6*time.Second
	s.BufferSize, s.BufferTimeout = 5, 30*time.Second
	return s
}

// maxSlowdown is how many update intervals the budget may add to a full dump.
const maxSlowdown = 35

// These limits keep a router from spinning, and products of settings from overflowing.
const (
	minInterval   = 10 * time.Millisecond
	maxMultiplier = 100
	maxDumpTime   = 2 * 366 * 24 * time.Hour
)

func (s *settings) Validate() error {
	switch {
	case s.Layer != 2 && s.Layer != 3:
		return fmt.Errorf("layer cannot be %d: give 3 for IPv4 or 2 for Ethernet", s.Layer)
	case s.UpdateInterval < minInterval:
		return fmt.Errorf("update_interval is too short: give at least %v", minInterval)
	case s.TriggerInterval < minInterval:
		return fmt.Errorf("trigger_interval is too short: give at least %v", minInterval)
	case s.MissedUpdates < 2 || s.MissedUpdates > maxMultiplier:
		return fmt.Errorf("missed_updates cannot be %d: give 2 to %d", s.MissedUpdates, maxMultiplier)
	case s.TriggerBurst < 1 || s.TriggerBurst > maxMultiplier:
		return fmt.Errorf("trigger_burst cannot be %d: give 1 to %d", s.TriggerBurst, maxMultiplier)
	case s.SettlingTime > s.MaxSettlingTime:
		return fmt.Errorf("settling_time is above max_settling_time (%v): lower it, or raise the maximum", s.MaxSettlingTime)
	case s.SettlingWeight > 1:
		return errors.New("settling_weight is a share: give 0 to 1")
	case s.ControlShare > 1:
		return errors.New("control_share is a share: give 0 to 1")
	case s.SettlingFactor > maxMultiplier:
		return fmt.Errorf("settling_factor is too large: give 0 to %d", maxMultiplier)
	}
	return nil
}

func (s *settings) Traits() protocols.Traits {
	traits := protocols.Traits{Proactive: true, WeighsLinks: true, IgnoresFeedback: !s.LinkFeedback, QuietAfterRestart: s.restartSilence()}
	if s.Layer == 2 {
		traits.Ethernet, traits.Overhead = true, tunnelOverhead
	}
	return traits
}

func (s *settings) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	if s.Layer == 2 {
		return newBridge(*s, config, host)
	}
	return newRouter(*s, config, host)
}

func (s *settings) neighbourTimeout() time.Duration {
	return time.Duration(s.MissedUpdates) * s.UpdateInterval
}

// dumpInterval is the longest time between mentions of a route, unless the budget slows them.
func (s *settings) dumpInterval() time.Duration { return max(s.FullDumpInterval, s.UpdateInterval) }

// routeTimeout counts full dumps, since only they are sure to mention a route.
// Each takes at least as long as the budget allows.
func (s *settings) routeTimeout(dumpTime time.Duration) time.Duration {
	each := min(max(s.dumpInterval(), 2*dumpTime), s.slowestDump())
	return time.Duration(s.MissedUpdates) * min(each, maxDumpTime)
}

// slowestDump bounds how far the budget may spread a full dump.
func (s *settings) slowestDump() time.Duration {
	if s.ControlShare == 0 {
		return s.dumpInterval()
	}
	return s.dumpInterval() + maxSlowdown*s.UpdateInterval
}

// brokenHold is how long a broken route is remembered. By then every route that
// led through this node has been found stale, so none can be learnt back.
func (s *settings) brokenHold() time.Duration {
	return s.routeTimeout(s.slowestDump()) + 2*s.UpdateInterval
}

// restartSilence outlasts the neighbours' patience, for the same reason.
func (s *settings) restartSilence() time.Duration {
	if !s.RestartWait {
		return 0
	}
	return s.neighbourTimeout() + s.UpdateInterval/3
}
