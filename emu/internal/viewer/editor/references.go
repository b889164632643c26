package editor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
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
	dropped := d.followNodes()
	for _, r := range d.references() {
		switch end := d.scenario.Endpoints[r.endpoint]; {
		case r.endpoint != d.subject && (end.Node != d.subject || d.sharesWire(d.subject)):
			if r.endpoint > d.subject && r.byAddress {
				d.respell(r, end.Name)
			}
		case r.endpoint != d.subject:
			return r.value.Errorf("%s is a host on the wire of %s; change this in a text editor first", end.Name, d.name())
		case r.list == "nodes":
			return r.value.Errorf("%s is a home agent, so it cannot be deleted; change this in a text editor first", d.name())
		case r.list == "checks" || r.list == "programs":
			return r.entry.Errorf("this runs a command on %s, and the page cannot change commands; remove it in a text editor first", d.name())
		default:
			dropped = append(dropped, r.entry)
		}
	}
	dropped, err := d.removeEntries(dropped)
	if len(dropped) > 0 {
		d.remark("Deleting %s also removed %s.", d.name(), countEntries(dropped))
	}
	return err
}

func (v *version) sharesWire(gateway int) bool {
	own := v.scenario.Nodes[gateway]
	return slices.ContainsFunc(v.scenario.Nodes, func(n topologies.Node) bool { return n.Name != own.Name && n.Wired.Masked() == own.Wired.Masked() })
}

// remove takes an obstacle, a flow or an event out of the file.
func (d *draft) remove(entry *document.Value) error {
	if err := checkRemovable(entry, "this entry"); err != nil {
		return err
	}
	d.keepOrigin(entry)
	removed, err := d.removeEntries([]*document.Value{entry})
	if checks := len(removed) - 1; checks > 0 {
		d.remark("Deleting the flow also removed %s on it.", text.Plural(checks, "check"))
	}
	return err
}

// removeEntries removes entries of lists, and the checks on the flows among them. It returns all that it removed.
func (d *draft) removeEntries(entries []*document.Value) ([]*document.Value, error) {
	gone := map[*document.Value]string{}
	for _, flow := range d.entries("traffic") {
		if slices.Contains(entries, flow) {
			gone[flow] = ""
		} else if len(gone) > 0 && isRandom(flow) {
			d.remark("What is random in the later flows was drawn again, since it goes by their numbers.")
		}
	}
	orphans, err := d.followFlows(gone)
	entries = slices.Concat(entries, orphans)
	// Going backwards leaves the numbers of those that are still to be removed.
	slices.SortStableFunc(entries, func(a, b *document.Value) int { return numberOf(b) - numberOf(a) })
	for _, entry := range entries {
		d.set(entry.Path(), "")
	}
	return entries, err
}

func numberOf(entry *document.Value) int {
	number, _ := strconv.Atoi(entry.Name)
	return number
}

func isRandom(flow *document.Value) bool {
	model := strings.ToLower(written(flow.Get("model")))
	return flow.Has("pairs") || flow.Has("jitter") || len(itemsOf(flow.Get("start"))) > 0 ||
		model == topologies.Poisson.String() || model == topologies.Conversations.String()
}

func countEntries(entries []*document.Value) string {
	var counts []string
	for _, kind := range [][2]string{{"traffic.", "flow"}, {"links.", "link"}, {"events.", "event"}, {"checks.", "check"}} {
		if n := len(slices.DeleteFunc(slices.Clone(entries), func(e *document.Value) bool { return !strings.HasPrefix(e.Path(), kind[0]) })); n > 0 {
			counts = append(counts, text.Plural(n, kind[1]))
		}
	}
	return strings.Join(counts, " and ")
}
