package editor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// A reference is a word in the file that means a node or a wired host.
type reference struct {
	list         string
	entry, value *document.Value
	word         int // among those of the value
	endpoint     int
	byAddress    bool
}

// referringKeys lists, for each list, where its entries name nodes.
var referringKeys = [][]string{
	{"nodes", "mobile_ip.home_agent"}, {"checks", "on"}, {"programs", "on"},
	{"links", "from", "to"}, {"traffic", "from", "to"}, {"events", "do"},
}

// references returns all of them, in the order of each list.
func (v *version) references() (found []reference) {
	for _, keys := range referringKeys {
		for _, entry := range v.entries(keys[0]) {
			for _, key := range keys[1:] {
				value := lookUp(entry, key)
				words := strings.Fields(written(value))
				for _, i := range namingWords(key, words) {
					if endpoint := v.endpoint(words[i]); endpoint >= 0 {
						found = append(found, reference{keys[0], entry, value, i, endpoint, strings.ContainsAny(words[i], ".:")})
					}
				}
			}
		}
	}
	return found
}

func lookUp(v *document.Value, key string) *document.Value {
	for name := range strings.SplitSeq(key, ".") {
		v = v.Get(name)
	}
	return v
}

// namingWords returns which of a valid value's words are names.
func namingWords(key string, words []string) []int {
	switch {
	case len(words) == 0 || key == "do" && strings.EqualFold(words[0], "set"):
		return nil
	case key != "do":
		return []int{0}
	case strings.EqualFold(words[0], "link"):
		return []int{1, 2}
	case strings.EqualFold(words[1], "--speed"):
		return []int{3}
	case strings.HasPrefix(words[1], "--"):
		return []int{2}
	}
	return []int{1}
}

// respell puts a name in a reference's place. It is called before any table is divided or removed.
func (d *draft) respell(r reference, name string) {
	if d.respelled[r.value] == nil {
		d.respelled[r.value] = strings.Fields(r.value.Text)
	}
	d.respelled[r.value][r.word] = name
	d.set(r.value.Path(), document.Quote(strings.Join(d.respelled[r.value], " ")))
}

// dropReferences removes the entries that name the subject. Later nodes
// are about to get other addresses, so references to those become names.
func (d *draft) dropReferences() error {
	for _, flow := range d.entries("traffic") {
		if flow.Has("file") && d.subject < len(d.scenario.Nodes)-1 {
			return fmt.Errorf("%s names nodes by their numbers, which this would change; only the last node can be deleted", written(flow.Get("file")))
		}
	}
	var dropped []reference
	for _, r := range d.references() {
		switch {
		case r.endpoint > d.subject && r.byAddress:
			d.respell(r, d.scenario.Endpoints[r.endpoint].Name)
		case r.endpoint != d.subject:
		case r.list == "nodes":
			return r.value.Errorf("%s is a home agent, so it cannot be deleted; change this in a text editor first", d.name())
		case r.list == "checks" || r.list == "programs":
			return r.entry.Errorf("this runs a command on %s, and the page cannot change commands; remove it in a text editor first", d.name())
		default:
			dropped = append(dropped, r)
		}
	}
	for _, r := range slices.Backward(dropped) {
		d.set(r.entry.Path(), "")
	}
	if len(dropped) > 0 {
		d.remark("Deleting %s also removed %s that named it.", d.name(), countEntries(dropped))
	}
	return nil
}

func countEntries(references []reference) string {
	var counts []string
	for _, kind := range [][2]string{{"traffic", "flow"}, {"links", "link"}, {"events", "event"}} {
		if n := len(slices.DeleteFunc(slices.Clone(references), func(r reference) bool { return r.list != kind[0] })); n > 0 {
			counts = append(counts, text.Plural(n, kind[1]))
		}
	}
	return strings.Join(counts, " and ")
}
