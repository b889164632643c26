package topologies

import (
	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

func (l *loader) misbehaveType(m *catalog.Misbehaviour) document.Type {
	return document.Keys{
		key("model", document.OneOf(&m.Model, "honest", "greyhole", "blackhole", "selfish"),
			`How the nodes cheat. A "greyhole" drops a share of other nodes' data. A "blackhole" claims the best route to everybody and drops all. A "selfish" node drops all, passes on no requests and offers no routes. "honest" is a sweep's baseline.`),
		key("share", share(&m.Share), "The chance that a greyhole drops each packet of other nodes' data."),
		key("start", duration(&m.Start), "When the nodes begin to cheat. Default 0."),
		key("stop", duration(&m.Stop), "When the nodes turn honest. Default: never."),
	}.Type().Then(func(table *document.Value) error {
		if m.Seed = l.Seed; !table.Has("stop") {
			m.Stop = protocols.Never
		}
		if err := table.Require("model"); err != nil {
			return err
		}
		switch {
		case m.Stop <= m.Start:
			return table.At("stop").Errorf("this is not after the start; give a later time")
		case m.Model == catalog.Greyhole:
			return table.Require("share")
		case table.Get("model").Overridden():
			l.noteOtherModels(table, m.Model.String(), []string{"start", "stop"})
			return nil
		}
		return table.Forbid("unless the model is greyhole", "share")
	})
}

// checkMisbehaviour refuses a cheat that has no router of ours to cheat with, and notes one that will do less than it says.
func (l *loader) checkMisbehaviour(g *group) error {
	table, m := g.table.Get("misbehave"), g.misbehaviour
	if m.Model == catalog.Honest {
		return nil
	}
	choice := l.RoutingOf(g.first)
	if choice.Settings == nil || g.command != "" {
		return table.Errorf("only a node that runs one of meshlab's protocols can misbehave, and here the kernel forwards; " +
			"remove this, or choose a protocol and no command")
	}
	if _, lies := choice.Settings.(protocols.Cheater); !lies && m.Model == catalog.Blackhole {
		l.warn(table.Get("model"), "under %s a blackhole attracts no routes, and drops only what comes its way", choice.Protocol.Name)
	}
	if m.Start >= l.Duration {
		l.warn(table.Get("start"), "this is not before the duration, so only a live lab that stays up will see the nodes misbehave")
	}
	return nil
}
