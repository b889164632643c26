package topologies

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

const (
	defaultProtocol = "dsr"
	noProtocol      = "none"
)

// routingType declares [routing], with a table for each protocol. All of them are checked, so that
// one word changes the protocol of a scenario.
func (l *loader) routingType() document.Type {
	names := append(catalog.Names(), noProtocol)
	chosen := max(slices.Index(names, defaultProtocol), 0)
	var confirmAttempts, floodHopLimit *int
	keys := document.Keys{
		key("protocol", document.OneOf(&chosen, names...), `Default "dsr". With "none" the kernel forwards.`),
		key("confirm_attempts", optional(&confirmAttempts, func(n *int) document.Type { return whole(n, 0, 255) }),
			"How often a failed frame is offered again before the link counts as broken. Default 2, or 0 under 802.11."),
		key("flood_hop_limit", optional(&floodHopLimit, func(n *int) document.Type { return whole(n, 1, 255) }),
			"How far applications' broadcast and multicast spread. Default 64."),
		key("arp", boolean(&l.ARP), "Live daemons resolve their neighbours with ARP. Default false."),
	}
	var choices []catalog.Choice
	for _, name := range catalog.Names() {
		choice, _ := catalog.Choose(name)
		choices = append(choices, choice)
		keys = append(keys, key(name, settingsType(choice.Settings), "The switches and timers of "+name+"."))
	}
	return keys.Type().Then(func(*document.Value) error {
		if l.Protocol = names[chosen]; l.Protocol == noProtocol {
			return nil
		}
		l.Routing = choices[chosen]
		if confirmAttempts != nil {
			l.Routing.ConfirmAttempts = *confirmAttempts
		}
		if floodHopLimit != nil {
			l.Routing.FloodHopLimit = *floodHopLimit
		}
		return nil
	})
}

// settleProtocol keeps the results of other people's daemons from bearing the name of one of ours.
func (l *loader) settleProtocol() {
	if !slices.ContainsFunc(l.Nodes, func(n Node) bool { return n.Command == "" }) {
		l.Protocol, l.Routing = noProtocol, catalog.Choice{}
	}
}

// settleConfirmAttempts turns confirmation off by default where 802.11 already retries enough.
func (l *loader) settleConfirmAttempts(routing *document.Value) {
	onIdealRadio := func(n Node) bool {
		return slices.ContainsFunc(n.Channels, func(c int) bool { return l.Channels[c].MAC == linkshaper.Ideal })
	}
	if !routing.Has("confirm_attempts") && !slices.ContainsFunc(l.Nodes, onIdealRadio) {
		l.Routing.ConfirmAttempts = 0
	}
}

func settingsType(settings protocols.Settings) document.Type {
	var keys document.Keys
	for _, setting := range catalog.Keys(settings) {
		keys = append(keys, key(setting.Name, settingType(settings, setting), setting.Doc+" Default "+setting.Value+"."))
	}
	return keys.Type().Then(func(table *document.Value) error {
		err := settings.Validate()
		if err == nil {
			return nil
		}
		for word := range strings.FieldsSeq(err.Error()) {
			if item := table.Get(strings.Trim(word, `":,`)); item != nil {
				return fmt.Errorf("%s: %s: %w", item.Where, table.Path(), err)
			}
		}
		return table.Errorf("%w", err)
	})
}

// settingType accepts the spellings that the rest of a scenario does, and hands catalog the plain one.
func settingType(settings protocols.Settings, setting catalog.Key) document.Type {
	var plain string
	var t document.Type
	switch setting.Type {
	case catalog.Bool:
		t = document.Single(&plain, respelt(units.Bool), "boolean")
	case catalog.Int:
		t = document.Single(&plain, respelt(units.Whole), "integer")
	case catalog.Float:
		t = quantity(&plain, respelt(units.Ratio))
	case catalog.Duration:
		t = quantity(&plain, respelt(units.Time))
	case catalog.Text:
		t = document.Text(&plain)
	}
	return t.Then(func(v *document.Value) error {
		if err := catalog.Set(settings, setting.Name, plain); err != nil {
			return v.Errorf("%w", err)
		}
		return nil
	})
}

func respelt[T any](parse func(string) (T, error)) func(string) (string, error) {
	return func(s string) (string, error) {
		value, err := parse(s)
		return fmt.Sprint(value), err
	}
}
