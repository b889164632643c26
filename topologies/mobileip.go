package topologies

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/mobileip"
)

// MobileIP describes a mobile node, which its home agent's wired network reaches through that agent alone.
type MobileIP struct {
	HomeAgent int // a gateway
	// Key is the node's secret, and AgentKey what its home agent takes that to be.
	Key, AgentKey string
	Lifetime      time.Duration // of a registration
}

// mobileTable is a group's mobile_ip table.
type mobileTable struct {
	MobileIP
	homeAgent string
}

func (g *mobileTable) keys() document.Keys {
	return document.Keys{
		key("home_agent", document.Text(&g.homeAgent), "The gateway that takes the wired network's packets for these nodes, and tunnels them."),
		key("key", checkedText(&g.Key, mobileip.CheckKey), "The secret that authenticates a registration, by HMAC-MD5 under SPI 256: up to 64 ASCII characters, without spaces. Default: the node's name."),
		key("agent_key", checkedText(&g.AgentKey, mobileip.CheckKey),
			"The secret that the home agent expects, if you want to try a wrong key. Default: the same as key."),
		key("lifetime", duration(&g.Lifetime).Then(func(v *document.Value) error {
			if err := mobileip.CheckLifetime(g.Lifetime); err != nil {
				return v.Errorf("%w", err)
			}
			return nil
		}), `How long a registration lasts. Default "30s".`),
	}
}

// addMobileNodes runs when every gateway is known.
func (l *loader) addMobileNodes(g *group) (err error) {
	table, m := g.table.Get("mobile_ip"), g.mobile
	if table == nil {
		return nil
	}
	if err := table.Require("home_agent"); err != nil {
		return err
	}
	if g.table.Has("wired") {
		return table.Errorf("a gateway cannot be a mobile node; leave out mobile_ip or wired")
	}
	place := table.Get("home_agent")
	if m.HomeAgent, err = l.Endpoint(m.homeAgent); err != nil {
		return place.Errorf("%w", err)
	}
	if m.HomeAgent >= len(l.Nodes) || !l.Nodes[m.HomeAgent].Wired.IsValid() {
		return place.Errorf("%s is no gateway, so it cannot be a home agent; name a node that has a wired network", l.Endpoints[m.HomeAgent].Name)
	}
	if why := l.whyNotMobile(g, &l.Nodes[m.HomeAgent]); why != "" {
		l.warn(table, "this has no effect, since %s", why)
		return nil
	}
	for i := g.first; i < g.end; i++ {
		key := cmp.Or(m.Key, l.Nodes[i].Name)
		l.Nodes[i].MobileIP = &MobileIP{m.HomeAgent, key, cmp.Or(m.AgentKey, key), cmp.Or(m.Lifetime, mobileip.DefaultLifetime)}
	}
	return nil
}

// whyNotMobile says why Mobile IP cannot run for a group, if it cannot.
func (l *loader) whyNotMobile(g *group, home *Node) string {
	foreignAgent := func(n Node) bool { return n.Wired == home.Wired && n.Name != home.Name && n.Command == "" }
	switch {
	case l.Routing.Settings == nil:
		return "no node runs one of meshlab's protocols"
	case g.command != "" || home.Command != "":
		return "Mobile IP is part of meshlab's daemon, which a node with a command does not run"
	case l.RoutingOf(g.first).Settings.Traits().Ethernet:
		return "Mobile IP does not run at layer 2"
	case !slices.ContainsFunc(l.Nodes, foreignAgent):
		return "no other gateway on " + home.Wired.String() + " could be a foreign agent"
	}
	return ""
}
