package topologies

import (
	"cmp"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// reviewCommands notes a word that looks like a node's name but is none, in a
// check that must fail. Such a check passes whatever the network does.
func (l *loader) reviewCommands(checks *document.Value) {
	for i, table := range itemsOf(checks) {
		if !l.Checks[i].Fails {
			continue
		}
		for _, word := range text.HostWords(l.Checks[i].Run) {
			if _, err := l.Endpoint(word); err != nil && slices.ContainsFunc(l.Endpoints, func(e Endpoint) bool { return resembles(word, e.Name) }) {
				l.warn(table.At("run"), "the command may fail for the wrong reason, since %v", err)
			}
		}
	}
}

// resembles reports whether a word is a name with another number, or a longer name with one slip.
func resembles(word, name string) bool {
	const digits, longName = "0123456789", 5
	wordStem, nameStem := strings.TrimRight(word, digits), strings.TrimRight(name, digits)
	if wordStem != word && nameStem != name {
		return strings.EqualFold(wordStem, nameStem)
	}
	return len(name) >= longName && text.OneSlip(word, name)
}

// reviewDelays notes the delays that may have been meant as milliseconds.
func (l *loader) reviewDelays(root *document.Value) {
	for _, table := range slices.Concat([]*document.Value{root.Get("radio")}, itemsOf(root.Get("radios")), itemsOf(root.Get("links"))) {
		for _, item := range itemsOf(table) {
			if doubt := units.DoubtDelay(item.Name + "=" + item.Text); doubt != "" {
				l.warn(item, "%s", doubt)
			}
		}
	}
	for _, e := range l.events {
		if doubt := units.DoubtDelay(e.Action.Text); doubt != "" {
			l.warn(e.origin, "%s", doubt)
		}
	}
}

// reviewFixedRate notes a radio on which routers will choose links that cannot carry their data.
func (l *loader) reviewFixedRate(root *document.Value, index int) {
	c, table := l.Channels[index], l.radioTable(root, index)
	if c.Reception != linkshaper.SINR || c.AutoRate || len(l.Nodes) < 3 || l.Protocol == noProtocol || l.onlyBroadcasts() || !l.radioUse(index).placed {
		return
	}
	if basic := cmp.Or(c.BasicRate, c.MAC.LowestRate()); c.Rate > basic {
		l.warn(table, `broadcasts at %v reach farther than data at the fixed %v, so routers may choose links that lose their data; `+
			`set rate = "auto", or basic_rate = "%[2]v"`, basic, c.Rate)
	}
}
