// Package catalog finds a protocol by name, reads and changes its settings as
// text, and wraps its Router in the behaviour that all protocols share.
package catalog

import "github.com/meshlab-emu/meshlab/protocols"

// A Choice is a protocol with its settings.
type Choice struct {
	Protocol protocols.Protocol
	Settings protocols.Settings
	// ConfirmAttempts is how often a failed frame is offered again before the
	// protocol hears of a broken link.
	ConfirmAttempts int
	// FloodHopLimit is how far applications' broadcast and multicast spread.
	FloodHopLimit int
}

// Names lists the protocols.
func Names() []string {
	names := make([]string, len(listed))
	for i, protocol := range listed {
		names[i] = protocol.Name
	}
	return names
}

// Choose returns the named protocol with default settings.
func Choose(name string) (Choice, bool) {
	for _, protocol := range listed {
		if protocol.Name == name {
			return Choice{Protocol: protocol, Settings: protocol.Defaults(), ConfirmAttempts: 2, FloodHopLimit: 64}, true
		}
	}
	return Choice{}, false
}

// NewRouter starts one node's router.
func (c Choice) NewRouter(config protocols.Config, host protocols.Host) protocols.Router {
	router, traits := c.Settings.NewRouter(config, host), c.Settings.Traits()
	if c.ConfirmAttempts > 0 && config.Feedback && !traits.IgnoresFeedback {
		router = &confirmer{Router: router, host: host, attempts: c.ConfirmAttempts}
	}
	if traits.Ethernet {
		return router
	}
	return newGroupcaster(router, c, config, host)
}
