package topologies

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

const (
	defaultProtocol = "dsr"
	noProtocol      = "none"
)

// A routingTable gathers the keys of [routing], and then those of a group's own table.
type routingTable struct {
	// choices has one for each protocol of the catalog. chosen is past them for "none".
	choices                        []catalog.Choice
	chosen                         int
	profile                        catalog.Profile
	metric                         protocols.Metric
	confirmAttempts, floodHopLimit *int
	dropDuplicates, paceBursts     *bool
}

func (l *loader) newRoutingTable() *routingTable {
	r := &routingTable{chosen: slices.Index(l.catalog.Names(), defaultProtocol)}
	for _, name := range l.catalog.Names() {
		choice, _ := l.catalog.Choose(name)
		r.choices = append(r.choices, choice)
	}
	return r
}

// keys declares what a group may set too, with a table for each protocol. All of them are checked, so that
// one word changes the protocol of a scenario.
func (r *routingTable) keys(names []string) document.Keys {
	applyProfile := func(*document.Value) error {
		for i := range r.choices {
			r.choices[i] = r.choices[i].WithProfile(r.profile)
		}
		return nil
	}
	keys := document.Keys{
		key("protocol", document.OneOf(&r.chosen, names...),
			`The routing protocol. With "none" the kernel forwards by the routes that you give it, or else sends straight to the destination on the first radio. Default "dsr".`),
		key("profile", document.OneOf(&r.profile, "default", "published").Then(applyProfile), // before the settings, which win
			`With "published", every default is that of the RFC or paper alone. "default" has meshlab's additions. A key that you set wins over both. Default "default".`),
		key("metric", document.OneOf(&r.metric, "hops", "etx"),
			`Whether DSR, DSDV, AODV and OLSR prefer the fewest "hops", or with "etx" the fewest expected transmissions. Default "hops".`),
		key("confirm_attempts", optional(&r.confirmAttempts, func(n *int) document.Type { return whole(n, 0, 255) }),
			"How often a failed frame is offered again before the link counts as broken, up to 255. Default 2; 1 if all radios are 802.11; 0 if published."),
		key("drop_duplicates", optional(&r.dropDuplicates, boolean),
			"Deliver a packet only once, although it was repeated because its acknowledgement was lost. Default true; false if published."),
		key("pace_bursts", optional(&r.paceBursts, boolean),
			"Hand the packets that waited for a route to the radio only as fast as it has room for them. Default true; false if published."),
		key("flood_hop_limit", optional(&r.floodHopLimit, func(n *int) document.Type { return whole(n, 1, 255) }),
			"How many hops applications' broadcast and multicast spread, from 1 to 255. Default 64."),
	}
	for i := range r.choices {
		name := r.choices[i].Protocol.Name
		if keys.Has(name) || name == noProtocol || name == "arp" || name == "ipv6" {
			panic(fmt.Sprintf("a protocol cannot be called %q, which has a meaning under [routing]; choose another name", name))
		}
		keys = append(keys, key(name, settingsType(&r.choices[i]), "The switches and timers of "+name+"."))
	}
	return keys
}

// decode reads each key from every table in turn, so that a later table wins,
// and a setting wins over a profile wherever the two stand.
func (r *routingTable) decode(keys document.Keys, tables ...*document.Value) error {
	for _, k := range keys {
		for _, table := range tables {
			if item := table.Get(k.Name); item != nil {
				if err := k.Type.Decode(item); err != nil {
					return err
				}
			}
		}
	}
	return r.validate(tables[len(tables)-1])
}

// validate blames a key of the table for settings that cannot work together.
func (r *routingTable) validate(routing *document.Value) error {
	for i, choice := range r.choices {
		err := choice.Settings.Validate()
		if err == nil || i != r.chosen && !routing.Has(choice.Protocol.Name) {
			continue
		}
		table := routing.At(choice.Protocol.Name)
		for word := range strings.FieldsSeq(err.Error()) {
			if item := table.Get(strings.Trim(word, `":,`)); item != nil {
				return fmt.Errorf("%s: %s: %w", item.Where, table.Path(), err)
			}
		}
		return table.Errorf("%w", err)
	}
	return nil
}

// choice is zero for "none".
func (r *routingTable) choice() catalog.Choice {
	if r.chosen == len(r.choices) {
		return catalog.Choice{}
	}
	choice := r.choices[r.chosen]
	if choice.Settings.Traits().WeighsLinks {
		choice.Metric = r.metric
	}
	setIfGiven(&choice.ConfirmAttempts, r.confirmAttempts)
	setIfGiven(&choice.DropDuplicates, r.dropDuplicates)
	setIfGiven(&choice.PaceBursts, r.paceBursts)
	setIfGiven(&choice.FloodHopLimit, r.floodHopLimit)
	return choice
}

