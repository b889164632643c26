// Package catalog finds a protocol by name, reads and changes its settings as
// text, and wraps its Router in the behaviour that all protocols share.
package catalog

import (
	"github.com/meshlab-emu/meshlab/protocols"
)

// A Choice is a protocol with its settings.
type Choice struct {
	Protocol protocols.Protocol
	Settings protocols.Settings
	// ConfirmAttempts is how often a failed frame is offered again before the
	// protocol hears of a broken link.
	ConfirmAttempts int
	// DropDuplicates ends the second copy of a packet whose acknowledgement was lost.
	DropDuplicates bool
	// PaceBursts lets out what waited for a route as the radio has room for it.
	PaceBursts bool
	// FloodHopLimit is how far applications' broadcast and multicast spread.
	FloodHopLimit int
	// Profile is where the settings started from. WithProfile changes it.
	Profile Profile
	// Metric applies to a protocol whose Traits say that it weighs links.
	Metric protocols.Metric
	// Misbehaviour is that of one node, on its router's clock.
	Misbehaviour Misbehaviour
}

// A Profile is a set of defaults.
type Profile uint8

// The profiles.
const (
	// Default has the additions that pay across regimes.
	Default Profile = iota
	// Published is the RFC or paper alone.
	Published
)

// String returns "default" or "published".
func (p Profile) String() string {
	if p == Published {
		return "published"
	}
	return "default"
}

// WithProfile returns the same protocol with every setting as a profile has it.
func (c Choice) WithProfile(profile Profile) Choice {
	fresh := Choice{Protocol: c.Protocol, Settings: c.Protocol.Defaults(), Profile: profile, FloodHopLimit: 64}
	switch {
	case profile == Default:
		fresh.ConfirmAttempts, fresh.DropDuplicates, fresh.PaceBursts = 2, true, true
	case c.Protocol.Published != nil:
		fresh.Settings = c.Protocol.Published()
	}
	return fresh
}

// NewRouter starts one node's router.
func (c Choice) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	config.Count = counting(c.Protocol.Counters, config.Count)
	gauge, _ := host.(protocols.QueueGauge)
	if c.Misbehaviour.Model != Honest {
		return c.newCheater(config, host, gauge)
	}
	return c.withAdditions(c.Settings.NewRouter, config, host, gauge)
}
