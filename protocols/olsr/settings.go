package olsr

import (
	"errors"
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

type settings struct {
	HelloInterval  time.Duration `key:"hello_interval" doc:"HELLOs come after 75% to 100% of this time."`
	TCInterval     time.Duration `key:"tc_interval" doc:"TC messages, and a gateway's HNA messages, come after 75% to 100% of this time."`
	HoldIntervals  int           `key:"hold_intervals" doc:"What a message says is valid for this many of its intervals."`
	MaxJitter      time.Duration `key:"max_jitter" doc:"The longest wait of a flooded message at each hop. Messages that wait together share a packet."`
	Willingness    int           `key:"willingness" doc:"How willing this node is to relay, from 0 for never to 7 for always."`
	MPRCoverage    int           `key:"mpr_coverage" doc:"How many relays should reach each node that is two hops away."`
	TCRedundancy   int           `key:"tc_redundancy" doc:"With 0 a TC lists the neighbours that chose this node as a relay, with 1 its own relays too, and with 2 all neighbours."`
	LinkFeedback   bool          `key:"link_feedback" doc:"Break a link as soon as a frame goes unacknowledged, and route its packet again, at most four times at one node."`
	Triggers       bool          `key:"triggers" doc:"Send HELLOs and TCs early: after a start, when a link in use breaks or mends, and when a packet loops."`
	ReleaseRelays  bool          `key:"release_relays" doc:"Stop relaying for a neighbour as soon as its HELLO no longer asks for it, and not only when its choice expires."`
	RateLinks      bool          `key:"rate_links" doc:"Count a link as three hops if it loses about 40% of its broadcasts, has missed a HELLO or keeps failing. Under ETX a missed HELLO adds one."`
	ProbeLinks     bool          `key:"probe_links" doc:"Without link acknowledgements, ask a next hop for signs of life while packets go to it."`
	PauseLoops     bool          `key:"pause_loops" doc:"Hold a packet that comes round again for up to 300 ms, so that the tables can agree."`
	NoticeRestarts bool          `key:"notice_restarts" doc:"Believe a TC whose sequence number is over 128 behind the last, since its sender has restarted."`
	ControlShare   float64       `key:"control_share" doc:"Intervals grow, up to 32 times, while the messages that a node hears take more than this share of the airtime. 0 sets no limit."`
	BufferSize     int           `key:"buffer_size" doc:"The most packets that wait for a route to one destination. Eight times as many may wait in all."`
	BufferTimeout  time.Duration `key:"buffer_timeout" doc:"How long a packet may wait for a route."`
}

// The values of willingness that have a meaning of their own (§18.8).
const (
	willNever   = 0
	willDefault = 3
	willAlways  = 7
)

// published has the constants of §18, and none of the RFC's optional parts.
// It starts from the defaults, so that a new setting keeps its default here.
func published() protocols.Settings {
	s := defaults().(*settings)
	s.LinkFeedback, s.Triggers, s.ReleaseRelays, s.RateLinks, s.ProbeLinks = false, false, false, false, false
	s.PauseLoops, s.NoticeRestarts, s.ControlShare, s.BufferSize = false, false, 0, 0

	s.HelloInterval, s.HoldIntervals, s.MaxJitter = 2*time.Second, 3, 500*time.Millisecond
	return s
}

func defaults() protocols.Settings {
	return &settings{
		HelloInterval:  time.Second,
		TCInterval:     5 * time.Second,
		HoldIntervals:  6,
		MaxJitter:      250 * time.Millisecond,
		Willingness:    willDefault,
		MPRCoverage:    1,
		LinkFeedback:   true,
		Triggers:       true,
		ReleaseRelays:  true,
		RateLinks:      true,
		ProbeLinks:     true,
		PauseLoops:     true,
		NoticeRestarts: true,
		ControlShare:   0.05,
		BufferSize:     64,
		BufferTimeout:  10 * time.Second,
	}
}

// These limits keep a router from spinning, and validity times within what a message can say.
const (
	minInterval   = 50 * time.Millisecond
	maxMultiplier = 100
)

func (s *settings) Validate() error {
	longest := longestTime / time.Duration(min(max(s.HoldIntervals, 1), maxMultiplier))
	switch {
	case s.HoldIntervals < 2 || s.HoldIntervals > maxMultiplier:
		return fmt.Errorf("hold_intervals cannot be %d: give 2 to %d", s.HoldIntervals, maxMultiplier)
	case s.HelloInterval < minInterval || s.HelloInterval > longest:
		return fmt.Errorf("hello_interval cannot be %v: give %v to %v", s.HelloInterval, minInterval, longest.Truncate(time.Second))
	case s.TCInterval < minInterval || s.TCInterval > longest:
		return fmt.Errorf("tc_interval cannot be %v: give %v to %v", s.TCInterval, minInterval, longest.Truncate(time.Second))
	case s.MaxJitter > longestTime:
		return fmt.Errorf("max_jitter cannot be %v: give at most %v", s.MaxJitter, longestTime)
	case s.Willingness > willAlways:
		return fmt.Errorf("willingness cannot be %d: give %d to %d", s.Willingness, willNever, willAlways)
	case s.MPRCoverage < 1 || s.MPRCoverage > maxMultiplier:
		return fmt.Errorf("mpr_coverage cannot be %d: give 1 to %d", s.MPRCoverage, maxMultiplier)
	case s.TCRedundancy > 2:
		return fmt.Errorf("tc_redundancy cannot be %d: give 0, 1 or 2", s.TCRedundancy)
	case s.ControlShare > 1:
		return errors.New("control_share is a share: give 0 to 1")
	}
	return nil
}

func (s *settings) Traits() protocols.Traits {
	return protocols.Traits{Proactive: true, WeighsLinks: true, IgnoresFeedback: !s.LinkFeedback}
}

func (s *settings) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	return newRouter(*s, config, host)
}

// Idle implements protocols.Dependent.
func (s *settings) Idle(config protocols.Config, idleIf func(bool, string, ...string)) {
	idleIf(!config.Feedback, "with radio.link_acks = false no frame is known to have failed", "link_feedback")
	idleIf(config.Feedback, "the radio acknowledges frames", "probe_links")
	idleIf(s.BufferSize == 0, "buffer_size is 0", "buffer_timeout", "pause_loops")
}

// hold returns how long a message is valid that is sent at an interval.
func (s *settings) hold(interval time.Duration) time.Duration {
	return min(time.Duration(s.HoldIntervals)*interval, longestTime)
}
