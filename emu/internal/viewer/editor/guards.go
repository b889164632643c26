package editor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// guardedKeys are those that run something, or name a file or a folder, in whichever table they stand.
var guardedKeys = []string{"command", "programs", "run", "private", "files", "trace", "graph", "file"}

var errCommands = errors.New("this would add, change or remove a command or the name of a file, which the page cannot do; use a text editor")

// checkRemovable names the key that keeps the page from deleting what a table describes, if there is one.
func checkRemovable(table *document.Value, what string) (err error) {
	eachGuarded(table, func(_, value *document.Value) {
		err = value.Errorf("the page cannot remove a command or the name of a file, so delete %s in a text editor", what)
	})
	return err
}

// renumber returns the index that an old endpoint has after the edit, or -1.
func (d *draft) renumber(old int, after *version) int {
	switch {
	case old == d.subject && d.deleted:
		return -1
	case old == d.subject:
		return old
	}
	return after.endpoint(d.scenario.Endpoints[old].Name)
}

// checkCommands refuses a version that would run or open anything else than the old one, or
// on another node. No verb writes those keys, so this is a second line of defence.
func (d *draft) checkCommands(after *version) error {
	was := d.guarded(func(old int) int { return d.renumber(old, after) })
	if !slices.Equal(was, after.guarded(func(same int) int { return same })) {
		return errCommands
	}
	return nil
}

// guarded lists the values of guardedKeys, each with the number of the endpoint that it is for.
func (v *version) guarded(number func(endpoint int) int) (list []string) {
	groups := v.groups()
	for i := range v.scenario.Nodes {
		eachGuarded(groups[v.scenario.GroupOf(i)].table, func(_, value *document.Value) {
			list = append(list, fmt.Sprintf("node %d %s %q", number(i), value.Name, written(value)))
		})
	}
	for _, top := range v.tree.Items {
		if top.Name == "nodes" {
			continue
		}
		eachGuarded(top, func(table, value *document.Value) {
			on := v.endpoint(written(table.Get("on")))
			if on >= 0 {
				on = number(on)
			}
			list = append(list, fmt.Sprintf("%s %d %s %q", top.Name, on, value.Name, written(value)))
		})
	}
	slices.Sort(list)
	return list
}

func eachGuarded(table *document.Value, visit func(table, value *document.Value)) {
	for _, item := range table.Items {
		if slices.Contains(guardedKeys, item.Name) {
			visit(table, item)
		} else {
			eachGuarded(item, visit)
		}
	}
}

// tolerance is in metres. Places are written to the centimetre.
const tolerance = 0.01

// checkOthers refuses a version in which a node that the edit is not about has another name or start.
func (d *draft) checkOthers(after *version) error {
	starts, groups := startsOf(after.scenario), d.groups()
	for old, node := range d.scenario.Nodes {
		now := d.renumber(old, after)
		switch {
		case old == d.subject || d.reseeds:
		case now < 0 || now >= len(starts):
			return fmt.Errorf("this would also rename %s; make the change in a text editor", node.Name)
		case now != old && groups[d.scenario.GroupOf(old)].drawsStart():
		case math.Hypot(starts[now].X-d.starts[old].X, starts[now].Y-d.starts[old].Y) > tolerance:
			return fmt.Errorf("this would also move %s; make the change in a text editor", node.Name)
		}
	}
	return nil
}

// checkMetrics refuses a version that validate would refuse for a check, unless the old one had such a fault too.
func (v *version) checkMetrics(after *version) error {
	if err := after.validateMetrics(); err != nil && v.validateMetrics() == nil {
		return err
	}
	return nil
}

func (v *version) validateMetrics() error {
	if len(v.scenario.Nodes) == 0 {
		return nil
	}
	return measure.ValidateChecks(v.scenario)
}

var hostWord = text.Pattern(`[\w-]+(\.\d+\.\d+\.\d+)?`)

// staleCommands notes each command that has a name or an address which edits have taken from its node.
func (v *version) staleCommands(opened *version) (notes []string) {
	eachGuarded(v.tree, func(_, value *document.Value) {
		if !slices.Contains([]string{"command", "programs", "run", "files"}, value.Name) {
			return
		}
		for _, word := range hostWord().FindAllString(written(value), -1) {
			if was := opened.endpoint(word); was >= 0 && !v.stillMeans(word, opened.scenario.Endpoints[was].Name) {
				notes = append(notes, value.Errorf("this still says %s, which has changed; the page cannot change commands, so mend it in a text editor", word).Error())
				return
			}
		}
	})
	return notes
}

// stillMeans reports whether a word leads to the endpoint that had a name. An address outlasts a new name.
func (v *version) stillMeans(word, name string) bool {
	now, named := v.endpoint(word), v.endpoint(name)
	return now >= 0 && (now == named || named < 0 && strings.Contains(word, "."))
}
