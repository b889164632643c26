package topologies

import (
	"slices"

	"github.com/meshlab-emu/meshlab/internal/document"
)

// An idleRule says when some keys of a table cannot change a run. Such keys are accepted, each with
// a note. A test in package sim holds the rules to what runs really do.
type idleRule struct {
	holds bool
	keys  []string // none stands for all
	note  string
}

// idleIf makes a rule. why completes the sentence "This has no effect, since ...".
func idleIf(holds bool, why string, keys ...string) idleRule {
	return idleRule{holds, keys, "this has no effect, since " + why}
}

// idleNote returns the note of the first rule that holds for a key, or "".
func idleNote(rules []idleRule, key string) string {
	for _, rule := range rules {
		if rule.holds && (rule.keys == nil || slices.Contains(rule.keys, key)) {
			return rule.note
		}
	}
	return ""
}

// noteIdle notes each key of a table for which a rule holds. The table may be nil.
func (l *loader) noteIdle(table *document.Value, rules ...idleRule) {
	for _, item := range itemsOf(table) {
		if note := idleNote(rules, item.Name); note != "" {
			l.warn(item, "%s", note)
		}
	}
}

// noteOtherModels notes the keys that are left over when --set has changed a table's model.
func (l *loader) noteOtherModels(table *document.Value, model string, own []string) {
	for _, item := range table.Items {
		if item.Name != "model" && !slices.Contains(own, item.Name) {
			l.warn(item, "this has no effect, since the model is %s", model)
		}
	}
}

func itemsOf(v *document.Value) []*document.Value {
	if v == nil {
		return nil
	}
	return v.Items
}

// review notes what only the whole scenario shows to be idle or misleading.
func (l *loader) review(root *document.Value) {
	if protocol := root.Get("routing").Get("protocol"); protocol != nil {
		l.protocolOverridden = !protocol.FromFile()
	}
	for index := range l.Channels {
		l.reviewRadio(root, index)
		l.reviewPowers(root, index)
		l.reviewFixedRate(root, index)
	}
	l.reviewObstacles(root.Get("obstacles"))
	l.reviewRouting()
	l.reviewLinks()
	l.reviewEvents()
	l.reviewDelays(root)
	l.reviewCommands(root.Get("checks"))
	l.reviewLockstep()
	l.reviewWarmUp(root.Get("warm_up"))
	for _, key := range slices.Concat(itemsOf(root.Get("routing")), itemsOf(root.Get("fidelity"))) {
		if key.Name == "flood_hop_limit" || key.Name == "ipv6" && l.IPv6 || l.fidelityKeys().Has(key.Name) {
			l.LiveKeys = append(l.LiveKeys, key.Path())
		}
	}
}

// reviewEvents notes the events that leave the network as it was.
func (l *loader) reviewEvents() {
	off := map[int]bool{}
	for _, e := range l.events {
		switch a := e.Action; {
		case a.Verb == Move && l.motions[a.Node].unplaced:
			l.warn(e.origin, "this changes only where %s is drawn, since a graph gives its links; use `link A B up` or `down`", l.Nodes[a.Node].Name)
		case a.Verb != Power || e.origin.Name != "do": // a traffic file may start every node
		case a.On && !off[a.Node] && l.Nodes[a.Node].Battery > 0:
			l.warn(e.origin, "this has no effect, since %s is then on already, or its battery is flat for good", l.Nodes[a.Node].Name)
		case a.On && !off[a.Node]:
			l.warn(e.origin, "this has no effect, since %s is on already; for a late start, power it off at time 0", l.Nodes[a.Node].Name)
		case !a.On && off[a.Node]:
			l.warn(e.origin, "this has no effect, since %s is off already", l.Nodes[a.Node].Name)
		}
		if e.Action.Verb == Power {
			off[e.Action.Node] = !e.Action.On
		}
	}
}
