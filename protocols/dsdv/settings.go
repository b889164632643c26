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
	Layer             int           `key:"layer" doc:"3 routes IPv4 packets; 2 makes mesh0 a TAP device and carries any Ethernet frame."`
	UpdateInterval    time.Duration `key:"update_interval" doc:"Longest time between periodic updates, each of which has a new sequence number."`
	FullDumpInterval  time.Duration `key:"full_dump_interval" doc:"Longest time between full dumps. The other periodic updates are incremental."`
	MissedUpdates     int           `key:"missed_updates" doc:"A neighbour is lost after this many update intervals, and a route is stale after this many full dump intervals."`
	TriggerInterval   time.Duration `key:"trigger_interval" doc:"Time between triggered updates while changes keep coming."`
	TriggerBurst      int           `key:"trigger_burst" doc:"After a calm, triggered updates start this many times closer together."`
	TriggerOnSequence bool          `key:"trigger_on_sequence" doc:"A new sequence number alone triggers an update (DSDV-SQ)."`
	SettlingTime      time.Duration `key:"settling_time" doc:"Average settling time assumed for a new destination."`
	MaxSettlingTime   time.Duration `key:"max_settling_time" doc:"Longest settling time that is counted. A metric that has lasted longer is stable, and its change triggers an update."`
	SettlingWeight    float64       `key:"settling_weight" doc:"Weight of the old average against a new settling time."`
	SettlingFactor    float64       `key:"settling_factor" doc:"A changed metric is advertised after this many average settling times; 0 for no damping."`
	LinkFeedback      bool          `key:"link_feedback" doc:"An unacknowledged frame breaks the link at once, and its packet is routed again."`
	SpreadBreaks      bool          `key:"spread_breaks" doc:"Believe a broken route from any neighbour, as the paper does, and not only from the next hop."`
	Repair            bool          `key:"repair" doc:"When packets wait for a broken route, ask the destination for a new sequence number."`
	BufferSize        int           `key:"buffer_size" doc:"Packets that may wait for a route to one destination."`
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
		BufferSize:       64,
		BufferTimeout:    10 * time.Second,
	}
}

// These limits keep a router from spinning, and products of settings from overflowing.
const (
	minInterval   = 10 * time.Millisecond
	maxMultiplier = 100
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
	case s.SettlingFactor > maxMultiplier:
		return fmt.Errorf("settling_factor is too large: give 0 to %d", maxMultiplier)
	}
	return nil
}

func (s *settings) Traits() protocols.Traits {
	traits := protocols.Traits{Proactive: true, IgnoresFeedback: !s.LinkFeedback, QuietAfterRestart: s.restartSilence()}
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

// routeTimeout counts full dumps, since only they are sure to mention a route.
func (s *settings) routeTimeout() time.Duration {
	return time.Duration(s.MissedUpdates) * max(s.FullDumpInterval, s.UpdateInterval)
}

// brokenHold is how long a broken route is remembered. By then every route that
// led through this node has been found stale, so none can be learnt back.
func (s *settings) brokenHold() time.Duration { return s.routeTimeout() + 2*s.UpdateInterval }

// restartSilence outlasts the neighbours' patience, for the same reason.
func (s *settings) restartSilence() time.Duration { return s.neighbourTimeout() + s.UpdateInterval/3 }
