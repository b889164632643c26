package topologies

import (
	"cmp"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
)

// eventEntry is an event with the value that it came from, for errors and notes.
type eventEntry struct {
	Event
	origin *document.Value
}

func (l *loader) eventType() document.Type {
	var e Event
	parse := func(s string) (Action, error) { return l.parseAction(strings.Fields(s), l.locateOrFix) }
	keys := document.Keys{
		key("at", duration(&e.At), "When the event happens. Events of one time happen in the file's order."),
		key("do", document.Single(&e.Action, parse, "string"), "What happens, in the words of the command move, link, power or set."),
	}
	return keys.Type().Then(func(table *document.Value) error {
		l.events = append(l.events, eventEntry{e, table.Get("do")})
		return table.Require("at", "do")
	})
}

// finishEvents puts the events in time order, and tries each Set on the radios as they are by then.
func (l *loader) finishEvents() error {
	slices.SortStableFunc(l.events, func(a, b eventEntry) int { return cmp.Compare(a.At, b.At) })
	channels := slices.Clone(l.Channels)
	for _, c := range channels {
		l.tunings = append(l.tunings, []tuning{{Channel: c}})
	}
	for _, e := range l.events {
		l.Events = append(l.Events, e.Event)
		if e.Action.Verb != Set {
			continue
		}
		index, channel, err := l.Retune(channels, e.Action)
		if err != nil {
			return e.origin.Errorf("%w", err)
		}
		channels[index], l.tunings[index] = channel, append(l.tunings[index], tuning{channel, &e})
	}
	return nil
}