func setIfGiven[T any](setting, given *T) {
	if given != nil {
		*setting = *given
	}
}

// routingType declares [routing].
func (l *loader) routingType() document.Type {
	r, names := l.newRoutingTable(), append(l.catalog.Names(), noProtocol)
	keys := append(r.keys(names), key("arp", boolean(&l.ARP),
		"With true, nodes find their neighbours' MAC addresses with ARP instead of deriving them. Default false."),
		key("ipv6", boolean(&l.IPv6), "In a live lab, 10.0.0.7 also gets fd00::10.0.0.7, and IPv6 crosses the mesh. Default false."))
	return keys.Type().Then(func(table *document.Value) error {
		l.Protocol, l.Routing, l.routingTable = names[r.chosen], r.choice(), table
		return r.validate(table)
	})
}

// explainUnknownProtocol improves the error for the settings of a protocol that this build lacks.
func (l *loader) explainUnknownProtocol(err error) error {
	unknown, ok := errors.AsType[*document.UnknownKeyError](err)
	if !ok || unknown.Value.Kind != document.Table || !strings.HasSuffix("."+unknown.Value.Path(), ".routing."+unknown.Value.Name) {
		return err
	}
	name := text.Clip(unknown.Value.Name)
	return unknown.Value.Errorf("this build has no protocol %[1]q. If it is your own, run `go build` in its folder, and then ./%[1]s in place of meshlab; otherwise, %[2]s",
		name, text.Hint(name, l.catalog.Names()))
}

// clearUnusedProtocol keeps the result from naming a protocol that never ran. It is none if every
// node runs a daemon of its own, and the first group's if each group has chosen another.
func (l *loader) clearUnusedProtocol() {
	switch groups := l.routedGroups(); {
	case len(groups) == 0:
		l.Protocol, l.Routing = noProtocol, catalog.Choice{}
	case !slices.ContainsFunc(groups, func(g *group) bool { return l.RoutingOf(g.first).Protocol.Name == l.Protocol }):
		if asked := l.routingTable.Get("protocol"); asked != nil {
			l.warn(asked, "this has no effect, since every group names a protocol of its own")
		}
		l.Routing = groups[0].routing.Choice
		l.Protocol = l.Routing.Protocol.Name
	}
}

// defaultConfirmAttempts confirms only once by default under 802.11, where each attempt holds up the channel for long.
func (l *loader) defaultConfirmAttempts() {
	onIdealRadio := func(n Node) bool {
		return slices.ContainsFunc(n.Channels, func(c int) bool { return l.Channels[c].MAC == linkshaper.Ideal })
	}
	if l.routingTable.Has("confirm_attempts") || slices.ContainsFunc(l.Nodes, onIdealRadio) {
		return
	}
	l.Routing.ConfirmAttempts = min(l.Routing.ConfirmAttempts, 1)
	for _, g := range l.groups {
		if g.routing != nil && !g.table.Get("routing").Has("confirm_attempts") {
			g.routing.ConfirmAttempts = min(g.routing.ConfirmAttempts, 1)
		}
	}
}

// settingsType decodes into the settings that the choice has by then, which its profile decides.
func settingsType(choice *catalog.Choice) document.Type {
	var keys document.Keys
	for _, setting := range catalog.Keys(choice.Settings) {
		keys = append(keys, key(setting.Name, settingType(choice, setting), setting.Doc+" Default "+setting.Value+"."))
	}
	return keys.Type()
}

// settingType reads a value with the units that scenarios allow, and passes it on in Go's own notation.
func settingType(choice *catalog.Choice, setting catalog.Key) document.Type {
	var plain string
	var t document.Type
	switch setting.Type {
	case catalog.Bool:
		t = document.Single(&plain, normalized(units.Bool), "boolean")
	case catalog.Int:
		t = document.Single(&plain, normalized(units.Whole), "integer")
	case catalog.Float:
		t = quantity(&plain, normalized(units.Ratio))
	case catalog.Duration:
		t = quantity(&plain, normalized(units.Time))
	case catalog.Text:
		t = document.Text(&plain)
	}
	return t.Then(func(v *document.Value) error {
		if err := catalog.Set(choice.Settings, setting.Name, plain); err != nil {
			return v.Errorf("%w", err)
		}
		return nil
	})
}

func normalized[T any](parse func(string) (T, error)) func(string) (string, error) {
	return func(s string) (string, error) {
		value, err := parse(s)
		return fmt.Sprint(value), err
	}
}
